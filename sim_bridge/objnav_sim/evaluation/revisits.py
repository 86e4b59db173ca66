"""Trials of a robot that lives in a home: goal after goal, after a restart, in another home, and with things moved."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely

from objnav import Action, Agent
from objnav.core.categories import GOALS
from objnav.core.errors import InputError
from objnav.core.geometry import Pose, wrap
from objnav.memory.map_keeper import TRACKING
from objnav_sim.evaluation.job import Job
from objnav_sim.evaluation.results import Record
from objnav_sim.evaluation.splits import habitat_episode, home_name
from objnav_sim.evaluation.trial import alone
from objnav_sim.homes.names import load_home
from objnav_sim.simulator.episodes import Episode, NoEpisodeError, is_beside, random_pose, reachable_goals
from objnav_sim.simulator.labels import instances_of
from objnav_sim.simulator.noise import Wheels
from objnav_sim.simulator.scene import Scene
from objnav_sim.simulator.world import World

_HOMES_TRIED = 30
DRIFT = Wheels(turn_scale=0.02, veer=math.radians(1))
"""Odometry that overstates turns by 2%, and misses a degree in each metre."""
LIFE = 50  # goals
_COMPARED = 10  # goals at either end of a life
_LOCALISED = (0.2, math.radians(5))  # m and rad
_MOVABLE = ("potted plant", "chair", "couch")
_FAR_OFF = 4.0  # m by which an object is moved at least


def life(job: Job, index: int) -> Record:
    """`LIFE` goals in a row in one home, with one map, under `DRIFT`."""
    world, rng = _world(job, _home(job, index)), np.random.default_rng(index)
    agent, goals = Agent(config=alone(job.config)), reachable_goals(world)
    world.place(random_pose(world, world.plan.roomy, rng), index, noisy=job.noisy)
    world.fit_wheels(DRIFT)
    successes, steps, seconds, goal = [], [], [], ""
    for number in range(LIFE):
        if number % _COMPARED == 0:  # the last ten goals are the first ten again, so that their actions compare
            rng, goal = np.random.default_rng(index), ""
        goal = str(rng.choice([other for other in goals if other != goal] or goals))
        seconds += _search(agent, world, goal, job)
        successes.append(bool(agent.outcome and agent.outcome.has_stopped_at_object and is_beside(world, goal)))
        steps.append(len(agent.decisions))
    seen = sum(bool(number in world.seen) for goal in GOALS for number in instances_of(world.scene, goal))
    return {
        "success": float(np.mean(successes)),
        "objects over those seen": sum(found.label in GOALS for found in agent.objects()) / seen,
        "actions, first ten": float(np.mean(steps[:_COMPARED])),
        "actions, last ten": float(np.mean(steps[-_COMPARED:])),
        "ms per action, first ten": 1000 * float(np.median(seconds[: sum(steps[:_COMPARED])])),
        "ms per action, last ten": 1000 * float(np.median(seconds[-sum(steps[-_COMPARED:]) :])),
    }


def restart(job: Job, index: int) -> Record:
    """A search with the map of an earlier visit, from a random place with a new origin."""
    episode, home = _episode(job, index)
    stored, visit = _visit(job, home)
    agent, record = _return(job, episode, stored)
    error = visit.inverse().compose(episode.world.trip.pose).inverse().compose(agent.decisions[-1].pose)
    is_right = math.hypot(error.x, error.y) <= _LOCALISED[0] and abs(wrap(error.yaw)) <= _LOCALISED[1]
    is_placed = agent.localization == TRACKING
    return record | {"localised": is_placed and is_right, "wrongly localised": is_placed and not is_right}


def foreign(job: Job, index: int) -> Record:
    """A search with the map of another home."""
    episode, _ = _episode(job, index)
    homes = (_home(job, index // len(GOALS) + turn) for turn in range(1, _HOMES_TRIED))
    if not (other := next((home for home in homes if load_home(home).name != episode.world.scene.name), None)):
        raise InputError(f"the trial foreign needs two homes, and the split {job.split} has one")
    agent, record = _return(job, episode, _visit(job, other)[0])
    return {
        "success": record["success"],
        "merged": agent.localization == TRACKING,
        "file changed": record["file changed"],
    }


def moved(job: Job, index: int) -> Record:
    """As `restart`, but each object of the goal's class has been put somewhere else since."""
    goal, rng = _MOVABLE[index % len(_MOVABLE)], np.random.default_rng(index)
    for turn in range(index // len(_MOVABLE), index // len(_MOVABLE) + _HOMES_TRIED):
        world = _world(job, home := _home(job, turn))
        if scene := _with_moved(world, goal, rng):
            try:
                episode = Episode(World(scene, job.config.robot, job.size), goal, index, noisy=job.noisy)
            except NoEpisodeError:
                continue
            return _return(job, episode, _visit(job, home)[0])[1]
    raise NoEpisodeError(f"no home has room to move a {goal}")


TRIALS: dict[str, Callable[[Job, int], Record]] = {"life": life, "restart": restart, "foreign": foreign, "moved": moved}


def _home(job: Job, turn: int) -> str:
    return home_name(job.split, turn, job.map_file)


@lru_cache(maxsize=3)
def _world(job: Job, home: str) -> World:
    return World(load_home(home), job.config.robot, job.size)


def _episode(job: Job, index: int) -> tuple[Episode, str]:
    """An episode of the Habitat protocol, and the name by which its home is loaded."""
    tried = []

    def world_of(home: str) -> World:
        tried.append(home)
        return _world(job, home)

    return habitat_episode(index, job.split, job.map_file, world_of, job.noisy), tried[-1]


def _search(agent: Agent, world: World, goal: str, job: Job) -> list[float]:
    """Search from where the robot stands, with the map that it has. Gives each action's processor time."""
    agent.reset(goal, keep_map=True)
    seconds, action = [], None
    while action is not Action.STOP:
        observation, began = world.observe(job.masks), time.process_time()
        action = agent.act(observation)
        seconds.append(time.process_time() - began)
        world.step(action)
    return seconds


@lru_cache(maxsize=2)
def _visit(job: Job, home: str) -> tuple[bytes, Pose]:
    """The map file of a visit in which the robot has sought each goal once, and that map's true origin."""
    world, agent = _world(job, home), Agent(config=alone(job.config))
    world.place(start := random_pose(world, world.plan.roomy, np.random.default_rng(0)), noisy=job.noisy)
    for goal in reachable_goals(world):
        _search(agent, world, goal, job)
    with TemporaryDirectory() as folder:
        agent.save_map(path := Path(folder) / "map.npz")
        return path.read_bytes(), start


def _return(job: Job, episode: Episode, stored: bytes) -> tuple[Agent, Record]:
    agent, world = Agent(config=alone(job.config)), episode.world
    world.place(episode.start, episode.seed, noisy=job.noisy)
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "map.npz").write_bytes(stored)
        agent.load_map(path)
        _search(agent, world, episode.goal, job)
        agent.save_map(path)
        has_changed = path.read_bytes() != stored
    verdict = episode.judge(bool(agent.outcome and agent.outcome.has_stopped_at_object))
    return agent, {
        "success": verdict.success,
        "spl": verdict.spl,
        "actions": len(agent.decisions),
        "file changed": has_changed,
    }


def _with_moved(world: World, goal: str, rng: np.random.Generator) -> Scene | None:
    """The scene with one object of the class at a free place far from them all, and without the others."""
    scene, numbers = world.scene, instances_of(world.scene, goal)
    if not numbers:
        return None
    corners = np.vstack([mesh.triangles.reshape(-1, 3) for mesh in scene.meshes if mesh.instance == numbers[0]])
    low, high = corners.min(axis=0), corners.max(axis=0)
    places = world.plan.frame.points(world.plan.clearance > math.dist(low[:2], high[:2]) / 2 + 0.45)
    places = places[
        ~shapely.dwithin(shapely.points(places), shapely.multipoints(world.plan.goal(goal)[0][::5]), _FAR_OFF)
    ]
    if not len(places):
        return None
    shift = np.append(rng.choice(places) - (low + high)[:2] / 2, -low[2])
    kept = (mesh for mesh in scene.meshes if mesh.instance not in numbers[1:])
    meshes = [mesh.transformed(np.eye(3), shift) if mesh.instance == numbers[0] else mesh for mesh in kept]
    return replace(scene, meshes=meshes)
