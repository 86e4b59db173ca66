"""Ambient occlusion, worked out once for a home, since Fortress has none and a flat picture blinds the detector."""

import numpy as np
from scipy import ndimage

from objnav.core.geometry import Array
from objnav_sim.simulator.scene import Scene, joined
from objnav_sim.simulator.triangles import subdivided

_VOXEL = 0.04  # m
_REACHES = (0.1, 0.2, 0.45)
"""Metres along a surface's normal at which the distance to other surfaces is taken."""
_STRENGTH = 0.75
_MARGIN = 0.6  # m


class AmbientLight:
    """A point is darker the nearer other surfaces come to its normal, as read from a distance field."""

    def __init__(self, scene: Scene) -> None:
        points = subdivided(joined(mesh.triangles for mesh in scene.meshes), 2 * _VOXEL).reshape(-1, 3)
        self._low = points.min(axis=0) - _MARGIN
        cells = np.rint((points - self._low) / _VOXEL).astype(np.intp)
        empty = np.ones(cells.max(axis=0) + round(_MARGIN / _VOXEL), bool)
        empty[tuple(cells.T)] = False
        self._distance = ndimage.distance_transform_edt(empty, sampling=_VOXEL).astype(np.float32)

    def at(self, points: Array, normals: Array) -> Array:
        """The light, from 0 to 1, at `points` [..., 3] of surfaces that face along `normals`."""
        occlusion = np.zeros(points.shape[:-1], np.float32)
        for reach in _REACHES:
            cells = np.moveaxis((points + reach * normals - self._low) / _VOXEL, -1, 0)
            distance = ndimage.map_coordinates(self._distance, cells, order=1, mode="nearest")
            occlusion += np.clip(1 - (distance + _VOXEL / 2) / reach, 0, 1) / len(_REACHES)
        return 1 - _STRENGTH * occlusion
