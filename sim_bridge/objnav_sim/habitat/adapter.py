"""Any of our methods as an agent of habitat-lab, such as `habitat.Benchmark` takes."""

import logging
import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from objnav import Action, Agent, Camera, Config, Observation
from objnav.core.categories import canonical
from objnav.core.errors import InputError, unknown_name
from objnav.core.geometry import Array
from objnav.sensors.floor_fit import fit_floor
from objnav.sensors.view import View
from objnav_sim.habitat.conventions import ACTIONS, GOAL_IDS, from_habitat, metres, odometry
from objnav_sim.simulator.world import pinhole

Readings = Mapping[str, Any]

_NAVMESH_CELL = 0.05  # m
_USUAL_LIFT = 0.07  # m by which the navmesh, on which an agent stands, floats over the floor
_LIFTS = (-0.05, 0.3)  # m; the range of plausible measurements of that
_LEVEL = 0.05  # rad within which a fitted floor counts as level

_log = logging.getLogger("objnav.habitat")


class HabitatAgent:
    """An agent for habitat-lab. Its config `task` gives the camera, the robot's size and steps, and the action limit.

    `goals` is hm3d, mp3d, or the names by id; by default the data set's path decides. `look_down` tilts the camera by
    so many actions at the start. `masks` gives your own masks for a step's readings, and then no model is loaded.
    """

    def __init__(
        self,
        task: Any,
        method: str | None = None,
        config: Config | None = None,
        *,
        goals: str | Mapping[int, str] | None = None,
        look_down: int = 0,
        masks: Callable[[Readings], Mapping[str, Array]] | None = None,
    ) -> None:
        task = task.habitat
        body = task.simulator.agents[task.simulator.agents_order[0]]
        self._depth, self._masks = _depth_sensor(body.sim_sensors), masks
        self._goals = _goal_names(goals or ("mp3d" if "mp3d" in task.dataset.data_path else "hm3d"))
        tilt_action = "look_down" if look_down > 0 else "look_up"
        self._tilt_actions = [tilt_action] * abs(look_down)
        tilt = math.radians(task.task.actions[tilt_action].tilt_angle) * look_down if look_down else 0.0
        self._camera = _camera(self._depth, tilt)
        config = _fitted(config or Config(), task, body, self._depth.max_depth, len(self._tilt_actions))
        self.agent = Agent(method, config, self._goals.values() if masks else ())
        self.unknown_goals = sorted(set(self._goals.values()) - set(self.agent.categories))
        if self.unknown_goals:
            _log.warning("The model lacks these goals, whose episodes stop at once: %s", ", ".join(self.unknown_goals))
        self.reset()

    def reset(self) -> None:
        self.goal: str | None = None
        self.observation: Observation | None = None
        """What the agent was given for the last action; None if it was not asked."""
        self._pending = deque(self._tilt_actions)
        self._lift, self._measured_at = _USUAL_LIFT, (math.inf, math.inf)

    def act(self, observations: Readings) -> dict[str, str]:
        self.observation = None
        if self.goal is None:
            self._begin(int(_reading(observations, "objectgoal")[0]))
        if not self._pending:
            self.observation = self.convert(observations)
            if (action := self.agent.act(self.observation)) is Action.BACKWARD:  # Habitat has no such action
                half_turn = [Action.LEFT] * round(math.pi / self.agent.config.robot.turn)
                self._pending.extend(ACTIONS[step] for step in (*half_turn, Action.FORWARD))
            else:
                self._pending.append(ACTIONS[action])
        return {"action": self._pending.popleft()}

    def convert(self, readings: Readings) -> Observation:
        """Habitat's readings as an observation, with the base on the floor that depth shows."""
        sensor = self._depth
        depth = metres(
            _reading(readings, "depth"), sensor.min_depth, sensor.max_depth, normalised=sensor.normalize_depth
        )
        pose, elevation = odometry(_reading(readings, "gps"), _reading(readings, "compass"))
        rgb = np.ascontiguousarray(readings["rgb"][..., :3]) if "rgb" in readings else None
        seen = Observation(rgb, depth, self._camera, pose, self._masks(readings) if self._masks else None)
        mount = self._camera.base_from_optical.copy()
        if pose.distance_to(self._measured_at) > 0.01 and (floor := fit_floor(seen)):
            lift = floor.height - mount[2, 3]
            if _LIFTS[0] < lift < _LIFTS[1] and math.hypot(floor.pitch, floor.roll) < _LEVEL:
                self._lift, self._measured_at = lift, (pose.x, pose.y)
        if math.isinf(self._measured_at[0]):
            self._lift = self._guessed_lift(seen)
        mount[2, 3] += self._lift
        return replace(seen, camera=replace(self._camera, mount=mount), elevation=elevation - self._lift)

    def _guessed_lift(self, seen: Observation) -> float:
        """For a view with too little floor to fit. Too high a guess would raise that floor into an obstacle."""
        view = View(seen, self.agent.config.mapping)
        lowest = float(view.z[view.valid].min(initial=math.inf))
        return min(-lowest, _USUAL_LIFT) if -lowest > _LIFTS[0] else self._lift

    def _begin(self, goal_id: int) -> None:
        if goal_id not in self._goals:
            raise InputError(f"the goal's id is {goal_id}, and the ids end at {max(self._goals)}; give goals=")
        self.goal = self._goals[goal_id]
        if self.goal in self.unknown_goals:
            self._pending = deque([ACTIONS[Action.STOP]])
        else:
            self.agent.reset(self.goal)


def _reading(readings: Readings, name: str) -> Any:
    if name not in readings:
        raise InputError(f"Habitat gives {', '.join(readings)}, but no {name}; use an ObjectNav task's sensors")
    return readings[name]


def _goal_names(goals: str | Mapping[int, str]) -> dict[int, str]:
    if isinstance(goals, str) and goals.lower() not in GOAL_IDS:
        raise unknown_name("set of goals", goals, GOAL_IDS)
    pairs = enumerate(GOAL_IDS[goals.lower()]) if isinstance(goals, str) else goals.items()
    return {number: canonical(name) for number, name in pairs}


def _depth_sensor(sensors: Mapping[str, Any]) -> Any:
    def placement(sensor: Any) -> Sequence[float]:
        return sensor.width, sensor.height, sensor.hfov, *sensor.position, *sensor.orientation

    if "depth_sensor" not in sensors:
        raise InputError("the Habitat agent has no depth_sensor; add one")
    depth = sensors["depth_sensor"]
    if placement(sensors.get("rgb_sensor", depth)) != placement(depth) or any(list(depth.orientation)[1:]):
        raise InputError("rgb_sensor and depth_sensor must face ahead, with one size, hfov, position and orientation")
    return depth


def _camera(sensor: Any, tilt: float) -> Camera:
    """The camera of a Habitat sensor, in which a positive turn about x looks up."""
    camera = pinhole((sensor.width, sensor.height), math.radians(sensor.hfov), 1.0)
    mount = replace(camera, pitch=tilt - sensor.orientation[0]).base_from_optical
    mount[:3, 3] = from_habitat(np.array(list(sensor.position), float))
    return replace(camera, mount=mount)


def _fitted(config: Config, task: Any, body: Any, far: float, spent: int) -> Config:
    """The settings for Habitat's agent.

    Its navmesh keeps the radius, rounded up to whole cells, from every wall cell.
    """
    robot = replace(
        config.robot,
        radius=max(config.robot.radius, (math.ceil(body.radius / _NAVMESH_CELL - 1e-6) + 0.5) * _NAVMESH_CELL),
        height=body.height,
        step=task.simulator.forward_step_size,
        turn=math.radians(task.simulator.turn_angle),
        reverses=False,
    )
    steps = min(config.search.max_steps, (task.environment.max_episode_steps or math.inf) - spent)
    mapping = replace(config.mapping, max_range=min(config.mapping.max_range, far))
    return replace(config, robot=robot, mapping=mapping, search=replace(config.search, max_steps=int(steps)))
