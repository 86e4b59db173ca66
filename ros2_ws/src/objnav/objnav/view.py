"""A depth image as geometry: the points it holds, and what it says about any other point in space."""

import math

import cv2
import numpy as np

from objnav.config import MappingConfig
from objnav.geometry import Array, Mask
from objnav.observation import Observation

_LEAST_VALID = 0.05
_COLUMNS = 320
"""Wider images are sampled down to about this: at 5 m a column is then half a map cell wide."""


class View:
    """One frame's points in the fixed frame. Image-shaped attributes are sampled every `stride` pixels."""

    def __init__(self, observation: Observation, config: MappingConfig) -> None:
        self.camera = camera = observation.camera
        self.base, self.scan = observation.base, observation.scan
        transform = observation.world_from_optical
        self._rotation: Array = transform[:3, :3]
        self.origin: Array = transform[:3, 3]
        self._depth = np.nan_to_num(observation.depth, nan=0.0, posinf=0.0, neginf=0.0)
        height, width = self._depth.shape
        self.stride = max(1, round(width / _COLUMNS))
        self.heading = math.atan2(self._rotation[1, 2], self._rotation[0, 2])
        self.field_of_view = 2 * math.atan(width / 2 / camera.fx)

        depth = np.minimum(self.sample(self._depth), np.float32(1e3))
        right = ((np.arange(0, width, self.stride) - camera.cx) / camera.fx).astype(np.float32)
        down = ((np.arange(0, height, self.stride) - camera.cy) / camera.fy).astype(np.float32)[:, None]
        # Offsets from the camera stay exact in float32 however far from zero the odometry is.
        self.dx, self.dy, dz = (depth * (a * right + (b * down + c)) for a, b, c in self._rotation.astype(np.float32))
        self.z: Array = dz + np.float32(self.origin[2])
        self.range: Array = np.sqrt(self.dx**2 + self.dy**2)
        self.valid: Mask = depth > 0
        floor = self.z < config.floor_tolerance + config.floor_slope * np.minimum(self.range, config.max_range)
        self.raised: Mask = self.valid & ~floor & (self.range <= config.max_range)
        """Points in range that are not floor."""

    @property
    def is_blind(self) -> bool:
        return bool(self.valid.mean() < _LEAST_VALID)

    def sample(self, image: Array) -> Array:
        return image[:: self.stride, :: self.stride]

    def points(self, selected: Mask) -> Array:
        """[N, 3] positions of the selected samples."""
        offsets = np.column_stack([self.dx[selected], self.dy[selected], self.z[selected]])
        return offsets + np.array([self.origin[0], self.origin[1], 0.0])

    def off_centre(self, points: Array) -> Array:
        """For each point [N, 3], 0 in the middle column of the image and 1 at either side."""
        x, _, z = ((points - self.origin) @ self._rotation).T
        return np.abs(x / np.maximum(z, 1e-6)) / math.tan(self.field_of_view / 2)

    def seen_past(self, points: Array, *, cautious: bool = False) -> Array:
        """How far behind each point [N, 3] the surface seen at its pixel lies: negative where the point is hidden.

        NaN where the point is outside the image or its pixel has no reading. `cautious` takes the nearest
        reading of the 5x5 pixels round it, so that a ray that only grazes a thin thing does not count as past it.
        """
        x, y, z = ((points - self.origin) @ self._rotation).T
        ahead = np.maximum(z, 1e-6)
        columns = np.rint(x / ahead * self.camera.fx + self.camera.cx)
        rows = np.rint(y / ahead * self.camera.fy + self.camera.cy)
        height, width = self._depth.shape
        inside = (z > 0.05) & (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
        depth = cv2.erode(self._depth, np.ones((5, 5), np.uint8)) if cautious else self._depth
        readings = np.zeros(len(points))
        readings[inside] = depth[rows[inside].astype(int), columns[inside].astype(int)]
        return np.where(readings > 0, readings - z, np.nan)
