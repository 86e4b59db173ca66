"""Where a grid lies in the world. Cells are (row, column): rows run along y and columns along x."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from objnav.geometry import Array, Mask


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
        low = np.floor((points.min(axis=0) - margin) / resolution).astype(int)
        high = np.floor((points.max(axis=0) + margin) / resolution).astype(int) + 1
        return cls(resolution, (int(low[1]), int(low[0])), (int(high[1] - low[1]), int(high[0] - low[0])))

    @property
    def origin(self) -> Array:
        """x and y of the outer corner of cell (0, 0), as ROS maps give it."""
        return np.array(self.corner[::-1]) * self.resolution

    @property
    def extremes(self) -> Array:
        """[2, 2] centres of the first and the last cell."""
        return self.centres(np.array([(0, 0), np.subtract(self.shape, 1)]))

    def cells(self, points: Array) -> Array:
        """The cells [..., 2] that hold `points` [..., 2]. They may lie outside the grid."""
        return np.floor(points[..., 1::-1] / self.resolution).astype(np.intp) - self.corner

    def centres(self, cells: Array) -> Array:
        return ((np.asarray(cells) + self.corner + 0.5) * self.resolution)[..., ::-1]

    def window(self, inner: "GridFrame") -> tuple[slice, slice]:
        """The part of this grid's arrays that `inner` covers."""
        row, column = np.subtract(inner.corner, self.corner)
        return slice(row, row + inner.shape[0]), slice(column, column + inner.shape[1])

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
        x, y = self.extremes[0] - centre
        rows, columns = np.ogrid[: self.shape[0], : self.shape[1]]
        return (y + rows * self.resolution) ** 2 + (x + columns * self.resolution) ** 2 <= radius**2

    def lookup(self, grid: Array, points: Array) -> Array:
        """The values at `points` [..., 2]; beyond the edge, those of the nearest cell."""
        cells = self.cells(points)
        return grid[cells[..., 0].clip(0, self.shape[0] - 1), cells[..., 1].clip(0, self.shape[1] - 1)]

    def interpolate(self, grid: Array, points: Array) -> Array:
        """Like `lookup`, but bilinear between cell centres."""
        where = points[..., ::-1] / self.resolution - 0.5 - self.corner
        return ndimage.map_coordinates(grid, np.moveaxis(where, -1, 0), order=1, mode="nearest")

    def crosses(self, grid: Mask, starts: Array, ends: Array) -> Mask:
        """Whether each segment passes a true cell. `starts` and `ends` are [N, 2] or [1, 2]."""
        spans = ends - starts
        count = int(np.linalg.norm(spans, axis=1).max(initial=0) / self.resolution * 2) + 2
        points = starts[:, None] + np.linspace(0, 1, count)[:, None] * spans[:, None]
        return np.asarray(self.lookup(grid, points).any(axis=1))
