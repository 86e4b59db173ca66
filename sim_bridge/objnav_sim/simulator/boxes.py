"""Labels for a scene whose meshes do not tell its objects apart: a named box round each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from objnav.core.compiled import Floats, Image, OutBytes, Table, Voxels, compiled
from objnav.core.geometry import Array, Mask, Pose
from objnav.core.observation import Camera

_MARGIN = 0.02  # m round a box within which surfaces are the object's
_FLOOR = 0.04  # m below which they are not, unless it is as flat as a rug
_RUG = 0.1  # m
_LEAST_VOXEL = 0.02  # m
_MOST_VOXELS = 24_000_000


@dataclass(frozen=True, eq=False)
class LabelledBox:
    instance: int
    """The number that the label image gives it, as `Mesh.instance`. Boxes of one kind share theirs."""
    centre: Array
    size: Array
    yaw: float

    @property
    def outline(self) -> shapely.Polygon:
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (self.size[:2] / 2 + _MARGIN)
        return shapely.Polygon(self._pose.to_world(corners))

    @property
    def bounds(self) -> Array:
        """[2, 3] the lowest and the highest corner of the upright box that holds it."""
        heights = self.centre[2] + np.array([-1, 1]) * (self.size[2] / 2 + _MARGIN)
        return np.column_stack([np.reshape(self.outline.bounds, (2, 2)), heights])

    def holds(self, points: Array) -> Mask:
        """Whether each point [N, 3] is part of the object."""
        offsets = np.column_stack([self._pose.to_local(points[:, :2]), points[:, 2] - self.centre[2]])
        is_inside = (np.abs(offsets) <= self.size / 2 + _MARGIN).all(axis=1)
        return np.asarray(is_inside & ((points[:, 2] > _FLOOR) | (self.size[2] < _RUG)))

    @property
    def _pose(self) -> Pose:
        return Pose(float(self.centre[0]), float(self.centre[1]), self.yaw)


class LabelGrid:
    """The instance in each voxel. Where boxes overlap, the smallest wins."""

    def __init__(self, boxes: Sequence[LabelledBox]) -> None:
        corners = np.vstack([box.bounds for box in boxes])
        self._low, extent = corners.min(axis=0), np.ptp(corners, axis=0)
        self._voxel = voxel = max(_LEAST_VOXEL, float(extent.prod() / _MOST_VOXELS) ** (1 / 3))
        self._labels = np.zeros(np.ceil(extent / voxel).astype(int), np.uint8)
        for box in sorted(boxes, key=lambda box: -box.size.prod()):
            first, last = np.rint((box.bounds - self._low) / voxel).astype(int)
            window = self._labels[tuple(map(slice, first, last))]
            centres = self._low + (first + np.indices(window.shape).reshape(3, -1).T + 0.5) * voxel
            window[box.holds(centres).reshape(window.shape)] = box.instance

    def label(self, instances: Array, depth: Array, camera: Camera, world_from_optical: Array) -> None:
        """Give each pixel of `instances` that has none the one at its depth."""
        rays = world_from_optical[:3, :3] @ np.linalg.inv(camera.matrix) / self._voxel
        _label(instances, depth, rays, (world_from_optical[:3, 3] - self._low) / self._voxel, self._labels)


@compiled
def _label(instances: OutBytes, depth: Image, rays: Table, eye: Floats, labels: Voxels) -> None:
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            x = eye[0] + depth[v, u] * (rays[0, 0] * u + rays[0, 1] * v + rays[0, 2])
            y = eye[1] + depth[v, u] * (rays[1, 0] * u + rays[1, 1] * v + rays[1, 2])
            z = eye[2] + depth[v, u] * (rays[2, 0] * u + rays[2, 1] * v + rays[2, 2])
            is_inside = 0 <= x < labels.shape[0] and 0 <= y < labels.shape[1] and 0 <= z < labels.shape[2]
            if is_inside and depth[v, u] > 0 and not instances[v, u]:
                instances[v, u] = labels[np.uint32(x), np.uint32(y), np.uint32(z)]
