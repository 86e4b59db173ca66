"""Notices from depth that the base stands still, as when it is stuck and its wheels spin."""

import math
from typing import NamedTuple

from objnav.core.geometry import Pose
from objnav.localization.facing_surfaces import Advance, FacingSurfaces
from objnav.sensors.view import View

_STILL_DISTANCE = 0.03  # m within which the base is in one place
_STILL_ANGLE = 0.3  # rad by which it may turn there
_LEAST_SLIP = 0.15
"""Metres that the wheels must report in vain. A camera that lags 0.3 s behind a base that starts explains less."""
_LEAST_SHORTFALL = 0.1  # m, for a base that has made a part of the way between two views
_LONGEST_TREAD = 0.5  # m
_LONGEST_STEP = 0.6  # m between two such views, beyond which they may show different walls
_MOST_SAMPLES = 0.8  # share of the samples that must agree on that
_DEPTH_STEP = 0.01  # m for each square metre of range, within which a stereo camera may give the same reading
_TURN_ERROR = 0.25  # share by which the odometry's turns may be off
_SIDEWAYS = 0.3  # share of a move that may be to the side; a move along a wall changes nothing in the image
_CLEARLY_BETTER = 0.3  # share of the samples by which no turn must fit better than the odometry's


class _Anchor(NamedTuple):
    """The first view from the place where the base is."""

    surfaces: FacingSurfaces
    time: float
    odometry: Pose
    pose: Pose
    """The base's pose on the map."""
    elevation: float


class Standstill:
    """For each frame, call `check` before the view is placed on the map, and `note_placed` after."""

    def __init__(self) -> None:
        self.duration = 0.0
        """Seconds for which the base has surely been in one place."""
        self.is_slipping = False
        """Whether the odometry has moved on in that time."""
        self._anchor: _Anchor | None = None
        self._last_stair: Pose | None = None
        self._is_still = self._is_turning_in_vain = False
        self._stopped_short: Pose | None = None
        """Where depth puts a base that has moved, if that is less far than the odometry says."""

    def check(self, view: View, odometry: Pose, time: float) -> Pose | None:
        """The base's pose on the map if its wheels have slipped, and otherwise None."""
        was_slipping, anchor = self.is_slipping, self._anchor
        self.duration, self.is_slipping, self._is_still, self._stopped_short = 0.0, False, False, None
        if anchor and abs(view.elevation - anchor.elevation) > _STILL_DISTANCE:
            self._last_stair = odometry
        if anchor is None or (self._last_stair and self._last_stair.distance_to(odometry) < _LONGEST_TREAD):
            return None  # one stair looks like the next
        reported = anchor.odometry.inverse().compose(odometry)
        advance, turn = self._measure(anchor.surfaces, view, reported.yaw)
        is_sideways = abs(reported.y) > _STILL_DISTANCE + _SIDEWAYS * abs(reported.x)
        if math.isinf(advance.range) or (is_sideways and not was_slipping):
            return None
        pose = anchor.pose.compose(Pose(advance.distance, 0.0, turn))
        if abs(advance.distance) > _STILL_DISTANCE or abs(turn) > _STILL_ANGLE:
            shortfall = _shortfall(reported.x, advance)
            self._stopped_short = pose._replace(yaw=view.base.yaw) if shortfall > _STILL_DISTANCE else None
            return self._stopped_short if shortfall > _doubt(_LEAST_SHORTFALL, advance, turn) else None

        doubt = _doubt(_LEAST_SLIP, advance, turn)
        self._is_still, self._is_turning_in_vain = True, abs(reported.yaw - turn) > _STILL_ANGLE
        self.is_slipping = was_slipping or self._is_turning_in_vain or abs(reported.x) > doubt
        if self.is_slipping or abs(reported.x) < 2 * _STILL_DISTANCE:
            self.duration = max(time - anchor.time, 0.0)
        return pose if self.is_slipping else None

    def note_placed(self, view: View, odometry: Pose, time: float) -> None:
        """Take the view at its final pose. If the base has moved, later views are compared with this one."""
        if not self._is_still:
            surfaces = FacingSurfaces(view, self._anchor.surfaces.sensor_limit if self._anchor else 0.0)
            pose = (self._stopped_short or view.base)._replace(yaw=view.base.yaw)
            self._anchor, self._is_turning_in_vain = _Anchor(surfaces, time, odometry, pose, view.elevation), False

    def _measure(self, surfaces: FacingSurfaces, view: View, reported_turn: float) -> tuple[Advance, float]:
        """The advance and the turn since the anchor. The turn is the odometry's, unless the view has clearly none."""
        turned, straight = surfaces.advance_to(view, reported_turn), surfaces.advance_to(view, 0.0)
        if self._is_turning_in_vain or straight.agreement > turned.agreement + _CLEARLY_BETTER:
            return straight, 0.0
        return turned, reported_turn


def _shortfall(reported: float, advance: Advance) -> float:
    """Metres by which the base has stopped short of the `reported` advance; 0 if depth does not clearly tell."""
    is_clear = advance.agreement > _MOST_SAMPLES and reported * advance.distance > 0 and abs(reported) < _LONGEST_STEP
    return abs(reported) - abs(advance.distance) if is_clear else 0.0


def _doubt(least: float, advance: Advance, turn: float) -> float:
    """Metres by which depth and odometry may differ although the wheels grip."""
    return max(least, _DEPTH_STEP * advance.range**2) + _TURN_ERROR * abs(turn) * advance.range
