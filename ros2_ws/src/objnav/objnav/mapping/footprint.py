"""The map cells under a detection: erosion and dilation, as in SkillTron's eq. 3."""

import math

import cv2
import numpy as np

from objnav.core.compiled import Image, Ints, compiled
from objnav.core.config import MappingConfig
from objnav.core.geometry import Array, Mask
from objnav.sensors.view import View

_ROW = 1 << 32
"""A cell's key is its row times this, plus its column."""
_RANGE_BIN = 0.12  # m; an empty bin of this width separates two layers of a mask's points
_LEAST_LAYER = 0.15  # share of the points that a layer needs to be kept


def cells_under(mask: Mask, view: View, config: MappingConfig) -> tuple[Array, Array, Array]:
    """The keys of the cells, in order, a surface point [N, 3] for each, and the heights of all the mask's samples.

    A TV is one cell thick and would not survive erosion in the map, so the mask is eroded in the image.
    """
    reach, stride = max(1, round(config.erosion * view.camera.fx)), view.stride
    image = np.ascontiguousarray(mask, bool).view(np.uint8)
    x, y, width, height = cv2.boundingRect(image)
    top, left = max(y - reach, 0) // stride, max(x - reach, 0) // stride
    box = image[top * stride : y + height + reach, left * stride : x + width + reach]
    eroded = view.sample(cv2.erode(box, np.ones((2 * reach + 1, 2 * reach + 1), np.uint8)))
    window = np.s_[top : top + eroded.shape[0], left : left + eroded.shape[1]]
    selected = np.zeros_like(view.raised)
    selected[window] = eroded.view(bool) & view.raised[window]
    samples = _in_main_layers(np.flatnonzero(selected), view.range, config.max_range)
    keys, points = _dilated_cells(samples, view.dx, view.dy, view.z, view.origin[0], view.origin[1], config.resolution)
    return keys, points, view.z.take(samples)


def cell_keys(points: Array, resolution: float) -> Array:
    """The keys of the cells that hold `points` [N, 2]."""
    return np.floor(points / resolution).astype(np.int64) @ (1, _ROW)


def cell_centres(keys: Array, resolution: float) -> Array:
    rows, columns = np.divmod(keys + _ROW // 2, _ROW)
    return (np.column_stack([columns - _ROW // 2, rows]) + 0.5) * resolution


@compiled
def _in_main_layers(samples: Ints, ranges: Image, max_range: float) -> Array:
    """Keep the samples in the main layers of range. A mask's rim spills on to things before and behind the object."""
    flat, scale = ranges.reshape(-1), 1 / _RANGE_BIN
    counts = np.zeros(int(max_range * scale) + 2, np.int64)
    for sample in samples:
        counts[int(flat[sample] * scale)] += 1
    for index in range(1, len(counts)):  # each bin gets the total of its run of bins that are not empty
        counts[index] += counts[index - 1] if counts[index] else 0
    for index in range(len(counts) - 2, -1, -1):
        counts[index] = max(counts[index], counts[index + 1]) if counts[index] else 0
    kept, count = np.empty(len(samples), np.int64), 0
    for sample in samples:
        kept[count] = sample
        count += counts[int(flat[sample] * scale)] >= _LEAST_LAYER * len(samples)
    return kept[:count]


@compiled
def _dilated_cells(
    samples: Ints, dx: Image, dy: Image, z: Image, x: float, y: float, resolution: float
) -> tuple[Array, Array]:
    """The keys and points of the dilated cells. A point is the mean of its cell's samples, or else a neighbour's."""
    dxs, dys, zs, scale = dx.reshape(-1), dy.reshape(-1), z.reshape(-1), 1 / resolution
    low_x = high_x = low_y = high_y = np.float32(0)
    for sample in samples:
        low_x, high_x = min(low_x, dxs[sample]), max(high_x, dxs[sample])
        low_y, high_y = min(low_y, dys[sample]), max(high_y, dys[sample])
    top, left = math.floor((y + low_y) * scale) - 2, math.floor((x + low_x) * scale) - 2
    height, width = math.floor((y + high_y) * scale) + 3 - top, math.floor((x + high_x) * scale) + 3 - left

    sums, sources, count = np.zeros((height * width, 4)), np.full(height * width, -1, np.int32), 0
    for sample in samples:
        cell = int((y + dys[sample]) * scale - top) * width + int((x + dxs[sample]) * scale - left)
        sums[cell, 0] += dxs[sample]
        sums[cell, 1] += dys[sample]
        sums[cell, 2] += zs[sample]
        sums[cell, 3] += 1
        sources[cell] = cell
    for cell in range(width + 1, (height - 1) * width - 1):
        if sources[cell] == cell:
            for row in range(cell - width, cell + width + 1, width):
                for neighbour in range(row - 1, row + 2):
                    sources[neighbour] = neighbour if sources[neighbour] == neighbour else cell
                    count += 1

    keys, points, count = np.empty(count, np.int64), np.empty((count, 3)), 0
    for cell in range(height * width):
        if sources[cell] >= 0:
            total = sums[sources[cell]]
            keys[count] = (top + cell // width) * _ROW + left + cell % width
            points[count, 0], points[count, 1] = x + total[0] / total[3], y + total[1] / total[3]
            points[count, 2] = total[2] / total[3]
            count += 1
    return keys[:count], points[:count]
