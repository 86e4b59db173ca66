"""A `sensor_msgs/LaserScan` as beams in the frame of the poses."""

from typing import Any

import numpy as np

from objnav.core.geometry import Array, unit
from objnav.core.observation import SCAN_BAND, Scan

_FARTHEST = 100.0  # m
_FRINGE = 0.03  # share of range_max; simulators add noise to it, and drivers round it


def place_scan(message: Any, world_from_scanner: Array, *, inf_is_valid: bool = False) -> Scan:
    """Transform a `LaserScan` by `world_from_scanner`, whose heights count from the floor.

    A beam met nothing if its range is range_max or, with `inf_is_valid`, +inf. An RPLIDAR gives +inf for any beam that
    did not return. Other ranges outside the scanner's limits are error codes, and say nothing.
    """
    ranges, limit = np.asarray(message.ranges, float), float(message.range_max)
    is_usable = (ranges > 0) & (ranges >= message.range_min) & (ranges <= limit * (1 + _FRINGE)) & np.isfinite(ranges)
    is_usable |= (ranges == np.inf) & inf_is_valid
    ranges, reach = ranges[is_usable], min(limit, _FARTHEST) * (1 - _FRINGE)
    beams = unit(message.angle_min + message.angle_increment * np.flatnonzero(is_usable)) @ world_from_scanner[:3, :2].T
    has_hit = ranges < reach
    clear = np.minimum(reach, SCAN_BAND / np.maximum(np.abs(beams[:, 2]), 1e-9))
    ends = world_from_scanner[:3, 3] + beams * np.where(has_hit, ranges, clear)[:, None]
    return Scan(world_from_scanner[:3, 3], ends[:, :2], np.where(has_hit, ends[:, 2], np.nan))
