"""Depth images fused into a truncated signed distance field (Curless and Levoy), and the surface of that."""

from collections.abc import Sequence

import fast_simplification
import numpy as np
from scipy import ndimage, sparse
from skimage.measure import marching_cubes

from objnav.core import limits
from objnav.core.compiled import Floats, Image, Ints, OutVectors, Table, compiled
from objnav.core.errors import InputError
from objnav.core.geometry import Array, Mask
from objnav.mapping.grid import GridFrame
from objnav_sim.scanning.keyframes import Keyframe

_FINEST_VOXEL = 0.02  # m
_COARSEST_VOXEL = 0.04  # m
_HEIGHTS = (-0.3, 3.2)  # m
_TRUNCATION = 3  # voxels
_FREE_SPACE_WEIGHT = 0.2
"""Of a ray that passes far from any surface. It is less than 1, so that thin things outlast small errors of pose."""
_LEAST_PART = 60  # vertices; a smaller part that floats is noise
_TRIANGLES = 70_000
"""The fewest that a surface is reduced to. A software rasteriser draws 1000 in about a millisecond."""
_TRIANGLES_PER_AREA = 130  # for each square metre of a larger surface
_OVERHEAD = 2.1  # m


class Volume:
    """Its arrays are [rows, columns, levels], over the plan `frame`."""

    def __init__(self, keyframes: Sequence[Keyframe]) -> None:
        seen = [np.vstack([each.eye, each.points(4)]) for each in keyframes]
        boxes = np.array([(points.min(axis=0), points.max(axis=0)) for points in seen])
        corners = boxes.reshape(-1, 3)[:, :2]
        space = float((np.ptp(corners, axis=0) + 1).prod() * np.ptp(_HEIGHTS))
        self.voxel = max(_FINEST_VOXEL, round((space / limits.SCAN_VOXELS) ** (1 / 3) + 5e-4, 3))
        if self.voxel > _COARSEST_VOXEL:
            raise InputError(
                "the recording covers {:.0f} by {:.0f} m; scan a part of it".format(*np.ptp(corners, axis=0))
            )
        self.frame = GridFrame.around(corners, self.voxel, 0.3)
        self.heights: Array = np.arange(*_HEIGHTS, self.voxel)
        self._first = np.append(self.frame.origin + self.voxel / 2, self.heights[0])
        """The centre of the first voxel."""
        self._distances, self._weights = (np.zeros((*self.frame.shape, len(self.heights)), np.float32) for _ in "dw")
        for keyframe, box in zip(keyframes, boxes, strict=True):
            span = np.rint((box - self._first) / self.voxel + [[-_TRUNCATION], [_TRUNCATION + 1]]).astype(np.int64)
            images = self._distances, self._weights, keyframe.depth
            _integrate(*images, keyframe.projection, self._first, self.voxel, span.ravel())

    def free_height(self, bottom: float, top: float) -> Array:
        """For each cell of the plan, the metres of space between two heights that have been seen to be empty."""
        levels = slice(*np.searchsorted(self.heights, (bottom, top)))
        return np.asarray(np.count_nonzero(self._distances[..., levels] > 0, axis=2) * self.voxel)

    def is_solid(self, bottom: float, top: float) -> Mask:
        """For each cell of the plan, whether a surface has been seen between two heights."""
        return np.asarray((self._distances[..., slice(*np.searchsorted(self.heights, (bottom, top)))] < 0).any(axis=2))

    def surface(self) -> Array:
        """Triangles [N, 3, 3], few enough to be drawn quickly."""
        is_seen = self._weights > 0
        if not (self._distances.min() < 0 < self._distances.max()):
            raise InputError("the recording's depth images show no surface within mapping.max_range")
        # marching_cubes takes a cube if the mask holds its last corner.
        is_whole = ndimage.minimum_filter(is_seen, 2, mode="constant")
        cells, faces = marching_cubes(self._distances, 0.0, mask=is_whole)[:2]
        links = sparse.coo_matrix(
            (np.ones(faces.size, bool), (faces.ravel(), np.roll(faces, 1, 1).ravel())), (len(cells),) * 2
        )
        parts = sparse.csgraph.connected_components(links, directed=False)[1]
        faces = faces[np.bincount(parts)[parts[faces[:, 0]]] >= _LEAST_PART]
        vertices = cells[:, [1, 0, 2]].astype(float) * self.voxel
        if len(faces) > (target := max(_TRIANGLES, round(_TRIANGLES_PER_AREA * len(faces) * self.voxel**2 / 2))):
            # Flattening what is overhead makes its errors small, and so leaves more triangles for the furniture.
            true, flattened = (
                np.array([self.heights[0], _OVERHEAD, _OVERHEAD + each]) - self.heights[0] for each in (2, 0.2)
            )
            vertices[:, 2] = np.interp(vertices[:, 2], true, flattened)
            vertices, faces = fast_simplification.simplify(vertices, faces, target_count=target)
            vertices[:, 2] = np.interp(vertices[:, 2], flattened, true)
        return np.asarray((vertices + self._first)[faces], np.float32)


@compiled
def _integrate(
    distances: OutVectors, weights: OutVectors, depth: Image, projection: Table, first: Floats, voxel: float, span: Ints
) -> None:
    """Averages one view into the voxels from `span[:3]` to `span[3:]`. A reading counts by its inverse square."""
    band, du, dv, dz = _TRUNCATION * voxel, projection[0, 2] * voxel, projection[1, 2] * voxel, projection[2, 2] * voxel
    for row in range(max(span[1], 0), min(span[4], distances.shape[0])):
        for column in range(max(span[0], 0), min(span[3], distances.shape[1])):
            x, y = first[0] + column * voxel, first[1] + row * voxel
            u0 = projection[0, 0] * x + projection[0, 1] * y + projection[0, 2] * first[2] + projection[0, 3]
            v0 = projection[1, 0] * x + projection[1, 1] * y + projection[1, 2] * first[2] + projection[1, 3]
            z0 = projection[2, 0] * x + projection[2, 1] * y + projection[2, 2] * first[2] + projection[2, 3]
            for level in range(max(span[2], 0), min(span[5], distances.shape[2])):
                u, v, z = u0 + level * du, v0 + level * dv, z0 + level * dz
                if not (0 < u < (depth.shape[1] - 1) * z and 0 < v < (depth.shape[0] - 1) * z):
                    continue
                reading = depth[int(v / z + 0.5), int(u / z + 0.5)]
                ahead = (reading - z) / band
                if reading > 0 and ahead > -1:
                    weight = (_FREE_SPACE_WEIGHT if ahead > 1 else min(1 + ahead, 1)) / (reading * reading)
                    total = weights[row, column, level] + weight
                    distances[row, column, level] += (min(ahead, 1) - distances[row, column, level]) * weight / total
                    weights[row, column, level] = total
