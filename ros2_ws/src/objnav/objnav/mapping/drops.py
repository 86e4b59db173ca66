"""Where the floor is missing. A glossy floor also lets rays through, so not each point below it shows a drop.

- Rays that pass under floor which the camera sees just beyond them were reflected: a real drop has a far side.
- Any floor is a mirror at a grazing angle. So a drop that was seen only from afar is unconfirmed, and a view of the
  floor there overrules it at once.
"""

import math

import cv2
import numpy as np

from objnav.core.compiled import Flags, Image, OutImage, OutStrengths, compiled
from objnav.core.geometry import Array, Mask
from objnav.sensors.view import DROP, DROP_SLOPE, View

_UNCONFIRMED = 1000
"""The greatest strength of a drop that has not been seen from near."""
_MAX_STRENGTH = 3000
_RANGE = 3.5  # m within which drops are mapped
_MIN_POINTS = 3
_LEAST_CELLS = 12  # of a sure drop that vouches for the doubtful cells beside it
_NEAR_ANGLE = math.radians(8)
"""Rays within this angle of the image's lower edge are the best view of the floor that the robot can get."""
_LEAST_NEAR_RANGE = 0.75  # m, which leaves room to stop
_UNDERCUT = 0.1  # m by which a ray must pass under the floor to count as reflected
_LONGEST_GLOSS = 0.9
"""Metres. A longer gap in the floor is taken for a drop even with no far side, as a stairwell may have none."""
_RING = np.ones((5, 5), np.uint8)
_ENCLOSED = 0.8  # share of the cells round a drop that must be known floor; a stairwell's corner has about two thirds
_MIRRORED = 10.0  # reflected rays for each that went through
_FLOOR, _MISSING, _REFLECTED = range(3)


def near_range(view: View) -> float:
    """The distance within which a drop is confirmed."""
    angle = max(view.steepest_ray - _NEAR_ANGLE, 0.01)
    return max(float(view.origin[2]) / math.tan(angle), _LEAST_NEAR_RANGE)


def unconfirmed(drop: Array) -> Mask:
    """The cells of the drops of which no large part has been seen from near."""
    cells = (drop > 0) & (drop <= _UNCONFIRMED)
    if not cells.any():
        return cells
    count, parts = cv2.connectedComponents(cv2.dilate((drop > 0).view(np.uint8), np.ones((2, 2), np.uint8)))
    return cells & (np.bincount(parts[drop > _UNCONFIRMED], minlength=count) < _LEAST_CELLS).take(parts)


def mark_drops(drop: Array, view: View, corner: Array, resolution: float, gain: int) -> None:
    """Update the strengths `drop`, of a grid whose outer corner is at `corner`. Missing depth marks nothing."""
    if view.z.min() < -DROP or drop.any():
        x, y = view.origin[:2] - corner
        votes = _votes(view.dx, view.dy, view.z, view.range, view.valid, x, y, view.origin[2], resolution, *drop.shape)
        _forget_gloss(drop, votes[_MISSING], votes[_REFLECTED], resolution)
        _widen_drops(votes[_MISSING], votes[_REFLECTED], drop > _UNCONFIRMED)
        _count(drop, votes[_FLOOR], votes[_MISSING], votes[_REFLECTED], x, y, near_range(view), resolution, gain)


def _forget_gloss(drop: Array, missing: Array, reflected: Array, resolution: float) -> None:
    """Unconfirm each small drop that has floor all round it, and that this view shows to be a reflection.

    One poor view can confirm a glossy spot, as when someone hides the floor beyond it.
    """
    if not reflected[is_confirmed := drop > _UNCONFIRMED].any():
        return
    count, parts, boxes, _ = cv2.connectedComponentsWithStats(cv2.dilate((drop > 0).view(np.uint8), _RING))

    def total(values: Array) -> Array:
        return np.bincount(parts.ravel(), values.ravel(), count)

    is_small = boxes[:, 2:4].max(axis=1) * resolution < _LONGEST_GLOSS + len(_RING) * resolution
    is_enclosed = total(drop < 0) >= _ENCLOSED * total(drop <= 0)
    is_mirror = total(reflected) > _MIRRORED * (total(missing) + _MIN_POINTS)
    drop[is_confirmed & (is_small & is_enclosed & is_mirror).take(parts)] = _UNCONFIRMED


def _widen_drops(missing: Array, reflected: Array, confirmed: Mask) -> None:
    """Count as missing the rays that seem reflected but adjoin a drop: they have only crossed a corner of it."""
    if reflected.any() and (sure := confirmed | (missing >= _MIN_POINTS)).any():
        gaps = cv2.dilate((sure | (reflected > 0)).view(np.uint8), np.ones((2, 2), np.uint8))
        count, parts = cv2.connectedComponents(gaps)
        adjoining = (np.bincount(parts[sure], minlength=count) >= _LEAST_CELLS).take(parts)
        missing += reflected * adjoining
        reflected[adjoining] = 0


@compiled
def _vote(votes: OutImage, x: float, y: float, resolution: float) -> None:
    if 0 <= y < votes.shape[0] * resolution and 0 <= x < votes.shape[1] * resolution:
        votes[min(int(y / resolution), votes.shape[0] - 1), min(int(x / resolution), votes.shape[1] - 1)] += 1


@compiled
def _votes(
    dx: Image, dy: Image, z: Image, ranges: Image, valid: Flags,
    x: float, y: float, eye: float, resolution: float, height: int, width: int,
) -> Array:  # fmt: skip
    """For each cell, how many rays ended on the floor there, went through it, and were reflected by it."""
    votes = np.zeros((3, height, width), np.float32)
    crossings = np.empty(z.shape[0], np.float32)
    for u in range(z.shape[1]):
        v, beyond = 0, -1
        while v < z.shape[0]:  # from far to near, so that what ends a gap is known first
            if not valid[v, u] or z[v, u] > -DROP / 2:
                if valid[v, u] and z[v, u] < DROP / 2 and ranges[v, u] < _RANGE:
                    _vote(votes[_FLOOR], x + dx[v, u], y + dy[v, u], resolution)
                beyond, v = v if valid[v, u] else beyond, v + 1
                continue
            first, last, is_deep = v, v, False
            while v < z.shape[0] and (not valid[v, u] or z[v, u] <= -DROP / 2):
                is_deep |= valid[v, u] and z[v, u] < -DROP - DROP_SLOPE * ranges[v, u]
                crossings[v], last, v = eye / (eye - z[v, u]), v if valid[v, u] else last, v + 1
            has_end = beyond >= 0 and z[beyond, u] < DROP
            is_undercut = has_end and ranges[first, u] > ranges[beyond, u] + _UNDERCUT
            is_reflected = is_undercut and ranges[beyond, u] - crossings[last] * ranges[last, u] < _LONGEST_GLOSS
            if not (is_reflected or is_deep):
                continue
            for row in range(first, last + 1):
                if valid[row, u] and crossings[row] * ranges[row, u] < _RANGE:
                    at_x, at_y = x + crossings[row] * dx[row, u], y + crossings[row] * dy[row, u]
                    _vote(votes[_REFLECTED if is_reflected else _MISSING], at_x, at_y, resolution)
            if has_end and not is_undercut:  # the rays that meet the top of the far side pass for floor
                reach, run = min(ranges[first, u], ranges[beyond, u], _RANGE), ranges[first, u]
                for distance in np.arange(crossings[first] * run, reach, resolution / 2):
                    at_x, at_y = x + distance / run * dx[first, u], y + distance / run * dy[first, u]
                    _vote(votes[_MISSING], at_x, at_y, resolution)
    return votes


@compiled
def _count(
    drop: OutStrengths, floor: Image, missing: Image, reflected: Image,
    x: float, y: float, near: float, resolution: float, gain: int,
) -> None:  # fmt: skip
    for row in range(drop.shape[0]):
        for column in range(drop.shape[1]):
            strength = int(drop[row, column])
            present = floor[row, column] + (reflected[row, column] if strength <= _UNCONFIRMED else 0)
            if present > missing[row, column]:
                strength = (strength if strength > _UNCONFIRMED else min(strength, 0)) - gain
            elif missing[row, column] >= _MIN_POINTS:
                if math.hypot((column + 0.5) * resolution - x, (row + 0.5) * resolution - y) <= near:
                    strength = max(strength, _UNCONFIRMED) + gain
                elif 0 <= strength < _UNCONFIRMED:
                    strength = min(strength + gain, _UNCONFIRMED)
            drop[row, column] = min(max(strength, -_MAX_STRENGTH), _MAX_STRENGTH)
