"""Where a grid lies in the world. Cells are (row, column): rows run along y and columns along x."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from objnav.core.compiled import Bytes, Flags, Floats, Points, compiled
from objnav.core.geometry import Array, Mask


@dataclass(frozen=True)
class GridFrame:
    """A rectangle of the one endless lattice whose cell (0, 0) has its corner at the world's origin."""

    resolution: float
    corner: tuple[int, int]
    """The lattice cell that is this grid's cell (0, 0)."""
    shape: tuple[int, int]

    @classmethod
    def around(cls, points: Array, resolution: float, margin: float = 0.0) -> "GridFrame":
        """The smallest grid that holds `points` [N, 2] and `margin` metres round them."""
        left, top = (math.floor((value - margin) / resolution) for value in points.min(axis=0).tolist())
        right, bottom = (math.floor((value + margin) / resolution) + 1 for value in points.max(axis=0).tolist())
        return cls(resolution, (top, left), (bottom - top, right - left))

    @property
    def origin(self) -> Array:
        """x and y of the outer corner of cell (0, 0), as ROS maps give it."""
        return np.array(self.corner[::-1]) * self.resolution

    @property
    def extremes(self) -> Array:
        """[2, 2] centres of the first and the last cell."""
        (top, left), (rows, columns) = self.corner, self.shape
        return np.array([(left + 0.5, top + 0.5), (left + columns - 0.5, top + rows - 0.5)]) * self.resolution

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def part(self, points: Array, margin: float) -> "GridFrame":
        """As much of this grid as lies in the box that holds `points` [N, 2] and `margin` metres round them."""
        box = self.around(points, self.resolution, margin)
        low = [min(max(box.corner[axis], self.corner[axis]), self._end(axis)) for axis in (0, 1)]
        rows, columns = (max(min(box._end(axis), self._end(axis)) - low[axis], 0) for axis in (0, 1))
        return GridFrame(self.resolution, (low[0], low[1]), (rows, columns))

    def cells(self, points: Array) -> Array:
        """The cells [..., 2] that hold `points` [..., 2]. They may lie outside the grid."""
        return np.floor(points[..., 1::-1] / self.resolution).astype(np.intp) - self.corner

    def centres(self, cells: Array) -> Array:
        return ((np.asarray(cells) + self.corner + 0.5) * self.resolution)[..., ::-1]

    def points(self, grid: Mask) -> Array:
        """[N, 2] centres of the true cells, row by row."""
        return _points(np.ascontiguousarray(grid), self.resolution, *self.corner)

    def bounds(self, grid: Mask) -> Array:
        """The `extremes` of the bounding box of the true cells; [0, 2] if there are none."""
        left, top, columns, rows = cv2.boundingRect(grid.view(np.uint8))
        box = GridFrame(self.resolution, (self.corner[0] + top, self.corner[1] + left), (rows, columns))
        return box.extremes if rows else np.empty((0, 2))

    def window(self, inner: "GridFrame") -> tuple[slice, slice]:
        """The part of this grid's arrays that `inner` covers."""
        row, column = inner.corner[0] - self.corner[0], inner.corner[1] - self.corner[1]
        return slice(row, row + inner.shape[0]), slice(column, column + inner.shape[1])

    def widened(self, inner: "GridFrame", values: Array) -> Array:
        """The array `values` of `inner` as one of this grid, with zeros round it."""
        grid = np.zeros(self.shape + values.shape[2:], values.dtype)
        grid[self.window(inner)] = values
        return grid

    def halved(self, cells: Array) -> tuple["GridFrame", Array]:
        """The grid with cells twice as large, and for each the greatest of the uint8 `cells` that it covers."""
        coarse = halved(cells, self.corner[0] % 2, self.corner[1] % 2)
        return GridFrame(2 * self.resolution, (self.corner[0] // 2, self.corner[1] // 2), coarse.shape), coarse

    def holds(self, cells: Array) -> Mask:
        rows, columns = cells[..., 0], cells[..., 1]
        return (rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1])

    def mask(self, points: Array) -> Mask:
        """True in each cell that holds one of `points` [N, 2]."""
        cells = self.cells(points)
        grid = np.zeros(self.shape, bool)
        grid[tuple(cells[self.holds(cells)].T)] = True
        return grid

    def disc(self, centre: Array, radius: float) -> Mask:
        """True in the cells whose centres are within `radius` of `centre`."""
        box = self.part(np.reshape(centre, (1, 2)), radius)
        y, x = ((np.arange(box.corner[axis], box._end(axis)) + 0.5) * self.resolution for axis in (0, 1))
        return self.widened(box, (y[:, None] - centre[1]) ** 2 + (x - centre[0]) ** 2 <= radius**2)

    def lookup(self, grid: Array, points: Array) -> Array:
        """The values at `points` [..., 2]; beyond the edge, those of the nearest cell."""
        flat = np.ascontiguousarray(points[..., :2], float).reshape(-1, 2)
        rows, columns = _nearest_cells(flat, self.resolution, *self.corner, *self.shape)
        return grid[rows.reshape(points.shape[:-1]), columns.reshape(points.shape[:-1])]

    def shortest_near(self, lengths: Array, points: Array, spacing: float) -> Array:
        """The path `lengths` from `points` [N, 2], which may lie up to two `spacing` off the cells that have one."""
        offsets = spacing * np.mgrid[-2:3, -2:3].reshape(2, -1).T
        return (self.lookup(lengths, points[:, None] + offsets) + np.hypot(*offsets.T)).min(axis=1)

    def along_rays(self, grid: Array, origin: Array, headings: Array, ranges: Array) -> Array:
        """`lookup` in a uint8 grid at each of `ranges` [M] along each of `headings` [N], as [N, M]."""
        x, y = (origin - self.origin) / self.resolution
        return _along_rays(np.ascontiguousarray(grid), x, y, headings, ranges / self.resolution)

    def interpolate(self, grid: Array, points: Array) -> Array:
        """The values at `points`, interpolated bilinearly between cell centres."""
        where = points[..., ::-1] / self.resolution - 0.5 - self.corner
        return ndimage.map_coordinates(grid, np.moveaxis(where, -1, 0), order=1, mode="nearest")

    def crosses(self, grid: Mask, starts: Array, ends: Array) -> Mask:
        """Whether each segment passes a true cell. `starts` and `ends` are [N, 2] or [1, 2]."""
        spans = np.asarray(ends - starts, float)
        count = int(math.sqrt((spans * spans).sum(axis=1).max(initial=0)) / self.resolution * 2) + 2
        grid, starts = np.ascontiguousarray(grid, bool), np.asarray(starts, float)
        return _crosses(grid, starts, spans, count, self.resolution, *self.corner)

    def _end(self, axis: int) -> int:
        return self.corner[axis] + self.shape[axis]


def halved(cells: Array, top: int, left: int) -> Array:
    """The greatest value of each 2x2 block, after `top` rows and `left` columns of zeros are put before `cells`."""
    bottom, right = (top + cells.shape[0]) % 2, (left + cells.shape[1]) % 2
    padded = cv2.copyMakeBorder(cells, top, bottom, left, right, cv2.BORDER_CONSTANT, value=0)
    rows = np.maximum(padded[::2], padded[1::2])
    return np.maximum(rows[:, ::2], rows[:, 1::2])


@compiled
def _nearest_index(value: float, resolution: float, first: int, size: int) -> int:
    return min(max(math.floor(value / resolution) - first, 0), size - 1)


@compiled
def _nearest_cells(
    points: Points, resolution: float, top: int, left: int, height: int, width: int
) -> tuple[Array, Array]:
    rows, columns = np.empty(len(points), np.int64), np.empty(len(points), np.int64)
    for index in range(len(points)):
        rows[index] = _nearest_index(points[index, 1], resolution, top, height)
        columns[index] = _nearest_index(points[index, 0], resolution, left, width)
    return rows, columns


@compiled
def _along_rays(grid: Bytes, x: float, y: float, headings: Floats, ranges: Floats) -> Array:
    values = np.empty((len(headings), len(ranges)), np.uint8)
    for ray in range(len(headings)):
        cos, sin = math.cos(headings[ray]), math.sin(headings[ray])
        for index in range(len(ranges)):
            row = min(max(int(y + sin * ranges[index]), 0), grid.shape[0] - 1)
            values[ray, index] = grid[row, min(max(int(x + cos * ranges[index]), 0), grid.shape[1] - 1)]
    return values


@compiled
def _points(grid: Flags, resolution: float, top: int, left: int) -> Array:
    count = 0
    for row in range(grid.shape[0]):
        for column in range(grid.shape[1]):
            count += grid[row, column]
    points, count = np.empty((count, 2)), 0
    for row in range(grid.shape[0]):
        for column in range(grid.shape[1]):
            if grid[row, column]:
                points[count, 0], points[count, 1] = (column + left + 0.5) * resolution, (row + top + 0.5) * resolution
                count += 1
    return points


@compiled
def _crosses(grid: Flags, starts: Points, spans: Points, count: int, resolution: float, top: int, left: int) -> Mask:
    crossed = np.zeros(len(spans), np.bool_)
    for index in range(len(spans) if grid.size else 0):
        x, y = starts[index % len(starts), 0], starts[index % len(starts), 1]
        for sample in range(count):
            share = sample * (1 / (count - 1)) if sample < count - 1 else 1.0
            row = _nearest_index(y + share * spans[index, 1], resolution, top, grid.shape[0])
            if grid[row, _nearest_index(x + share * spans[index, 0], resolution, left, grid.shape[1])]:
                crossed[index] = True
                break
    return crossed
