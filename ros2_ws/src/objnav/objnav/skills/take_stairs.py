"""When a floor has nothing more to show, go to another."""

import numpy as np

from objnav.core.geometry import Array
from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer, Skill
from objnav.skills.blacklist import Blacklist
from objnav.skills.progress_checker import ProgressChecker

_FLIGHT = 1.5
"""Points on stairs within this many metres of each other belong to one flight."""


class TakeStairs(Skill, supervised=False):
    """Takes each flight once from each floor. The one by which the robot arrived is tried last."""

    name = "take_stairs"
    is_fallback = True

    def __init__(self) -> None:
        self._taken, self._progress_checker = Blacklist(_FLIGHT), ProgressChecker()
        self._target: Array | None = None

    def offer(self, situation: Situation) -> Offer | None:
        exits = situation.map.exits
        if not len(exits):
            return None
        if self._target is not None:
            has_left = any(np.linalg.norm(place - self._target) < _FLIGHT for place in situation.departures)
            if has_left or (situation.last_skill == self.name and self._progress_checker.is_stuck(situation.map)):
                self._taken.add(self._target)
        exits = exits[~self._taken.covers(exits)]
        onward = exits[np.linalg.norm(exits - situation.views[0][:2], axis=1) > _FLIGHT]
        for places in (onward, exits):
            if len(places) and (move := situation.drive_to(situation.map.frame.mask(places), situation.map.known)):
                action, route = move
                self._target = route.path[-1]
                return Offer(action, priorities.TAKE_STAIRS, f"stairs {route.distances[-1]:.1f} m away", route.path)
        return None
