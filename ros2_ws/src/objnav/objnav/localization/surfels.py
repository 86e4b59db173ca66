"""Surfels: short pieces of upright surface, seen from above. They are the same for a camera at any height."""

import math
from typing import NamedTuple

import numpy as np

from objnav.core.compiled import Flags, Image, Points, Table, compiled
from objnav.core.geometry import Array, Pose
from objnav.core.observation import Scan
from objnav.sensors.view import View

SPACING = 0.1
"""The side, in metres, of the cell that each surfel stands for. So ten of them are about a metre of wall.

Loops in this folder's other files are compiled with it, and with the layout of `SurfelMap`. After changing either,
delete the folder's `__pycache__`.
"""
_HEIGHTS = (0.12, 1.9)  # m; lower points may be floor, and an error in roll shifts higher ones too far
_UPRIGHT_SLOPE = 0.5  # metres of range for each metre of height
_UPRIGHT_SPAN = 0.1  # m of height over which that is measured
_COLUMNS = 160  # at most this many columns of samples are used, and a third as many rows
_LEAST_HEIGHT = 0.2  # m that a surface must rise
_FULL_HEIGHT = 1.0  # m from which it counts fully; lower things are more often moved
_LEAST_POINTS = 3
_THINNESS = 0.12  # variance across a surface, over that along it, up to which it has a direction
_GOOD_RANGE = 3.0  # m at which a surfel counts half, as depth's error grows with range
_SCAN_WEIGHT = 0.6
_CHEST = 0.8  # m; the outline of what is higher than this shows people
_PERSON_WIDTH = 0.8  # m
_APART = 0.35  # m between two points of that outline that are of different things


class Surfels(NamedTuple):
    points: Array
    normals: Array
    """[N, 2] unit vectors, towards the side from which each was seen."""
    weights: Array
    heights: Array
    """The middle of what was seen of each, above the floor."""

    @classmethod
    def of_rows(cls, rows: Array) -> "Surfels":
        return cls(rows[:, :2], rows[:, 2:4], rows[:, 4], rows[:, 5])

    def rows(self) -> Array:
        """All of it as one array [N, 6]."""
        return np.column_stack(self)

    def moved(self, motion: Pose) -> "Surfels":
        """The surfels in the frame in which `motion` is the pose of their own frame."""
        return self._replace(points=motion.to_world(self.points), normals=Pose(0, 0, motion.yaw).to_world(self.normals))

    def take(self, chosen: Array | slice) -> "Surfels":
        return Surfels(*(values[chosen] for values in self))


def surfels_of(view: View) -> Surfels:
    """The surfels of a depth image and of the scan that came with it, in the view's fixed frame."""
    step = max(1, view.z.shape[1] // _COLUMNS)
    samples = _upright_samples(view.dx, view.dy, view.z, view.range, view.raised, step, view.camera.fy / view.stride)
    rows = _fit(_without_people(samples, view.z.shape[1] // step + 1), view.max_range, _LEAST_HEIGHT)
    rows[:, :2] += view.origin[:2]
    if view.scan is not None:
        rows = np.vstack([rows, _scan_rows(view.scan, view.max_range)])
    return Surfels.of_rows(rows)


def _scan_rows(scan: Scan, max_range: float) -> Array:
    heights = np.full(len(scan.ends), scan.origin[2]) if scan.heights is None else scan.heights
    offsets = scan.ends - scan.origin[:2]
    is_hit = (np.hypot(*offsets.T) < max_range) & (heights > scan.origin[2] / 2)
    rows = _fit(np.column_stack([offsets, heights])[is_hit], max_range, 0.0)
    rows[:, :2] += scan.origin[:2]
    rows[:, 4] = _SCAN_WEIGHT
    return rows


@compiled
def _upright_samples(dx: Image, dy: Image, z: Image, ranges: Image, raised: Flags, step: int, focal: float) -> Array:
    """[N, 4] the offset from the camera, height and column of each sample with surface straight above or below it."""
    rows, columns = z.shape
    samples, count = np.empty(((rows // (2 * step) + 1) * (columns // step + 1), 4)), 0
    for row in range(0, rows, 2 * step):
        for column in range(0, columns, step):
            if raised[row, column] and _HEIGHTS[0] < z[row, column] < _HEIGHTS[1]:
                span = min(max(int(_UPRIGHT_SPAN * focal / ranges[row, column]), 2), rows // 4)
                other = row - span if row >= span else row + span
                run = math.hypot(dx[other, column] - dx[row, column], dy[other, column] - dy[row, column])
                if raised[other, column] and run < _UPRIGHT_SLOPE * abs(z[other, column] - z[row, column]):
                    samples[count, 0], samples[count, 1] = dx[row, column], dy[row, column]
                    samples[count, 2], samples[count, 3] = z[row, column], column // step
                    count += 1
    return samples[:count]


@compiled
def _without_people(samples: Table, columns: int) -> Array:
    """[N, 3] the samples less those of anything that is tall and narrow, and stands before what is on both its sides.

    Someone who walks ahead of the robot would otherwise drag its pose along.
    """
    outline, ranges = np.zeros((columns, 2)), np.full(columns, np.inf)
    for x, y, z, place in samples:
        if z > _CHEST and math.hypot(x, y) < ranges[int(place)]:
            outline[int(place), 0], outline[int(place), 1], ranges[int(place)] = x, y, math.hypot(x, y)
    seen, hidden_until = np.flatnonzero(np.isfinite(ranges)), np.zeros(columns)
    first, is_before = 0, len(seen) > 0 and seen[0] > 1
    for last in range(len(seen)):
        own, following = seen[last], seen[min(last + 1, len(seen) - 1)]
        step = math.hypot(outline[following, 0] - outline[own, 0], outline[following, 1] - outline[own, 1])
        if following != own and step < _APART:
            continue
        has_gap = following - own > columns // 20
        is_free = own < columns - 3 if following == own else has_gap or ranges[following] > ranges[own]
        width = math.hypot(outline[seen[first], 0] - outline[own, 0], outline[seen[first], 1] - outline[own, 1])
        if is_before and is_free and width < _PERSON_WIDTH:
            hidden_until[max(seen[first] - 1, 0) : own + 2] = ranges[seen[first : last + 1]].max() + _APART
        first, is_before = last + 1, has_gap or ranges[following] < ranges[own]
    kept, count = np.empty((len(samples), 3)), 0
    for x, y, z, place in samples:
        if x * x + y * y > hidden_until[int(place)] ** 2:
            kept[count, 0], kept[count, 1], kept[count, 2] = x, y, z
            count += 1
    return kept[:count]


@compiled
def _fit(samples: Points, max_range: float, least_height: float) -> Array:
    """A row of `Surfels` for each cell whose samples, with its neighbours', lie on a line. The sensor is at zero."""
    half = int(max_range / SPACING) + 3
    side = 2 * half + 1
    slots, count = np.zeros(side * side, np.int32), 0
    cells, sums = np.empty(len(samples) + 1, np.int64), np.empty((len(samples) + 1, 8))
    sums[0] = 0.0  # slot 0 stands for every empty cell
    for x, y, z in samples:
        cell = int(y / SPACING + half) * side + int(x / SPACING + half)
        if not slots[cell]:
            count += 1
            slots[cell], cells[count], sums[count] = count, cell, 0.0
            sums[count, 6] = sums[count, 7] = z
        own = sums[slots[cell]]
        for index, value in enumerate((1.0, x, y, x * x, x * y, y * y)):
            own[index] += value
        own[6], own[7] = min(own[6], z), max(own[7], z)

    rows, kept, near = np.empty((count, 6)), 0, np.empty(6)
    for slot in range(1, count + 1):
        own = sums[slot]
        near[:] = 0.0
        for row in range(cells[slot] - side, cells[slot] + side + 1, side):
            for cell in range(row - 1, row + 2):
                for index in range(6):
                    near[index] += sums[slots[cell], index]
        if own[7] - own[6] < least_height or near[0] < max(_LEAST_POINTS, 1.2 * own[0]):
            continue
        x, y = near[1] / near[0], near[2] / near[0]
        xx, xy, yy = near[3] / near[0] - x * x, near[4] / near[0] - x * y, near[5] / near[0] - y * y
        spread = math.hypot(xx - yy, 2 * xy)
        if xx + yy - spread >= _THINNESS * (xx + yy + spread):
            continue
        along = math.atan2(2 * xy, xx - yy) / 2
        nx, ny = -math.sin(along), math.cos(along)
        if nx * x + ny * y > 0:
            nx, ny = -nx, -ny
        # Along the surface it lies in its own cell; across it, on the line, which noise and cell borders do not bias.
        across = (own[1] / own[0] - x) * nx + (own[2] / own[0] - y) * ny
        x, y = own[1] / own[0] - across * nx, own[2] / own[0] - across * ny
        weight = min((own[7] - own[6]) / _FULL_HEIGHT, 1.0) / (1 + ((x * x + y * y) / _GOOD_RANGE**2))
        for index, value in enumerate((x, y, nx, ny, weight, (own[6] + own[7]) / 2)):
            rows[kept, index] = value
        kept += 1
    return rows[:kept]
