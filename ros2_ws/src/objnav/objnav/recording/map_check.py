"""Whether the map of a recording can be trusted, and if not, the likely cause."""

import logging
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from objnav.core.config import Config
from objnav.core.geometry import Array
from objnav.core.observation import Observation
from objnav.core.stamped import Stamped
from objnav.mapping.snapshot import MapSnapshot
from objnav.sensors.floor_check import check_floor, median_depth, unit_fault
from objnav.sensors.ground_plane import GroundEstimator
from objnav.sensors.view import View

_VIEWS = 32
"""The most views that are kept, evenly spread over the recording."""
_FLOOR_VIEWS = 12  # views in which the floor is checked
_POINTS = 400  # obstacle points sampled from each view
_LEAST_SHARED = 40
"""Points of one view that another must have in its image for the two to be compared."""
_SEEN_PAST = 0.15  # m
_SEEN_PAST_SLOPE = 0.05  # m for each metre of range
_SAME_IMAGE = 0.05  # m by which the median range of two images differs if they are one
_WARNING_SHARE = 0.1  # share of contradicted points from which a warning is given
_FAULT_SHARE = 0.25  # share of contradicted points from which the map is refused
_LEAST_FREE = 1.0  # m²

_log = logging.getLogger(__name__)


class MapCheck:
    """Checks a recording's map. Pass the frames through `watch`, then ask for the `fault`."""

    def __init__(self, config: Config) -> None:
        self._config, self._stride, self._ground = config.mapping, 1, GroundEstimator(config)
        self._views: list[Observation] = []

    def watch(self, frames: Iterable[Stamped[Observation]]) -> Iterator[Stamped[Observation]]:
        for number, frame in enumerate(frames):
            if number % self._stride == 0:
                self._views.append(self._ground.level(replace(frame.value, rgb=None, scan=None))[0])
                if len(self._views) > _VIEWS:
                    self._views, self._stride = self._views[::2], 2 * self._stride
            yield frame

    def fault(self, snapshot: MapSnapshot, jump: str = "") -> str:
        """Why the map is useless, or nothing. Lesser problems are logged as warnings.

        `jump` describes a jump in the poses. With one, less disagreement is enough to refuse the map.
        """
        views = [View(observation, self._config) for observation in self._views]
        with_depth = [observation for observation, view in zip(self._views, views, strict=True) if not view.is_blind]
        if not with_depth:
            return "depth has next to no valid readings; check that --depth names a depth image, and the camera's cover"
        floor = check_floor(with_depth[:: math.ceil(len(with_depth) / _FLOOR_VIEWS)], self._config)
        if floor.fault and floor.fault.spoils_map:
            return str(floor.fault)
        if not floor.is_seen and (units := unit_fault(float(np.nanmedian([median_depth(v) for v in with_depth])))):
            return str(units)
        if floor.fault or not floor.is_seen:
            _log.warning(
                "%s", floor.fault or "no floor is in view, so the camera's mount and the depth units are unchecked"
            )

        share = _contradicted(views)
        disagreement = (
            f"the views disagree: {share:.0%} of what one shows, the others see past. The poses do not fit the images: "
            "look for a jump or drift in the odometry, a lag between the clocks, a wrong yaw in the mount, wrong "
            "camera info or a frozen camera"
        )
        if jump and share > _WARNING_SHARE:
            return f"the views disagree, because {jump}"
        if share > _FAULT_SHARE:
            return disagreement
        if share > _WARNING_SHARE:
            _log.warning("%s", disagreement)
        free = np.count_nonzero(snapshot.known & ~snapshot.obstacles) * snapshot.frame.resolution**2
        if free < _LEAST_FREE:
            return f"only {free:.1f} m² is free; check the camera's mount and the depth units"
        return ""


def _contradicted(views: list[View]) -> float:
    """The share of one view's obstacle points that another sees past, averaged over the pairs that overlap."""
    shares = []
    for view in views:
        points = _spread(view.points(view.raised))
        for other in views:
            # A robot that stands for most of a recording would otherwise outvote the rest with equal pairs.
            if other is view or (other.base == view.base and _is_same_image(view, other)):
                continue
            past = other.seen_past(points, cautious=True)
            if np.count_nonzero(is_shared := np.isfinite(past)) >= _LEAST_SHARED:
                margin = _SEEN_PAST + _SEEN_PAST_SLOPE * np.linalg.norm(points[is_shared] - other.origin, axis=1)
                shares.append(np.mean(past[is_shared] > margin))
    return float(np.mean(shares)) if shares else 0.0


def _is_same_image(a: View, b: View) -> bool:
    return a.range.shape == b.range.shape and bool(np.median(np.abs(a.range - b.range)) < _SAME_IMAGE)


def _spread(points: Array) -> Array:
    return points[np.random.default_rng(0).permutation(len(points))[:_POINTS]]
