"""When the way by which the robot came is shut, watch it for a while: someone may be standing in the door."""

import numpy as np

from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer, Skill
from objnav.planning.follower import turn_towards
from objnav.skills.progress_checker import ProgressChecker

_ROOMY = 0.15
"""A point with this clearance in metres is not itself blocked, so if there is no way to it, it is cut off."""
_BESIDE = 0.5  # m from the last reachable point of the trail within which the robot waits
_PATIENCE = 48.0
"""Seconds for which the way is watched."""


class WayBack(Skill, supervised=False):
    name = "way_back"
    is_fallback = True

    def __init__(self) -> None:
        self._progress_checker, self._watched, self._last_time = ProgressChecker(), 0.0, 0.0

    def offer(self, situation: Situation) -> Offer | None:
        costmap, frame, trail = situation.costmap, situation.map.frame, np.array(situation.views)[:, :2]
        reachable = frame.lookup(situation.navigator.reachable, trail)
        clearances = frame.lookup(costmap.clearance, trail)
        cut_off = np.flatnonzero(~reachable & (clearances > _ROOMY))
        if not len(cut_off):
            self._watched = 0.0
        if not len(cut_off) or self._watched >= _PATIENCE:
            return None
        acted_for = situation.elapsed - self._last_time if situation.last_skill == self.name else 0.0
        self._last_time = situation.elapsed

        beyond = cut_off[-1]
        this_side = beyond + reachable[beyond:].argmax()
        region = frame.disc(trail[this_side], _BESIDE)
        if situation.is_in(region):
            self._watched += acted_for
            tightest = trail[beyond + clearances[beyond:this_side].argmin()]
            return Offer(
                turn_towards(situation.pose.bearing_to(tightest)),
                priorities.WAY_BACK,
                "waiting for the way back to clear",
            )
        if situation.last_skill == self.name and self._progress_checker.is_stuck(situation.map):
            self._watched = _PATIENCE
        elif move := situation.drive_to(region, costmap.known):
            return Offer(move[0], priorities.WAY_BACK, "going to where the way back is shut", move[1].path)
        return None
