"""Go to the cheapest frontier, and stay with it until it has been seen."""

import math

import numpy as np

from objnav.core.geometry import Array
from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer, Skill
from objnav.exploration.frontiers import Frontier
from objnav.skills.blacklist import Blacklist
from objnav.skills.facing import facing
from objnav.skills.progress_checker import ProgressChecker

_ARRIVAL = 0.35  # m from its target within which a frontier is reached
_REDUCED_MARGIN_COST = 3.0
"""The extra cost, in metres of path, of a route that does not keep the full margin."""
_DRIFT = 1.0
"""A frontier within this many metres of the last target is the same one, pushed back."""


class Explore(Skill, supervised=False):
    """Takes frontiers in the order of their cost."""

    name = "explore"

    def __init__(self) -> None:
        self._blacklist = Blacklist(radius=0.3)
        self._progress_checker = ProgressChecker()
        self._target: Array | None = None
        self._retries = 3

    def offer(self, situation: Situation) -> Offer | None:
        if (
            situation.last_skill == self.name
            and self._progress_checker.is_stuck(situation.map)
            and self._target is not None
        ):
            self._blacklist.add(self._target)
        offer = self._choose(situation)
        if offer is None and situation.navigator.blocked_passages and self._retries:
            # A passage that defeated whole steps from one spot may yield from another.
            self._retries -= 1
            situation.navigator.blocked_passages = ()
            offer = self._choose(situation)
        return offer or self._choose(situation, nearest=True)

    def _choose(self, situation: Situation, *, nearest: bool = False) -> Offer | None:
        """Offer a move to the cheapest reachable frontier.

        With `nearest`, the target is its nearest point, as the middle of a long frontier may be out of reach.
        """
        costs = list(zip(self._costs(situation), situation.frontiers, strict=True))
        ways = [
            (cost + _REDUCED_MARGIN_COST * reduced_margin, frontier, reduced_margin)
            for cost, frontier in costs
            for reduced_margin in (False, True)
        ]
        for _, frontier, reduced_margin in sorted(ways, key=lambda way: way[0]):
            target = self._live_target(frontier, situation, nearest)
            while target is not None and self._has_looked_at(target, situation):
                self._blacklist.add(target)
                target = self._live_target(frontier, situation, nearest)
            if target is not None and (offer := self._visit(target, frontier, situation, reduced_margin)):
                self._target = target
                return offer
        return None

    def _costs(self, situation: Situation) -> list[float]:
        return [self._cost(frontier, situation) for frontier in situation.frontiers]

    def _cost(self, frontier: Frontier, situation: Situation) -> float:
        return frontier.cost - self._commitment(frontier, situation)

    def _commitment(self, frontier: Frontier, situation: Situation) -> float:
        is_current = self._target is not None and math.dist(frontier.target.tolist(), self._target.tolist()) < _DRIFT
        return situation.config.search.commitment * is_current

    def _score(self, frontier: Frontier, situation: Situation) -> float:
        return priorities.within(priorities.EXPLORE, -math.tanh(frontier.cost / 10))

    def _live_target(self, frontier: Frontier, situation: Situation, nearest: bool) -> Array | None:
        """The frontier's point that is not blacklisted and is closest to its target, or with `nearest` to the robot."""
        if not nearest and not self._blacklist.covers(frontier.target):
            return frontier.target
        wanted = situation.pose.position if nearest else frontier.target
        near = situation.costmap.part(frontier.points, situation.config.robot.radius + situation.map.frame.resolution)
        alive = frontier.points[
            (near.frame.lookup(near.clearance, frontier.points) > 0) & ~self._blacklist.covers(frontier.points)
        ]
        return alive[np.linalg.norm(alive - wanted, axis=1).argmin()] if len(alive) else None

    def _has_looked_at(self, target: Array, situation: Situation) -> bool:
        """Whether the robot has faced the target from beside it. A frontier that remains then is glass or the like."""
        return any(
            pose.distance_to(target) < _ARRIVAL + 0.1
            and abs(pose.bearing_to(target)) <= 0.6 * situation.config.robot.turn
            for pose in (situation.pose, *situation.bumps.blind)
        )

    def _visit(self, target: Array, frontier: Frontier, situation: Situation, reduced_margin: bool) -> Offer | None:
        snapshot = situation.map
        score = self._score(frontier, situation)
        near = snapshot.cropped(snapshot.frame.part(target[None], _ARRIVAL))
        region = near.frame.disc(target, _ARRIVAL) & near.known
        region[region] = ~near.frame.crosses(near.obstacles, target[None], near.frame.points(region))
        region = snapshot.frame.widened(near.frame, region)
        if situation.is_in(region):
            return facing(situation, snapshot.pose.bearing_to(target), score, "facing the frontier")
        if move := situation.drive_to(region, snapshot.known, reduced_margin=reduced_margin):
            action, route = move
            return Offer(action, score, f"frontier {route.distances[-1]:.1f} m away", route.path)
        return None
