"""How far the base has advanced between two depth images, measured on the surfaces that face it. It needs no map."""

import math
from typing import NamedTuple

import numpy as np

from objnav.core.geometry import Array, Pose
from objnav.sensors.view import View

_COLUMNS = 40  # of samples across the image
_FACING = 0.5  # least cosine between a surface's normal and both the line of sight and the base's heading
_FARTHEST = 8.0  # m
_SAME_DEPTH = 0.01  # m
_TOLERANCE = 0.025  # m by which a near sample may differ from the others
_TOLERANCE_GROWTH = 0.004  # m for each square metre of range, as a stereo camera's noise grows
_LEAST_SAMPLES = 20
_LEAST_WIDTH = 0.75
"""Metres of surface that must agree. A person who walks ahead, or a part of the robot itself, is narrower."""
_NEAR_WALL = 0.6  # share of the image that a surface must fill instead, if it is so near that the image cuts it off


class Advance(NamedTuple):
    distance: float
    """Metres along the heading, by the median sample. NaN if the images have too little in common."""
    agreement: float
    """The share of the samples that show this distance; NaN likewise."""
    range: float
    """The range within which they are wide enough to be the room itself; inf if they are not."""


class FacingSurfaces:
    """Samples of one view's surfaces, relative to the base. Floors and side walls look the same after a step."""

    def __init__(self, view: View, sensor_limit: float) -> None:
        """`sensor_limit` is the greatest depth so far. Some sensors give that for all that is further away."""
        step, mount = max(1, view.valid.shape[1] // _COLUMNS), view.camera.base_from_optical
        grid = np.s_[::step, ::step]
        places = view.base.to_local(np.dstack([view.dx[grid], view.dy[grid]]) + view.origin[:2])
        points = np.where(view.valid[grid][..., None], np.dstack([places, view.z[grid]]), np.nan)
        rays = points - mount[:3, 3]
        depths = rays @ mount[:3, 2]
        self.sensor_limit = float(np.nanmax(depths, initial=sensor_limit))

        normals = np.cross(points[1:-1, 2:] - points[1:-1, :-2], points[2:, 1:-1] - points[:-2, 1:-1])
        points, depths, rays = points[1:-1, 1:-1], depths[1:-1, 1:-1], rays[1:-1, 1:-1]
        ranges, least = np.linalg.norm(rays, axis=2), _FACING * np.linalg.norm(normals, axis=2)
        along_ray = np.einsum("ijk,ijk->ij", normals, rays)
        is_measured = (depths < max(view.max_range, self.sensor_limit) - _SAME_DEPTH) & (depths < _FARTHEST)
        kept = is_measured & (np.abs(normals[..., 0]) > least) & (np.abs(along_ray) > least * ranges)
        self._points, self._depths, self._columns = points[kept], depths[kept], np.nonzero(kept)[1]
        self._advance_per_depth = -along_ray[kept] / (depths[kept] * normals[kept, 0])
        self._grid_shape = kept.shape
        self._column_angle = step * view.stride / view.camera.fx

    def advance_to(self, view: View, turn: float) -> Advance:
        """The advance up to a later view, if the base has turned by `turn` radians in between."""
        places = view.base.compose(Pose(0.0, 0.0, -turn)).to_world(self._points[:, :2])
        advances = self._advance_per_depth * view.seen_past(np.column_stack([places, self._points[:, 2]]))
        is_seen = np.isfinite(advances)
        if np.count_nonzero(is_seen) < _LEAST_SAMPLES:
            return Advance(math.nan, math.nan, math.inf)
        advances, depths, columns = advances[is_seen], self._depths[is_seen], self._columns[is_seen]
        distance = float(np.median(advances))
        agrees = np.abs(advances - distance) < _TOLERANCE + _TOLERANCE_GROWTH * depths**2
        return Advance(distance, float(agrees.mean()), self._range_of_width(agrees, depths, columns))

    def _range_of_width(self, agrees: Array, depths: Array, columns: Array) -> float:
        """Add up the widths of the columns in which most samples agree, the nearest first, until there is enough."""
        height, width = self._grid_shape
        votes = np.bincount(columns, agrees, width)
        if votes.sum() > _NEAR_WALL * height * width and max(votes[0], votes[-1]) > height / 2:
            return float(depths[agrees].max())
        chosen = votes > np.bincount(columns, None, width) / 2
        ranges = np.sort(np.bincount(columns, agrees * depths, width)[chosen] / votes[chosen])
        widths = self._column_angle * (ranges.cumsum() + ranges)  # a normal needs the columns on both sides too
        return float(ranges[widths >= _LEAST_WIDTH].min(initial=math.inf))
