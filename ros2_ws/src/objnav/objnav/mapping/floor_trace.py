"""Follows the floor up each column of a depth image, and tells for each cell what the view shows in its place.

Heights count from the floor just before a sample, and not from one plane. So a ramp is floor, and a step of more than
`mapping.floor_tolerance` is an obstacle or a gap at any range.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from objnav.core.compiled import Bytes, Flags, Floats, Image, OutImage, Table, compiled
from objnav.core.geometry import Array, Mask
from objnav.mapping.grid import GridFrame
from objnav.sensors.view import NEAREST_DEPTH, View

STEEPEST_RAMP = 0.125  # rise over run; a wheelchair ramp has 1 in 12
EDGE_SHARE = 0.6
"""The share of the floor's tolerance that holds right after level floor, where no error of tilt needs allowing for."""
_EDGE_RUN = 0.2  # m from level floor within which that holds
_LEVEL_ERROR = 0.008  # m within which a sample confirms the floor's level
_NOISE = 0.003  # m of noise in a height, for each metre of range and of the camera's height
_LEAST_RIM = 0.01  # m of an upright face that show a floor's thickness
_RIM_ROWS = 8  # rows after a gap within which the floor must be level again
_GAP_RANGE = 3.5  # m within which missing floor is mapped
_LEAST_HOLE = 0.035  # share of the image's width; smaller holes in the depth are the sensor's noise
_HOLE_DEPTH = 0.3
"""Metres of a hole in the depth that are marked. The rest may be the shadow of something black."""
_TOO_NEAR = np.array([0.3, 0.45, 0.6])  # m
_BRIDGED_ROWS = 4  # without a reading, over which a gap is taken to go on
_UNREAD, _RAISED, _GAP, _FLOOR, _JOINED_FLOOR = range(5)
"""What a sample shows. Joined floor has nothing between it and the floor of the sample before."""


class FloorTrace(NamedTuple):
    raised: Mask
    """The samples in range that are above the floor."""
    floor: Array
    """For each cell, how many rays have shown floor there."""
    gap: Array
    """How many have gone through the floor there, or were reflected by it."""
    hole: Array
    """How many should have met the floor there, and gave no reading."""
    level: Array
    """The floor's height above the base's, where `floor` has a count."""
    gap_rays: Array
    """[N, 6] for each ray through a gap, where it crosses the floor and where it ends."""
    is_inner_ray: Mask
    """[N] whether its neighbours go through the gap too. At an edge, a reading may be a mixture of two surfaces."""
    rims: Array
    """[N, 2, 2] the near and far ends of the gaps whose far side shows the floor's thickness. Gloss has none."""
    too_near: Array
    """[N, 2] places before the camera at which something may hide the floor that is too near to measure."""


def open_columns(view: View) -> Mask:
    """[1, W] the columns with a reading below the camera's height. Before the others, something stands too near."""
    return np.asarray((view.valid & (view.z < np.float32(view.origin[2]))).any(axis=0, keepdims=True))


def trace_floor(view: View, frame: GridFrame, obstacles: Mask, uneven: Mask, slope: float) -> FloorTrace:
    """Trace the floor over the grid `frame`, up and down slopes of at most `slope`.

    A column begins at the base's level, unless it begins on a cell that is known to be `uneven` floor, or on floor that
    slopes on from that of the next column.
    """
    config, samples = view.config, (view.dx, view.dy, view.z, view.range)
    eye = np.array([*(view.origin[:2] - frame.origin), view.origin[2], frame.resolution])
    row_angle = view.stride / view.camera.fy
    firsts = _first_levels(*samples, view.valid, eye, uneven, config.floor_tolerance, slope)
    kinds, levels = _follow(
        view.z, view.range, view.valid, firsts, eye, row_angle, config.floor_tolerance, config.floor_slope, slope
    )
    floor, level, gap, hole = np.zeros((4, *frame.shape), np.float32)
    _vote_floor(
        floor, level, kinds, levels, view.dx, view.dy, view.range, eye, config.max_range, config.floor_tolerance / 2
    )
    inner = cv2.erode((kinds == _GAP).view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
    gap_rays, is_inner = _vote_gaps(gap, kinds, inner, levels, *samples, eye)
    gap_rays += np.tile(np.append(view.origin[:2], 0), 2)
    rims = view.origin[:2] + _rims(kinds, levels, *samples, eye)
    side = round(_LEAST_HOLE * view.unread.shape[1]) | 1
    holes = cv2.morphologyEx(view.unread.view(np.uint8), cv2.MORPH_OPEN, np.ones((side, side), np.uint8)).view(bool)
    hidden = _vote_holes(hole, kinds, levels, holes, open_columns(view), view.ray_matrix, eye, obstacles)
    too_near = view.origin[:2] + (_TOO_NEAR[:, None, None] * hidden).reshape(-1, 2)
    raised = (kinds == _RAISED) & (view.range <= np.float32(config.max_range))
    return FloorTrace(raised, floor, gap, hole, level / np.maximum(floor, 1), gap_rays, is_inner, rims, too_near)


# Below, `eye` holds the camera's x and y from the outer corner of the grid, its height, and the side of a cell. Other
# places are relative to the camera. Rows are taken from the bottom of the image up, and so from near to far.


@compiled
def _flag_at(flags: Flags, eye: Floats, x: float, y: float) -> bool:
    row, column = math.floor((eye[1] + y) / eye[3]), math.floor((eye[0] + x) / eye[3])
    return bool(0 <= row < flags.shape[0] and 0 <= column < flags.shape[1] and flags[row, column])


@compiled
def _is_behind(obstacles: Flags, eye: Floats, x: float, y: float) -> bool:
    count, is_behind = int(2 * math.hypot(x, y) / eye[3]) + 1, False
    for index in range(count):
        is_behind |= _flag_at(obstacles, eye, x * index / count, y * index / count)
    return is_behind


@compiled
def _vote(votes: OutImage, eye: Floats, x0: float, y0: float, x1: float, y1: float, weight: float) -> None:
    """Adds `weight` to the cells along a line, whose first end has been counted before."""
    scale = 1 / eye[3]
    count = int(2 * max(abs(x1 - x0), abs(y1 - y0)) * scale) + 1
    x, y = (eye[0] + x1) * scale, (eye[1] + y1) * scale
    for _ in range(count):
        if 0 <= y < votes.shape[0] and 0 <= x < votes.shape[1]:
            votes[int(y), int(x)] += weight
        if count > 1:
            x, y = x + (x0 - x1) * scale / count, y + (y0 - y1) * scale / count


@compiled
def _first_levels(
    dx: Image, dy: Image, z: Image, ranges: Image, valid: Flags, eye: Floats, uneven: Flags,
    tolerance: float, slope: float,
) -> Array:  # fmt: skip
    """The floor's height where each column begins. It is followed sideways, as `_follow` does along a column."""
    count = z.shape[1]
    x, y, known = np.zeros(count), np.zeros(count), np.zeros(count)
    heights, levels = np.full(count, np.inf), np.full(count, np.nan)
    for u in range(count):
        v = z.shape[0] - 1
        while v and not valid[v, u]:
            v -= 1
        if valid[v, u] and abs(z[v, u]) < slope * ranges[v, u]:
            x[u], y[u], above = dx[v, u], dy[v, u], max(v - z.shape[0] // 30, 0)
            # Along a row, the face of a step may fall as gently as a ramp. Along a column it does not.
            if valid[above, u] and abs(z[above, u] - z[v, u]) < 2 * slope * (ranges[above, u] - ranges[v, u]):
                heights[u] = z[v, u]
            if abs(heights[u]) < EDGE_SHARE * tolerance:
                levels[u] = heights[u]
            share = eye[2] / (eye[2] - z[v, u])  # a ray into a drop may end under the floor beyond it
            if _flag_at(uneven, eye, x[u], y[u]) and _flag_at(uneven, eye, share * x[u], share * y[u]):
                known[u] = z[v, u]
    for start, step in ((0, 1), (count - 1, -1)):
        last = -1
        for u in range(start, start + step * count, step):
            if last >= 0 and math.isnan(levels[u]):
                run, rise = math.hypot(x[u] - x[last], y[u] - y[last]), heights[u] - levels[last]
                if run < _EDGE_RUN and abs(rise) < EDGE_SHARE * tolerance:
                    levels[u] = levels[last] + max(-slope * run, min(slope * run, rise))
            if not math.isnan(levels[u]):
                last = u
    return np.where(np.isnan(levels), known, levels)


@compiled
def _follow(
    z: Image, ranges: Image, valid: Flags, firsts: Floats, eye: Floats,
    row_angle: float, tolerance: float, tilt: float, slope: float,
) -> tuple[Array, Array]:  # fmt: skip
    """What each sample shows, and the floor's height at it."""
    kinds, levels = np.zeros(z.shape, np.uint8), np.zeros(z.shape, np.float32)
    for u in range(z.shape[1]):
        level, reach, is_level = firsts[u], 0.0, False  # the floor's height where it was last seen, and that range
        last, last_row = _UNREAD, 0
        for v in range(z.shape[0] - 1, -1, -1):
            levels[v, u] = level
            if not valid[v, u]:
                continue
            height, distance = z[v, u], ranges[v, u]
            rise, run = height - level, max(distance - reach, 0.0)
            is_edge = is_level and run < _EDGE_RUN and rise > EDGE_SHARE * tolerance + _NOISE * distance * eye[2]
            if is_edge or rise > tolerance + tilt * distance:
                kinds[v, u] = last = _RAISED
                continue
            spacing = row_angle * (reach * reach / eye[2] + eye[2])  # between rows, on a level floor
            if -rise > tolerance + tilt * run + slope * min(spacing, run) / 2 and height < eye[2]:
                kinds[v, u] = last = _GAP
                continue
            joins = last >= _FLOOR and last_row - v <= 2 and run < 3 * spacing + eye[3] and abs(rise) < tolerance
            if last >= _FLOOR:
                level += max(-slope * run, min(slope * run, rise))
            is_level = abs(height - level) < _LEVEL_ERROR or (is_level and run < eye[3])
            kinds[v, u] = last = _JOINED_FLOOR if joins else _FLOOR
            levels[v, u], reach, last_row = level, max(reach, distance), v
    return kinds, levels


@compiled
def _vote_floor(
    votes: OutImage, level_sums: OutImage, kinds: Bytes, levels: Image, dx: Image, dy: Image, ranges: Image,
    eye: Floats, max_range: float, least_level: float,
) -> None:  # fmt: skip
    last_x, last_y = np.zeros(kinds.shape[1]), np.zeros(kinds.shape[1])
    for v in range(kinds.shape[0] - 1, -1, -1):
        for u in range(kinds.shape[1]):
            if kinds[v, u] < _FLOOR:
                continue
            x1, y1 = float(dx[v, u]), float(dy[v, u])
            x0, y0 = (last_x[u], last_y[u]) if kinds[v, u] == _JOINED_FLOOR else (x1, y1)
            last_x[u], last_y[u] = x1, y1
            if ranges[v, u] <= max_range:
                _vote(votes, eye, x0, y0, x1, y1, 1.0)
                if abs(levels[v, u]) > least_level:
                    _vote(level_sums, eye, x0, y0, x1, y1, float(levels[v, u]))


@compiled
def _vote_gaps(
    votes: OutImage, kinds: Bytes, inner: Flags, levels: Image,
    dx: Image, dy: Image, z: Image, ranges: Image, eye: Floats,
) -> tuple[Array, Mask]:  # fmt: skip
    """Votes where rays cross the floor. Gives those rays, and which of them are `inner`."""
    rays, count = np.empty((np.count_nonzero(kinds == _GAP), 6)), 0
    is_inner = np.empty(len(rays), np.bool_)
    for u in range(kinds.shape[1] if len(rays) else 0):
        is_in_gap, last_x, last_y, last_row = False, 0.0, 0.0, 0
        for v in range(kinds.shape[0] - 1, -1, -1):
            is_in_gap &= last_row - v <= _BRIDGED_ROWS + 1
            if kinds[v, u] == _GAP:
                share = (eye[2] - levels[v, u]) / (eye[2] - z[v, u])
                x, y = share * dx[v, u], share * dy[v, u]
                if share * ranges[v, u] < _GAP_RANGE:
                    _vote(votes, eye, last_x if is_in_gap else x, last_y if is_in_gap else y, x, y, 1.0)
                    rays[count, 0], rays[count, 1], rays[count, 2] = x, y, levels[v, u]
                    rays[count, 3], rays[count, 4], rays[count, 5] = dx[v, u], dy[v, u], z[v, u]
                    is_inner[count], count = inner[v, u], count + 1
                is_in_gap, last_x, last_y, last_row = True, x, y, v
            elif is_in_gap and kinds[v, u] != _UNREAD:
                is_in_gap = False
                # The rays that meet the top of a gap's far side end so little below the floor that they pass for it.
                if kinds[v, u] >= _FLOOR and math.hypot(last_x, last_y) < ranges[v, u] < _GAP_RANGE:
                    _vote(votes, eye, last_x, last_y, float(dx[v, u]), float(dy[v, u]), 1.0)
    return rays[:count], is_inner[:count]


@compiled
def _is_level(kinds: Bytes, z: Image, ranges: Image, v: int, u: int, level: float) -> bool:
    """Whether three samples from row `v` up show floor at that level, and not the foot of a wall."""
    is_level = v >= 2 and ranges[v - 2, u] - ranges[v, u] > 2 * abs(z[v - 2, u] - z[v, u])
    for row in range(max(v - 2, 0), v + 1):
        is_level &= kinds[row, u] >= _FLOOR and abs(z[row, u] - level) < _LEVEL_ERROR
    return is_level


@compiled
def _rims(kinds: Bytes, levels: Image, dx: Image, dy: Image, z: Image, ranges: Image, eye: Floats) -> Array:
    """The two ends [N, 2, 2] of each gap that ends at a face which rises to the floor, where the floor goes on."""
    ends, count = np.empty((kinds.shape[1], 2, 2)), 0
    for u in range(kinds.shape[1]):
        first, last, foot = -1, -1, -1  # the gap's rows, and the next one with a reading
        for v in range(kinds.shape[0] - 1, -1, -1):
            if kinds[v, u] == _GAP:
                first, last, foot = v if foot >= 0 or not 0 <= last - v <= _BRIDGED_ROWS + 1 else first, v, -1
            elif last < 0 or kinds[v, u] == _UNREAD:
                continue
            elif foot < 0:
                foot = v
            elif last - v <= _RIM_ROWS and ranges[v, u] < _GAP_RANGE and kinds[foot, u] >= _FLOOR:
                is_face = z[v, u] - z[foot, u] > _LEAST_RIM + _NOISE * ranges[v, u]
                # The face is at the floor's edge. A mirror image rises to the floor further away, and a rug nearer.
                run, noise = ranges[v, u] - ranges[foot, u], _NOISE * ranges[v, u] ** 2
                is_at_edge = -noise < run < ranges[max(v - 2, 0), u] - ranges[v, u] + noise
                if is_face and is_at_edge and _is_level(kinds, z, ranges, v, u, levels[last, u]):
                    share = (eye[2] - levels[first, u]) / (eye[2] - z[first, u])
                    ends[count, 0, 0], ends[count, 0, 1] = share * dx[first, u], share * dy[first, u]
                    ends[count, 1, 0], ends[count, 1, 1], count = dx[foot, u], dy[foot, u], count + 1
                    break
    return ends[:count]


@compiled
def _vote_holes(
    votes: OutImage, kinds: Bytes, levels: Image, holes: Flags, is_open: Flags,
    rays: Table, eye: Floats, obstacles: Flags,
) -> Array:  # fmt: skip
    """Votes where the floor should have been read. Gives the directions [N, 2] in which even the nearest was not."""
    hidden, count = np.empty((kinds.shape[1], 2)), 0
    for u in range(kinds.shape[1] if holes.any() else 0):
        begin, last_x, last_y, is_first, expects_floor = -1.0, 0.0, 0.0, True, True
        for v in range(kinds.shape[0] - 1, -1, -1):
            if kinds[v, u] != _UNREAD:
                begin, is_first, expects_floor = -1.0, False, kinds[v, u] != _RAISED
            if not (holes[v, u] and expects_floor):
                continue
            depth = (levels[v, u] - eye[2]) / (rays[2, 0] * u + rays[2, 1] * v + rays[2, 2])
            if not NEAREST_DEPTH < depth < np.inf:
                continue
            x = depth * (rays[0, 0] * u + rays[0, 1] * v + rays[0, 2])
            y = depth * (rays[1, 0] * u + rays[1, 1] * v + rays[1, 2])
            distance = math.hypot(x, y)
            if begin < 0:
                begin, last_x, last_y = distance, x, y
                expects_floor = not (is_first and _is_behind(obstacles, eye, x, y))
            if expects_floor and is_first and distance >= begin + _HOLE_DEPTH:
                hidden[count, 0], hidden[count, 1], count = x / distance, y / distance, count + 1
            expects_floor = expects_floor and distance < min(begin + _HOLE_DEPTH, _GAP_RANGE)
            if expects_floor and is_open[0, u]:
                _vote(votes, eye, last_x, last_y, x, y, 1.0)
                last_x, last_y = x, y
    return hidden[:count]
