"""Reads a recurrent network's `rays` and `body` from a robot's frames."""

from typing import NamedTuple

import numpy as np

from objnav.core.geometry import Array, unit
from objnav.decision.situation import Situation
from objnav.methods.skillfusion.range_scan import BEARINGS, RangeScan
from objnav.methods.skillfusion.senses import CHOICES, Senses
from objnav.sensors.ground_plane import GroundEstimator


class Reading(NamedTuple):
    rays: Array
    body: Array
    may_step: bool
    is_new_place: bool
    goal_points: Array
    """[N, 2] the nearest point of the goal's mask in each sector that has one."""


class RobotSenses:
    """Follows one search. Call `read` once at each decision."""

    def __init__(self) -> None:
        self._senses = Senses()
        self._ground: GroundEstimator | None = None

    def read(self, situation: Situation, *, with_masks: bool = True) -> Reading:
        keyframe, last = situation.keyframe, situation.last_action
        may_step = situation.may_step() and situation.navigator.has_seen_next_step()
        self._ground = self._ground or GroundEstimator(situation.config)
        range_scan = RangeScan.of(self._ground.view(keyframe.observation), keyframe.shown if with_masks else ())
        pose, goal = keyframe.observation.base, range_scan.ranges_to(situation.goal)
        rays, body = self._senses.read(range_scan.ranges, goal, pose, last and CHOICES.get(last), may_step)
        shown = np.isfinite(goal)
        points = pose.position + goal[shown, None] * unit(pose.yaw + BEARINGS[shown])
        return Reading(rays, body, may_step, self._senses.is_new, points)
