"""Seeded episodes, and the judge of how one ended."""

import math
import zlib
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import shapely

from objnav.action import Outcome
from objnav.categories import GOALS, resolve_goal
from objnav.errors import InputError
from objnav.geometry import Pose
from objnav_sim.floor_plan import SUCCESS_DISTANCE
from objnav_sim.world import World

_MIN_PATH = 1.5


@dataclass(frozen=True)
class Verdict:
    success: bool
    spl: float
    distance: float | None
    """To the nearest goal with no wall in between; None if there is none."""
    path_length: float
    shortest_path: float
    collisions: int

    def __str__(self) -> str:
        where = "no goal in sight" if self.distance is None else f"{self.distance:.2f} m from the goal"
        return (
            f"{'SUCCESS' if self.success else 'FAILURE'}: {where}, drove {self.path_length:.1f} m "
            f"(shortest {self.shortest_path:.1f} m), SPL {self.spl:.2f}, collisions {self.collisions}"
        )


class Episode:
    """Places the robot at random, in a room without the goal wherever the home has one."""

    def __init__(self, world: World, goal: str, seed: int) -> None:
        self.world, plan, scene = world, world.plan, world.scene
        if seed < 0:
            raise InputError(f"the seed is {seed}; it must not be negative")
        self.seed = seed
        self.goal = resolve_goal(goal, GOALS)
        if self.goal not in scene.categories:
            raise InputError(
                f"the home {scene.name} has no {self.goal}; it has {', '.join(sorted(set(scene.categories)))}"
            )
        self._footprint = plan.footprint(self.goal)
        lengths = plan.path_lengths(self._footprint)
        starts = np.isfinite(lengths) & (lengths >= _MIN_PATH) & plan.roomy
        if not starts.any():
            raise InputError(f"the home {scene.name} has no start from which to drive {_MIN_PATH} m to a {self.goal}")
        goal_points = shapely.multipoints(self._footprint)
        others = [room.outline for room in scene.rooms if not room.outline.intersects(goal_points)]
        elsewhere = starts & plan.inside(shapely.union_all(others))
        cells = np.argwhere(elsewhere if elsewhere.any() else starts)

        rng = np.random.default_rng([seed, zlib.crc32(f"{scene.name}/{self.goal}".encode())])
        cell = cells[rng.integers(len(cells))]
        x, y = plan.frame.centres(cell).tolist()
        self.start = Pose(x, y, rng.uniform(-math.pi, math.pi))
        self.room = next((room.name for room in scene.rooms if room.outline.contains(shapely.Point(x, y))), "doorway")
        self.shortest_path = float(lengths[tuple(cell)])
        world.place(self.start, seed)

    def judge(self, claimed: bool) -> Verdict:
        """Success is to claim the goal within 1 m of its edge, with no wall in between."""
        trip = self.world.trip
        distance = self.world.plan.distance_in_sight(trip.pose.position, self._footprint)
        success = claimed and distance <= SUCCESS_DISTANCE
        spl = success * self.shortest_path / max(trip.distance, self.shortest_path)
        seen = distance if math.isfinite(distance) else None
        return Verdict(success, spl, seen, trip.distance, self.shortest_path, trip.collisions)

    def record(self, outcome: Outcome, verdict: Verdict) -> dict[str, Any]:
        """The episode and its end, as stored in result files."""
        episode = {"home": self.world.scene.name, "goal": self.goal, "seed": self.seed}
        return {"format": 1, **episode, **asdict(verdict), "found": outcome.found, "reason": outcome.reason}
