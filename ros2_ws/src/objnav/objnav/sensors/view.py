"""A depth image as geometry: the points it holds, and what it says about any other point in space."""

import math
from collections.abc import Callable
from copy import copy
from functools import lru_cache

import cv2
import numpy as np

from objnav.core.compiled import Depth, Floats, Points, Table, compiled
from objnav.core.config import MappingConfig
from objnav.core.geometry import Array, Mask, Pose, wrap
from objnav.core.observation import Observation

NEAREST_DEPTH = 0.8
"""Metres within which a camera may give no reading because a surface is too near. A TurtleBot 4's begins at 0.7."""
_LONGEST_BLIND_RANGE = 2.0  # m
_LEAST_VALID = 0.05  # share of valid pixels below which the camera is blind
_COLUMNS = 320
"""Wider images are sampled down to about this: at 5 m a column is then half a map cell wide."""
_FARTHEST = 1e3  # m; greater readings are clipped to this
_CEILING = 2.4  # m above the ground beyond which points are ignored on uneven terrain
_FOOT = 0.05  # m; the height of the lowest part of an object that must be in the image
_SIDE = 0.93  # offset from the image's middle (0) to its side (1) beyond which an object is cut off


class View:
    """One frame's points in the fixed frame. Image-shaped attributes are sampled every `stride` pixels.

    `dx` and `dy` are offsets from the camera, which stay exact in float32 however far from zero the odometry is.
    `raised` marks the points in range that are above the floor. `readings` are depths, and 0 where they are `unread`.
    """

    z: Array
    range: Array
    valid: Mask
    raised: Mask
    unread: Mask

    def __init__(self, observation: Observation, config: MappingConfig) -> None:
        self.camera = camera = observation.camera
        self.base, self.elevation, self.scan = observation.base, observation.elevation, observation.scan
        self.config, self.max_range = config, config.max_range
        self._ground: Callable[[Array], Array] | None = None
        transform = observation.world_from_optical
        self._rotation: Array = transform[:3, :3].copy()
        self.origin: Array = transform[:3, 3].copy()
        self._depth = observation.depth
        self._intrinsics = np.array([camera.fx, camera.fy, camera.cx, camera.cy], float)
        width = self._depth.shape[1]
        self.stride = max(1, round(width / _COLUMNS))
        self.heading = math.atan2(self._rotation[1, 2], self._rotation[0, 2])
        self.field_of_view = 2 * math.atan(width / 2 / camera.fx)
        self._unproject()

    @property
    def image_shape(self) -> tuple[int, ...]:
        return self._depth.shape

    @property
    def is_blind(self) -> bool:
        return bool(np.count_nonzero(self.valid) < _LEAST_VALID * self.valid.size)

    @property
    def steepest_ray(self) -> float:
        """The angle below the horizon, in radians, of the ray at the middle of the image's lower edge."""
        down = (len(self._depth) - 1 - self.camera.cy) / self.camera.fy
        x, y, z = (self._rotation @ (0.0, down, 1.0)).tolist()
        return math.atan2(-z, math.hypot(x, y))

    @property
    def blind_range(self) -> float:
        """The distance in metres within which the camera may not show the floor."""
        nearest = float(self.origin[2]) / math.tan(max(self.steepest_ray, 0.01))
        return min(max(nearest, NEAREST_DEPTH), _LONGEST_BLIND_RANGE)

    @property
    def ray_matrix(self) -> Array:
        """The 3x3 matrix that takes a sample's (column, row, 1) to its ray, per metre of depth."""
        return self._rotation @ self.optical_ray_matrix

    @property
    def optical_ray_matrix(self) -> Array:
        """The same, in the camera's optical frame."""
        fx, fy, cx, cy = self._sampled_intrinsics.tolist()
        return np.array([[1 / fx, 0, -cx / fx], [0, 1 / fy, -cy / fy], [0, 0, 1]])

    def ignore(self, samples: Mask) -> None:
        """Take these samples as saying nothing of the room, neither by a reading nor by the lack of one."""
        kept = ~samples
        self.valid, self.raised, self.unread = self.valid & kept, self.raised & kept, self.unread & kept

    def erase(self, samples: Mask) -> None:
        """Take the readings at these samples as false, so that they hide nothing either."""
        pixels = samples.repeat(self.stride, axis=0).repeat(self.stride, axis=1)
        rows, columns = self._depth.shape
        self._depth = np.where(pixels[:rows, :columns], np.float32(0), self._depth)

    def with_upright(self, pixels: Mask, distance: float) -> "View":
        """This view with an upright surface in the `pixels`, which faces the camera from `distance` metres."""
        view, (rows, columns) = copy(self), np.nonzero(pixels)
        rays = self.ray_matrix @ np.array([columns / self.stride, rows / self.stride, np.ones(len(rows))])
        view._depth = self._depth.copy()
        view._depth[rows, columns] = distance / np.hypot(rays[0], rays[1])
        view._unproject()
        view.ignore(~self.valid & ~self.unread)
        return view

    def measure_from(self, under_samples: Array, under: Callable[[Array], Array]) -> None:
        """Count heights from uneven ground. Both give its height above the base's: for each sample, and for points.

        Samples with NaN are put out of reach overhead, where they mark nothing.
        """
        config, self._ground = self.config, under
        self.z = np.nan_to_num(self.z - under_samples, nan=_FARTHEST)
        is_floor = self.z < config.floor_tolerance + config.floor_slope * self.range
        self.raised = self.valid & ~is_floor & (self.z < _CEILING) & (self.range <= config.max_range)

    def placed_at(self, base: Pose) -> "View":
        """The same view on level ground, with the base at another pose."""
        view, motion = copy(self), base.compose(self.base.inverse())
        cos, sin = math.cos(motion.yaw), math.sin(motion.yaw)
        view.base, view.heading, view.scan = (
            base,
            wrap(self.heading + motion.yaw),
            self.scan and self.scan.moved(motion),
        )
        view.origin = np.append(motion.to_world(self.origin[:2]), self.origin[2])
        view._rotation = motion.matrix()[:3, :3] @ self._rotation
        view.dx, view.dy = (
            cv2.addWeighted(self.dx, cos, self.dy, -sin, 0),
            cv2.addWeighted(self.dx, sin, self.dy, cos, 0),
        )
        return view

    def sample(self, image: Array) -> Array:
        return image[:: self.stride, :: self.stride]

    def points(self, selected: Mask) -> Array:
        """[N, 3] positions of the selected samples."""
        offsets = np.column_stack([self.dx[selected], self.dy[selected], self.z[selected]])
        return offsets + np.array([self.origin[0], self.origin[1], 0.0])

    def sectors(self, width: float) -> Array:
        """For each sample, in which sector of `width` radians its ray runs, counted from straight behind the base."""
        mount = tuple(self.camera.base_from_optical[:2, :3].round(2).ravel().tolist())
        return _sectors(self.valid.shape, tuple(self._sampled_intrinsics.tolist()), mount, width)

    def off_centre(self, points: Array) -> Array:
        """For each point [N, 3], 0 in the middle column of the image and 1 at either side."""
        x, _, z = ((points - self.origin) @ self._rotation).T
        return np.abs(x / np.maximum(z, 1e-6)) / math.tan(self.field_of_view / 2)

    def cuts_off(self, points: Array, nearest: Array) -> bool:
        """Whether a thing with these points [N, 3] reaches a side of the image, or stands on floor below its edge."""
        _, down, ahead = (np.array([nearest[0], nearest[1], _FOOT]) - self.origin) @ self._rotation
        is_below = down * self.camera.fy > ahead * (len(self._depth) - self.camera.cy)
        return bool(is_below or self.off_centre(points).max() > _SIDE)

    def seen_past(self, points: Array, *, cautious: bool = False) -> Array:
        """How far behind each point [N, 3] the surface seen at its pixel lies: negative where the point is hidden.

        NaN where the point is outside the image or its pixel has no reading. `cautious` takes the nearest
        reading of the 5x5 pixels round it, so that a ray that only grazes a thin thing does not count as past it.
        In a small image it takes 3x3, or the floor before a low point would always hide it.
        """
        points = np.ascontiguousarray(points, float)
        if self._ground:
            points = np.column_stack([points[:, :2], points[:, 2] + self._ground(points)])
        reach = cautious * (2 if self._depth.shape[1] >= _COLUMNS else 1)
        return _seen_past(points, self._depth, self._intrinsics, self._rotation, self.origin, reach)

    def sees_through(self, points: Array) -> Mask:
        """Whether the camera sees clearly past each point [N, 3], so that nothing is there."""
        return self.seen_past(points, cautious=True) > depth_noise(np.linalg.norm(points - self.origin, axis=1))

    def _unproject(self) -> None:
        config = self.config
        self.readings, self.dx, self.dy, self.z, self.range, self.valid, self.raised = _unproject(
            self.sample(self._depth), self._sampled_intrinsics, self._rotation, self.origin[2],
            config.floor_tolerance, config.floor_slope, config.max_range,
        )  # fmt: skip
        self.unread = ~self.valid

    @property
    def _sampled_intrinsics(self) -> Array:
        return self._intrinsics / self.stride


def depth_noise(distance: Array) -> Array:
    """How far a stereo camera's reading may be off at that distance, in metres."""
    return 0.02 + 0.008 * distance * distance


@lru_cache(maxsize=8)
def _sectors(shape: tuple[int, int], intrinsics: tuple[float, ...], mount: tuple[float, ...], width: float) -> Array:
    """The sector of each sample's ray. It is cached, as it changes only if the camera moves on the base."""
    fx, fy, cx, cy = intrinsics
    right, down = (np.arange(shape[1], dtype="f4") - cx) / fx, (np.arange(shape[0], dtype="f4")[:, None] - cy) / fy
    ahead, left = (a * right + (b * down + c) for a, b, c in (mount[:3], mount[3:]))
    return ((np.arctan2(left, ahead) + math.pi) / width).astype(np.int16)


@compiled
def _unproject(
    depth: Depth, intrinsics: Floats, rotation: Table, height: float, tolerance: float, slope: float, max_range: float
) -> tuple[Array, Array, Array, Array, Array, Mask, Mask]:
    """Unproject a depth image, in float32 and without branches so that the inner loops are vectorised."""
    rows, columns = depth.shape
    dx, dy = np.empty((rows, columns), np.float32), np.empty((rows, columns), np.float32)
    z, ranges = np.empty((rows, columns), np.float32), np.empty((rows, columns), np.float32)
    valid, raised = np.empty((rows, columns), np.bool_), np.empty((rows, columns), np.bool_)
    depths, right = np.empty((rows, columns), np.float32), np.empty(columns, np.float32)
    for column in range(columns):
        right[column] = (column - intrinsics[2]) / intrinsics[0]
    eye, floor, rise, reach = np.float32(height), np.float32(tolerance), np.float32(slope), np.float32(max_range)

    for row in range(rows):
        readings = depths[row]
        for column in range(columns):
            readings[column] = depth[row, column]
        for column in range(columns):
            valid[row, column] = (readings[column] > 0) & (readings[column] < np.float32(np.inf))
            readings[column] = min(readings[column], np.float32(_FARTHEST)) if valid[row, column] else np.float32(0)
        down = (row - intrinsics[3]) / intrinsics[1]
        for axis, out, shift in ((0, dx, np.float32(0)), (1, dy, np.float32(0)), (2, z, eye)):
            across, along = np.float32(rotation[axis, 0]), np.float32(rotation[axis, 1] * down + rotation[axis, 2])
            for column in range(columns):
                out[row, column] = readings[column] * (across * right[column] + along) + shift
        for column in range(columns):
            ranges[row, column] = np.sqrt(dx[row, column] * dx[row, column] + dy[row, column] * dy[row, column])
        for column in range(columns):
            is_floor = z[row, column] < floor + rise * ranges[row, column]
            raised[row, column] = valid[row, column] & ~is_floor & (ranges[row, column] <= reach)
    return depths, dx, dy, z, ranges, valid, raised


@compiled
def _seen_past(points: Points, depth: Depth, intrinsics: Floats, rotation: Table, origin: Floats, reach: int) -> Array:
    height, width = depth.shape
    past = np.empty(len(points))
    for index in range(len(points)):
        past[index] = np.nan
        dx, dy, dz = points[index, 0] - origin[0], points[index, 1] - origin[1], points[index, 2] - origin[2]
        z = dx * rotation[0, 2] + dy * rotation[1, 2] + dz * rotation[2, 2]
        if not z > 0.05:
            continue
        u = (dx * rotation[0, 0] + dy * rotation[1, 0] + dz * rotation[2, 0]) / z * intrinsics[0] + intrinsics[2] + 0.5
        v = (dx * rotation[0, 1] + dy * rotation[1, 1] + dz * rotation[2, 1]) / z * intrinsics[1] + intrinsics[3] + 0.5
        if not (0 <= u < width and 0 <= v < height):
            continue
        reading = np.inf
        for row in range(max(int(v) - reach, 0), min(int(v) + reach + 1, height)):
            for column in range(max(int(u) - reach, 0), min(int(u) + reach + 1, width)):
                reading = min(reading, depth[row, column] if depth[row, column] < np.inf else 0.0)
        if reading > 0:
            past[index] = reading - z
    return past
