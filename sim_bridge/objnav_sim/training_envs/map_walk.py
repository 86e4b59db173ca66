"""A search in a voxel scene, a frontier at a time, with a map that grows as the mapper's would."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from objnav.core.categories import GOALS
from objnav.core.config import Config
from objnav.core.geometry import Array, Pose, lengths_along, points_along
from objnav.core.nearest import nearest
from objnav.exploration.frontiers import Frontier, FrontierMap, find_frontiers
from objnav.mapping.belief import Belief
from objnav.mapping.snapshot import MappedObject, MapSnapshot
from objnav.methods.fse.explore import PERIOD
from objnav_sim.simulator.world import FIELD_OF_VIEW
from objnav_sim.training_envs.ray_casting import reveal
from objnav_sim.training_envs.steering import at
from objnav_sim.training_envs.voxel_scene import ROBOT, VoxelScene, any_of

_CONFIG = Config()
_LENGTHS = (3.0, 15.0)  # m; the range of the shortest path from a start
_MIN_CELLS = 6  # cells of a goal that must be seen for it to be found
_ARRIVAL = 0.35  # m from a frontier at which it is reached
_BLACKLIST_RADIUS = 0.4  # m round a reached frontier within which others are ignored


class MapWalk:
    """One search. It starts in one of `homes`, where no goal of a random class is visible."""

    steps: int
    _driven: float
    _blacklist: Array

    def __init__(self, homes: Sequence[VoxelScene], rng: np.random.Generator) -> None:
        while not self._start(any_of(homes, rng), GOALS[rng.integers(len(GOALS))], rng):
            pass

    @property
    def path_left(self) -> float:
        return at(self.lengths, self.pose)

    @property
    def has_found(self) -> bool:
        return len(self._seen(self.home.goal_points[self.goal])) >= _MIN_CELLS

    @property
    def is_over(self) -> bool:
        return self.has_found or not self.frontier_map.frontiers or self.steps >= _CONFIG.search.max_steps

    @property
    def spl(self) -> float:
        """The SPL of the finished search, in which a goal on the map is driven to by the shortest way."""
        return self.has_found * min(1.0, self._shortest / (self._driven + self.path_left))

    def follow(self, choose: Callable[["MapWalk"], Frontier]) -> float:
        """Search to the end, and give the SPL."""
        while not self.is_over:
            self.go_to(choose(self))
        return self.spl

    def go_to(self, frontier: Frontier) -> None:
        """Move towards a frontier for `PERIOD` actions, or until it has been seen past or the goal is found."""
        home, end = self.home, self.steps + PERIOD
        start = home.frame.cells(self.pose.position)
        path = home.frame.centres(home.travel_to(frontier.target, self.pose).descend(start))
        self.steps += 1
        for point in points_along(path, np.arange(ROBOT.step, lengths_along(path)[-1] - _ARRIVAL, ROBOT.step)):
            self._face(point)
            x, y = home.frame.centres(home.frame.cells(path[np.linalg.norm(path - point, axis=1).argmin()])).tolist()
            self._driven += self.pose.distance_to((x, y))
            self._observe_from(Pose(x, y, self.pose.yaw))
            if self.steps >= end or self.has_found:
                break
        else:
            self._face(frontier.target)
            self._blacklist = np.vstack([self._blacklist, frontier.target])
        self._update()

    def _start(self, home: VoxelScene, goal: str, rng: np.random.Generator) -> bool:
        if goal not in home.goal_points:
            return False
        self.home, self.goal, self.lengths = home, goal, home.lengths_to(home.numbers(goal))
        if not (starts := (self.lengths > _LENGTHS[0]) & (self.lengths < _LENGTHS[1])).any():
            return False
        self.cells, self._blacklist = np.zeros(home.frame.shape, np.uint8), np.empty((0, 2))
        self.steps, self._driven = 0, 0.0
        self._observe_from(home.random_pose(rng, starts))
        self._shortest = self.path_left
        self._update()
        return not self.is_over

    def _face(self, point: Array) -> None:
        bearing = self.pose.bearing_to(point)
        for _ in range(abs(round(bearing / ROBOT.turn))):
            self._observe_from(self.pose.moved(angle=math.copysign(ROBOT.turn, bearing)))

    def _observe_from(self, pose: Pose) -> None:
        self.pose, self.steps = pose, self.steps + 1
        reveal(self.cells, self.home, pose)

    def _seen(self, points: Array) -> Array:
        return points[self.home.frame.lookup(self.cells, points) > 0]

    def _update(self) -> None:
        seen = ((name, self._seen(each)) for name, each in (self.home.goal_points | self.home.landmark_points).items())
        objects = tuple(MappedObject(name, p, p, 1.0, True, Belief()) for name, p in seen if len(p) >= _MIN_CELLS)
        self.frontier_map = frontier_map_of(self.home, self.cells, self.pose, self._blacklist, objects)


def frontier_map_of(
    home: VoxelScene, cells: Array, pose: Pose, dead: Array, objects: tuple[MappedObject, ...] = ()
) -> FrontierMap:
    """The frontier map of `cells` that `reveal` has drawn, without the frontiers near the `dead` points."""
    snapshot = MapSnapshot(home.frame, cells.copy(), objects, pose, pose.yaw, FIELD_OF_VIEW)
    frontiers = find_frontiers(snapshot, _CONFIG).frontiers
    return FrontierMap(snapshot, tuple(f for f in frontiers if nearest(dead, f.target, _BLACKLIST_RADIUS)[1] < 0))


def lengths_at(lengths: Array, home: VoxelScene, points: Array) -> Array:
    """The path `lengths` at points of frontiers, which may lie nearer to a wall than the robot can drive."""
    return home.frame.shortest_near(lengths, points, 0.15)
