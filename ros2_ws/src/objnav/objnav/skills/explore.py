"""Go to the cheapest frontier, and stay with it until it has been seen."""

import math

import numpy as np

from objnav.geometry import Array
from objnav.mapping.frontiers import Frontier
from objnav.planning.follower import turn_towards
from objnav.skills.places import Places, Progress
from objnav.skills.situation import Situation
from objnav.skills.skill import Offer, Skill

_ARRIVAL = 0.35
_COMMITMENT = 1.5
"""Another frontier must be cheaper by this much to replace the one in hand."""
_DRIFT = 1.0
"""A frontier within this distance of the last target is the same one, pushed back."""


class Explore(Skill):
    name = "explore"

    def __init__(self) -> None:
        self._dead = Places(radius=0.3)
        self._progress = Progress()
        self._target: Array | None = None

    def offer(self, situation: Situation) -> Offer | None:
        if situation.last_skill == self.name and self._progress.is_stuck(situation.pose) and self._target is not None:
            self._dead.add(self._target)
        for frontier in sorted(situation.frontiers, key=self._cost):
            for target in self._targets(frontier, situation):
                if offer := self._visit(target, frontier, situation):
                    self._target = target
                    return offer
                self._dead.add(target)
        return None

    def _cost(self, frontier: Frontier) -> float:
        in_hand = self._target is not None and math.dist(frontier.target, self._target) < _DRIFT
        return frontier.cost - _COMMITMENT * in_hand

    def _targets(self, frontier: Frontier, situation: Situation) -> list[Array]:
        """The frontier's own target or, where that is dead, the nearest point of it that is not."""
        roomy = situation.map.frame.lookup(situation.costmap.gap, frontier.points) > 0
        points = np.vstack([frontier.target, frontier.points[roomy]])
        alive = points[~self._dead.covers(points)]
        return list(alive[np.argsort(np.linalg.norm(alive - frontier.target, axis=1))[:1]])

    def _visit(self, target: Array, frontier: Frontier, situation: Situation) -> Offer | None:
        snapshot = situation.map
        score = 0.2 - 0.1 * math.tanh(frontier.cost / 10)
        region = snapshot.frame.disc(target, _ARRIVAL) & snapshot.known
        blocked = snapshot.frame.crosses(snapshot.obstacles, target[None], snapshot.frame.centres(np.argwhere(region)))
        region[region] = ~blocked
        if situation.is_in(region):
            bearing = snapshot.pose.bearing_to(target)
            # A frontier that outlasts a look from beside it never will go: glass, a mirror, a black surface.
            if abs(bearing) <= 0.6 * situation.config.robot.turn:
                return None
            return Offer(turn_towards(bearing), score, "facing the frontier")
        if move := situation.drive_to(region, snapshot.known):
            action, route = move
            return Offer(action, score, f"frontier {route.distances[-1]:.1f} m away", route.path)
        return None
