"""When the way by which the robot came is shut, watch it for a while: someone may be standing in the door."""

import numpy as np

from objnav.planning.follower import turn_towards
from objnav.skills.places import Progress
from objnav.skills.situation import Situation
from objnav.skills.skill import Offer, Skill

_ROOMY = 0.15
"""A place with this gap to all obstacles is not itself blocked, so if there is no way to it, it is cut off."""
_BESIDE = 0.5
_PATIENCE = 24
"""In looks."""
_SCORE = 0.1
"""Enough that later fallbacks are not asked, and so do not write off the places beyond."""


class WayBack(Skill):
    name = "way_back"
    is_fallback = True

    def __init__(self) -> None:
        self._progress, self._looks = Progress(), 0

    def offer(self, situation: Situation) -> Offer | None:
        costmap, frame, trail = situation.costmap, situation.map.frame, np.array(situation.views)[:, :2]
        reachable = frame.lookup(costmap.drivable(situation.config.planning.retry_margin, costmap.known), trail)
        gaps = frame.lookup(costmap.gap, trail)
        cut_off = np.flatnonzero(~reachable & (gaps > _ROOMY))
        if not len(cut_off):
            self._looks = 0
        if not len(cut_off) or self._looks >= _PATIENCE:
            return None

        beyond = cut_off[-1]
        this_side = beyond + reachable[beyond:].argmax()
        region = frame.disc(trail[this_side], _BESIDE)
        if situation.is_in(region):
            self._looks += 1
            tightest = trail[beyond + gaps[beyond:this_side].argmin()]
            return Offer(turn_towards(situation.pose.bearing_to(tightest)), _SCORE, "waiting for the way back to clear")
        if situation.last_skill == self.name and self._progress.is_stuck(situation.map):
            self._looks = _PATIENCE
        elif move := situation.drive_to(region, costmap.known):
            return Offer(move[0], _SCORE, "going to where the way back is shut", move[1].path)
        return None
