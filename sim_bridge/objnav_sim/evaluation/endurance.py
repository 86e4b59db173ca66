"""An endurance run: goal after goal in one home on the simulated clock, with all that can go wrong on the way."""

import math
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import cv2
import numpy as np
import psutil

from objnav import Observation
from objnav.core.geometry import ORIGIN, Array
from objnav.memory.map_store import MapStore
from objnav.perception.detector import Detector
from objnav_sim.evaluation.job import EnduranceJob
from objnav_sim.evaluation.picture import picture_of, shades_of
from objnav_sim.evaluation.results import Record
from objnav_sim.evaluation.revisits import DRIFT
from objnav_sim.evaluation.splits import home_name
from objnav_sim.evaluation.trial import Trial, alone
from objnav_sim.homes.names import load_home
from objnav_sim.simulator.camera_rig import with_mast
from objnav_sim.simulator.clocked_robot import ClockedRobot
from objnav_sim.simulator.episodes import is_beside, random_pose, reachable_goals
from objnav_sim.simulator.world import World

SENSOR_FAULTS = ("no depth", "no odometry", "covered lens")
FAULTS = (*SENSOR_FAULTS, "new goal", "restart", "carried")
_DISTURBED = 0.3  # share of the goals
_ONSET = (1.0, 20.0)  # s into the goal
_OUTAGE = (0.5, 5.0)  # s for which a sensor fails
_CAMERA_RATE = 5  # Hz, which is the least that the guards allow
_HANG = 90.0
"""Seconds. A goal has hung if the base stands for so long; no skill waits for more than a minute."""
_HOPELESS = 30
"""A life ends early after this many goals in a row in which the robot has not driven a metre."""


class Fault(NamedTuple):
    kind: str
    start: float
    end: float


def endure(job: EnduranceJob, index: int) -> Trial:
    """Live in the split's home with that index until the robot has driven `job.distance`."""
    cv2.setNumThreads(1)  # there is a worker for each core
    with TemporaryDirectory() as folder:
        life = Life(job, index, Path(folder) / "map.npz")
        while not life.is_over:
            life.seek()
        return life.record(), life.picture()


class Life:
    """The robot's time in one home: rough floors, noisy depth, drifting odometry and two people who walk about."""

    def __init__(self, job: EnduranceJob, index: int, map_path: Path) -> None:
        self._job, self._index, self._rng = job, index, np.random.default_rng(index)
        self._config = config = alone(replace(job.config, robot=with_mast(job.config.robot)))
        self.world = world = World(load_home(home_name(job.split, index, job.map_file)), config.robot, job.size)
        world.place(random_pose(world, world.plan.roomy, self._rng), index, noisy=True)
        world.fit_wheels(replace(DRIFT, roughness=1.0))
        world.roughen()
        self.robot = ClockedRobot(world, config, Detector(config), job.inference_time, _CAMERA_RATE)
        self._goals, self._trail = reachable_goals(world), [world.trip.pose.position]
        self._store = MapStore(map_path)
        self.searches: list[Record] = []

    @property
    def is_over(self) -> bool:
        last = self.searches[-_HOPELESS:]
        is_hopeless = len(last) == _HOPELESS and all(search["metres"] < 1.0 for search in last)
        return self.world.trip.distance >= self._job.distance or self.world.trip.has_fallen or is_hopeless

    def seek(self, kind: str | None = None) -> Record:
        """Run one search for a goal that is not beside the robot, with the fault of that `kind` or a random one."""
        robot, trip, rng = self.robot, self.world.trip, self._rng
        goal = str(rng.choice([goal for goal in self._goals if not is_beside(self.world, goal)] or self._goals))
        kind = kind or (str(rng.choice(FAULTS)) if rng.random() < _DISTURBED else "")
        start = robot.time + rng.uniform(*_ONSET)
        fault = Fault(kind, start, start + rng.uniform(*_OUTAGE))
        if kind == "restart":  # the stack saves after each goal, and only the last save before a crash matters
            self._store.save(self.robot.pipeline.mapping.keeper)
        began, distance, collisions, processor_time = robot.time, trip.distance, trip.collisions, robot.processor_time
        robot.begin(goal)
        code, blind = self._drive(fault)
        outcome, is_disturbed = robot.pipeline.outcome, robot.time >= fault.start
        self.searches.append(
            {
                "goal": goal,
                "fault": kind if is_disturbed else "",
                "code": code,
                "reason": outcome.reason if outcome else "",
                "success": bool(outcome and outcome.has_stopped_at_object and is_beside(self.world, goal)),
                "collisions": trip.collisions - collisions,
                "metres": trip.distance - distance,
                "blind_metres": blind,
                "robot_seconds": robot.time - began,
                "seconds": robot.processor_time - processor_time,
                "localization": robot.pipeline.mapping.keeper.state,
                "megabytes": psutil.Process().memory_info().rss / 1e6,
            }
        )
        self._recover(fault if is_disturbed else None)
        return self.searches[-1]

    def record(self) -> Record:
        job, trip = self._job, self.world.trip
        life = {"home": self.world.scene.name, "has_fallen": trip.has_fallen, "searches": self.searches}
        return {"format": 1, "run": job.key, "index": self._index, **life}

    def picture(self) -> bytes:
        plan, nothing = self.world.safe_plan, np.empty((0, 2))
        return picture_of(plan.frame, shades_of(plan), nothing, "", self._trail, self.robot.pipeline)

    def _drive(self, fault: Fault) -> tuple[str, float]:
        """Run until the search ends. Gives how it did, and the metres that the robot drove while a sensor was out."""
        robot, trip = self.robot, self.world.trip
        moved_at, blind = robot.time, 0.0
        while (outcome := robot.pipeline.outcome) is None:
            if trip.has_fallen:
                return "fell", blind
            if robot.time - moved_at > _HANG:
                return "hung", blind
            if fault.kind and fault.kind not in SENSOR_FAULTS and robot.time >= fault.start:
                return "interrupted", blind
            blind += self._tick(fault)
            moved_at = moved_at if robot.is_standing else robot.time
        return outcome.code, blind

    def _tick(self, fault: Fault | None) -> float:
        """One tick of the clock. Gives the metres driven in it if a sensor was out."""
        robot, trip = self.robot, self.world.trip
        kind, before = fault.kind if fault and fault.start <= robot.time < fault.end else "", trip.distance
        robot.tick(lambda: self._frame(kind), has_odometry=kind != "no odometry")
        if math.dist(self._trail[-1], trip.pose.position) > self._config.robot.step:
            self._trail.append(trip.pose.position)
        return trip.distance - before if kind in SENSOR_FAULTS else 0.0

    def _frame(self, fault: str) -> Observation | None:
        if fault in ("no depth", "no odometry"):  # an image without a pose is left out
            return None
        seen = self.world.observe(self._job.masks)
        if fault != "covered lens":
            return seen
        assert seen.rgb is not None
        return replace(seen, rgb=np.zeros_like(seen.rgb), depth=np.zeros_like(seen.depth), masks=seen.masks and {})

    def _recover(self, fault: Fault | None) -> None:
        """Do what follows the fault, and wait until the robot stands and its sensors work."""
        robot, trip, kind = self.robot, self.world.trip, fault.kind if fault else ""
        if kind == "new goal":
            return
        robot.pipeline.cancel("the search has ended")
        while not robot.is_standing or (fault and robot.time < fault.end):
            self._tick(fault)
        if kind == "restart":
            self._store = MapStore(self._store.path)
            trip.odometry = ORIGIN
            robot.start_stack()
            robot.pipeline.mapping.keeper = self._store.load(self._config, may_be_missing=True)
        elif kind == "carried":
            trip.pose, trip.touching = random_pose(self.world, self._places_to_put_down(), self._rng), False

    def _places_to_put_down(self) -> Array:
        """Open floor, away from the people and the hazards. A small home may have none but the robot's start."""
        plan, roughness = self.world.safe_plan, self.world.roughness
        assert roughness
        points = plan.frame.points(plan.roomy)
        is_free = (np.linalg.norm(points[:, None] - self.world.walkers.places, axis=2) > 1.0).all(axis=1)
        return plan.frame.mask(np.vstack([points[is_free & roughness.is_safe_start(points)], self._trail[0]]))
