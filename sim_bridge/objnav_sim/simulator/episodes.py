"""Seeded episodes, and the judge of how one ended."""

import math
import zlib
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from objnav import Action, Agent, Observation, Outcome
from objnav.core.categories import GOALS
from objnav.core.errors import InputError
from objnav.core.geometry import Array, Mask, Pose
from objnav_sim.simulator.flaws import Flaw
from objnav_sim.simulator.floor_plan import SUCCESS_DISTANCE
from objnav_sim.simulator.labels import goal_name, instances_of, kinds_in
from objnav_sim.simulator.world import Masks, World

_MIN_PATH = 1.5  # m; the shortest path that an episode may have
_LEAST_PATH = 0.1  # m; the same in a user's home that has no longer one


class NoEpisodeError(InputError):
    """The home has no such goal, or no start from which to reach it."""


@dataclass(frozen=True)
class Verdict:
    success: bool | None
    """None for a search that cannot be judged. Of the other fields, only the path and the collisions then count."""
    spl: float
    soft_spl: float
    """SPL with the share of the shortest path that was made good in place of success."""
    distance: float | None
    """The distance in metres to the nearest goal with no wall in between; None if there is none."""
    path_left: float
    """The shortest drive from the end to where a stop would succeed."""
    path_length: float
    shortest_path: float
    collisions: int

    def failed(self) -> "Verdict":
        return self if self.success is None else replace(self, success=False, spl=0.0)

    def __str__(self) -> str:
        if self.success is None:
            return (
                f"UNJUDGED: the home names no such object; drove {self.path_length:.1f} m, collisions {self.collisions}"
            )
        where = "no goal in sight" if self.distance is None else f"{self.distance:.2f} m from the goal"
        return (
            f"{'SUCCESS' if self.success else 'FAILURE'}: {where}, drove {self.path_length:.1f} m "
            f"(shortest {self.shortest_path:.1f} m), SPL {self.spl:.2f}, collisions {self.collisions}"
        )


class Episode:
    """Places the robot at `start`, or else at random in a room without the goal, wherever the home has one.

    With `length`, a random start is one whose shortest path is as near to that as the home allows.
    """

    def __init__(
        self,
        world: World,
        goal: str,
        seed: int,
        *,
        length: float | None = None,
        start: Pose | None = None,
        noisy: bool = False,
    ) -> None:
        self.world, self.seed, scene = world, seed, world.scene
        if seed < 0:
            raise InputError(f"the seed is {seed}; it must not be negative")
        self.goal = goal_name(goal)
        self.footprint, self._lengths = self._locate_goal()
        if start is None:
            rng = np.random.default_rng([seed, zlib.crc32(f"{scene.name}/{self.goal}".encode())])
            start = random_pose(world, self._starts(length), rng)
        self.start, self.room = start, scene.room_at(start.position)
        self.shortest_path = self._path_from(start)
        world.place(start, seed, noisy=noisy)

    def roughen(self, flaws: Collection[Flaw] | None = None) -> None:
        """Give the world those flaws, or a random choice. The shortest path then goes round its hazards."""
        world = self.world
        world.roughen(flaws, self.goal, self._lengths if len(self.footprint) else None)
        lengths = world.safe_plan.lengths_to(self._lengths == 0)
        # A robot may end on a hazard, or at its very edge. Its path then begins at the nearest safe place.
        cells, nearest = ndimage.distance_transform_edt(np.isinf(lengths), return_indices=True)
        self._lengths = lengths[tuple(nearest)] + cells * world.plan.frame.resolution
        self.shortest_path = self._path_from(self.start)

    def play(self, agent: Agent, masks: Masks) -> Iterator[Observation]:
        """Run the search in lockstep. Yields each observation once the agent has decided on it."""
        agent.reset(text=self.goal)
        action = None
        while action is not Action.STOP:
            observation = self.world.observe(masks)
            action = agent.act(observation)
            yield observation
            self.world.step(action)

    def judge(self, claimed: bool) -> Verdict:
        """Score the episode. Success is to claim the goal within 1 m of its edge, with no wall in between."""
        trip = self.world.trip
        distance = self.world.plan.distance_in_sight(trip.pose.position, self.footprint)
        success = claimed and distance <= SUCCESS_DISTANCE
        efficiency, left = self.shortest_path / max(trip.distance, self.shortest_path), self._path_from(trip.pose)
        soft_spl = max(0.0, 1 - left / self.shortest_path) * efficiency
        seen = distance if math.isfinite(distance) else None
        return Verdict(
            success, success * efficiency, soft_spl, seen, left, trip.distance, self.shortest_path, trip.collisions
        )

    def record(self, outcome: Outcome, verdict: Verdict) -> dict[str, Any]:
        trip, roughness = self.world.trip, self.world.roughness
        return episode_record(self.world.scene.name, self.goal, self.seed, outcome, verdict) | {
            "flaws": sorted(roughness.flaws) if roughness else [],
            "touched": list(trip.touched),
            "fell_into": trip.fell_into,
        }

    def _locate_goal(self) -> tuple[Array, Array]:
        """The goal's outline, and the shortest drive to it from each cell."""
        scene = self.world.scene
        if not instances_of(scene, self.goal):
            raise NoEpisodeError(f"the home {scene.name} has no {self.goal}; it has {', '.join(kinds_in(scene))}")
        return self.world.plan.goal(self.goal)

    def _starts(self, length: float | None) -> Mask:
        plan, scene = self.world.plan, self.world.scene
        reachable = np.isfinite(self._lengths) & plan.roomy
        # A user's home may be one small room, in which the longest drive will have to do.
        longest = max(0.8 * self._lengths[reachable].max(initial=0), _LEAST_PATH) if scene.is_imported else _MIN_PATH
        starts = reachable & (self._lengths >= min(longest, _MIN_PATH))
        if not starts.any():
            raise NoEpisodeError(
                f"the home {scene.name} has no start from which to drive {_MIN_PATH} m to a {self.goal}"
            )
        goal_points = shapely.multipoints(self.footprint)
        others = shapely.union_all([room.outline for room in scene.rooms if not room.outline.intersects(goal_points)])
        if (elsewhere := starts & plan.inside(others)).any():
            starts = elsewhere
        if length is not None:
            error = np.abs(self._lengths - length)
            starts &= error <= error[starts].min() + 1.0
        return starts

    def _path_from(self, pose: Pose) -> float:
        """The shortest drive to the goal.

        A robot at a wall may be just off the navigable cells, so nearby ones count.
        """
        frame = self.world.plan.frame
        return float(frame.shortest_near(self._lengths, pose.position[None], frame.resolution)[0])


class AbsentEpisode(Episode):
    """A search for something that the home lacks. It is a success if the robot does not say that it has found one."""

    def judge(self, claimed: bool) -> Verdict:
        trip = self.world.trip
        return Verdict(not claimed, 0.0, 0.0, None, 0.0, trip.distance, 0.0, trip.collisions)

    def _locate_goal(self) -> tuple[Array, Array]:
        if instances_of(self.world.scene, self.goal):
            raise NoEpisodeError(f"the home {self.world.scene.name} has a {self.goal}")
        return np.empty((0, 2)), np.zeros(self.world.plan.frame.shape)

    def _starts(self, length: float | None) -> Mask:
        return self.world.plan.roomy


class UnjudgedEpisode(AbsentEpisode):
    """A search in a user's home for something that they have not named, and that may or may not be there."""

    def judge(self, claimed: bool) -> Verdict:
        return replace(super().judge(claimed), success=None)


def episode_in(world: World, goal: str, seed: int, *, length: float | None = None, noisy: bool = False) -> Episode:
    """An episode that is judged if it can be."""
    is_unknown = world.scene.is_imported and not instances_of(world.scene, goal_name(goal))
    return (UnjudgedEpisode if is_unknown else Episode)(world, goal, seed, length=length, noisy=noisy)


def episode_record(home: str, goal: str, seed: int, outcome: Outcome, verdict: Verdict) -> dict[str, Any]:
    """An episode and its end, as stored in result files."""
    episode = {"home": home, "goal": goal, "seed": seed}
    answer = {"found": outcome.found, "reason": outcome.reason, "code": outcome.code, "confidence": outcome.confidence}
    unknown = dict.fromkeys(("spl", "soft_spl", "path_left", "shortest_path") if verdict.success is None else ())
    return {"format": 1, **episode, **asdict(verdict), **unknown, **answer}


def reachable_goals(world: World) -> list[str]:
    """Those of the six goals that the home has, and that the robot can drive to."""
    return [goal for goal in GOALS if instances_of(world.scene, goal) and np.isfinite(world.plan.goal(goal)[1]).any()]


def is_beside(world: World, goal: str) -> bool:
    """Whether a stop where the robot stands would be a success."""
    return world.plan.distance_in_sight(world.trip.pose.position, world.plan.goal(goal)[0]) <= SUCCESS_DISTANCE


def random_pose(world: World, allowed: Mask, rng: np.random.Generator) -> Pose:
    x, y = world.plan.frame.centres(np.asarray(rng.choice(np.argwhere(allowed)))).tolist()
    return Pose(x, y, rng.uniform(-math.pi, math.pi))
