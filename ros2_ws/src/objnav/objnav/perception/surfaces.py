"""Finds the walls and the level surfaces in a depth image."""

from functools import cached_property

import cv2
import numpy as np

from objnav.core.geometry import Array, Mask
from objnav.sensors.view import View

CELL = 0.04
"""The side, in metres, of the bird's-eye cells in which points are grouped."""
_ABOVE_FURNITURE = 2.2  # m; what is upright at this height is a wall
_ABOVE_WORKTOPS = 1.1  # m
_UPRIGHT_ROWS = 5  # samples above and below a point over which it must be upright
_UPRIGHT_SLOPE = 0.3  # metres of range for each metre of height
_TOP_SHARE = 0.3
"""The share of the image in which a column's first reading counts as its top. Depth may not fill the corners."""
_WALL_THICKNESS = (0.06, 0.012)  # m, and m for each metre of range
_RECESS = (0.35, 1.0)  # m; a window's is shallower, and what is seen through one is further
_LEVEL_SLOPE = 0.25  # metres of height for each metre of range
_LEVEL_HEIGHTS = (0.2, 1.4)  # m


class Surfaces:
    """Masks have the shape of the view's samples."""

    def __init__(self, view: View) -> None:
        self.view = view
        self._side = 2 * (half := int(view.max_range / CELL) + 2) + 1
        columns, rows = (np.where(view.raised, d * (1 / CELL) + half, 0).astype(np.int32) for d in (view.dx, view.dy))
        self.cells: Array = rows * self._side + columns
        """Each raised sample's cell in a bird's-eye grid round the camera, as a flat index."""

    def plan(self, selected: Mask) -> Array:
        """The bird's-eye grid, as uint8, with 1 under the selected samples."""
        grid = np.zeros((self._side, self._side), np.uint8)
        grid.reshape(-1)[self.cells[selected]] = 1
        return grid

    @cached_property
    def walls(self) -> Mask:
        """What stands in line with an upright surface that rises above all furniture, or out of the image.

        So a wardrobe is a wall from near, where its top is not seen, and an object from further away. What
        stands under a wall cupboard is no wall, as the camera sees into the recess above it. The back of that is.
        """
        view = self.view
        rise, run = (_change(values, _UPRIGHT_ROWS) for values in (view.z, view.range))
        is_high, top = view.z > _ABOVE_FURNITURE, round(_TOP_SHARE * len(view.z))
        is_high[:top] |= view.valid[:top].cumsum(axis=0, dtype=np.int16) <= 2 * _UPRIGHT_ROWS
        # For each sample, how far the nearest and the furthest surface above it in the image are from it.
        overhang = view.range - np.minimum.accumulate(np.where(view.raised, view.range, np.float32(np.inf)), axis=0)
        recess = np.maximum.accumulate(np.where(view.raised, view.range, np.float32(0)), axis=0) - view.range
        is_low = view.z < _ABOVE_WORKTOPS
        is_high |= _is_recess(overhang) & ~is_low
        seeds = view.raised & is_high & (run < _UPRIGHT_SLOPE * rise)
        distances = cv2.distanceTransform(1 - self.plan(seeds), cv2.DIST_L2, cv2.DIST_MASK_3).take(self.cells) * CELL
        thickness, growth = _WALL_THICKNESS
        return view.raised & (distances <= thickness + growth * view.range) & ~(_is_recess(recess) & is_low)

    @cached_property
    def furniture(self) -> Mask:
        """All that is neither floor, wall nor ceiling."""
        return self.view.raised & ~self.walls & (self.view.z < _ABOVE_FURNITURE)

    @cached_property
    def level(self) -> Mask:
        """The tops of furniture on which things can lie."""
        view, (low, high) = self.view, _LEVEL_HEIGHTS
        # The shorter span finds a top that is seen at a grazing angle, and the longer one a top with noisy depth.
        fine, coarse = (_change(view.z, rows) < _LEVEL_SLOPE * _change(view.range, rows) for rows in (1, 4))
        is_level = cv2.morphologyEx((fine | coarse).view(np.uint8), cv2.MORPH_OPEN, np.ones((1, 7), np.uint8)).view(
            bool
        )
        return self.furniture & is_level & (view.z > low) & (view.z < high)


def without_pinholes(depth: Array) -> Array:
    """The depth with its thinnest holes filled. Aligning depth with colour leaves a mesh of them."""
    readings = np.nan_to_num(depth, nan=0.0, posinf=0.0, neginf=0.0)
    closed = cv2.morphologyEx(readings, cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8))
    return np.where(readings > 0, readings, closed)


def _is_recess(depths: Array) -> Mask:
    return (depths > _RECESS[0]) & (depths < _RECESS[1])


def _change(values: Array, rows: int) -> Array:
    """The size of the difference between the samples so many rows above and below each."""
    padded = cv2.copyMakeBorder(values, rows, rows, 0, 0, cv2.BORDER_REPLICATE)
    return cv2.absdiff(padded[2 * rows :], padded[: -2 * rows])
