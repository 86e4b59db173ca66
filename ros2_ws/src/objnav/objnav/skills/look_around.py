"""Turn to see unexplored space that is in sight from here: it is cheaper than driving there later."""

import math

import numpy as np

from objnav.core.geometry import Array, Mask, wrap
from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer, Skill
from objnav.mapping.snapshot import Cell, MapSnapshot
from objnav.planning.follower import turn_towards
from objnav.skills.facing import facing

_BEARINGS = np.linspace(-math.pi, math.pi, 120, endpoint=False)
_RANGE = 3.0  # m; the length of the rays
_NEAR = 1.5
"""Only rays that enter unknown space within this many metres count."""
_LEAST_AREA_BY_STEPS_LEFT = ((150, 250, 350, 420), (8.0, 3.5, 1.5, 1.0))
"""Square metres of visible unknown space from which the robot starts to turn. It saves actions as they run short."""
_REACH_BY_STEPS_LEFT = ((300, 400), (1.0, 2.0))
"""The factor on `_RANGE` and `_NEAR`."""
_WORTH_A_SWEEP = 1.4
"""Square metres of unknown space that each second of a turn must show, in continuous motion."""
_STOPPING = 1.5  # s that stopping and setting off again take
_SAME_PLACE = 0.75  # m within which earlier views count as taken from here


class LookAround(Skill, supervised=False):
    name = "look_around"

    def __init__(self) -> None:
        self._turning = 1.0

    def offer(self, situation: Situation) -> Offer | None:
        under_way = situation.last_skill == self.name
        if situation.is_continuous:
            return self._sweep(situation, under_way)
        reach = float(np.interp(situation.steps_left, *_REACH_BY_STEPS_LEFT))
        areas = _unknown_areas(situation.map, ~self._looked_at(situation), reach)
        least = float(np.interp(situation.steps_left, *_LEAST_AREA_BY_STEPS_LEFT))
        if areas.sum() < (least / 3 if under_way else least):
            return None
        if not under_way:
            self._turning = float(np.sign(_BEARINGS) @ areas)
        return Offer(turn_towards(self._turning), priorities.LOOK_AROUND, _reason(areas.sum()))

    def _sweep(self, situation: Situation, under_way: bool) -> Offer | None:
        """The turn that shows the most unknown space for its time, if that beats driving on."""
        half = situation.map.field_of_view / 2
        areas = _unknown_areas(situation.map, ~self._looked_at(situation) & (under_way | ~_shown_by_driving(situation)))
        angles = np.abs(_BEARINGS[_BEARINGS <= 0])[::-1]
        best = (_WORTH_A_SWEEP, 0.0, 0.0)
        for side in (self._turning,) if under_way else (1.0, -1.0):
            around = (side * _BEARINGS) % math.tau
            gains = ((around > half) & (around <= half + angles[:, None])) @ areas
            seconds = angles / situation.config.motion.angular_speed * (1 if under_way else 2) + _STOPPING
            index = (gains / seconds).argmax()
            best = max(best, (gains[index] / seconds[index], side * angles[index], gains[index]))
        _, angle, gain = best
        if not angle:
            return None
        self._turning = math.copysign(1.0, angle)
        return facing(situation, math.copysign(max(abs(angle), 2 * half), angle), priorities.LOOK_AROUND, _reason(gain))

    def _looked_at(self, situation: Situation) -> Mask:
        snapshot = situation.map
        x, y, _ = snapshot.pose
        near = np.array(list({yaw for u, v, yaw in situation.views if math.hypot(u - x, v - y) < _SAME_PLACE}))
        return (np.abs(wrap(snapshot.heading + _BEARINGS[:, None] - near)) < snapshot.field_of_view / 2).any(axis=1)


def _reason(area: float) -> str:
    return f"{area:.1f} m2 of unknown space is in sight"


def _shown_by_driving(situation: Situation) -> Mask:
    """The bearings that the camera will sweep as the robot turns on to its route."""
    if not situation.navigator.routes:
        return np.zeros(len(_BEARINGS), bool)
    turn = situation.pose.bearing_to(situation.navigator.routes[0].point_at(_NEAR))
    return np.abs(wrap(_BEARINGS - turn / 2)) < (abs(turn) + situation.map.field_of_view) / 2


def _unknown_areas(snapshot: MapSnapshot, wanted: Mask, reach: float = 1.0) -> Array:
    """For each bearing that is `wanted`, the unknown area that a ray would sweep before it met a known obstacle."""
    resolution = snapshot.frame.resolution
    ranges, areas = np.arange(resolution, reach * _RANGE, resolution / 2), np.zeros(len(_BEARINGS))
    cells = snapshot.frame.along_rays(
        snapshot.cells, snapshot.pose.position, snapshot.heading + _BEARINGS[wanted], ranges
    )
    unknown = (cells == Cell.UNKNOWN.value) & np.logical_and.accumulate(cells < Cell.LOW.value, axis=1)
    areas[wanted] = unknown @ np.minimum(ranges, _RANGE) * unknown[:, ranges < reach * _NEAR].any(axis=1)
    return areas * resolution / 2 * math.tau / len(_BEARINGS)
