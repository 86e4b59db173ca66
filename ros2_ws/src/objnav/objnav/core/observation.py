"""What the robot's sensors give at one instant. Malformed values are refused here, where they enter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Real

import numpy as np
from scipy.spatial.transform import Rotation

from objnav.core import limits
from objnav.core.errors import InputError
from objnav.core.geometry import BODY_FROM_OPTICAL, Array, Pose, read_only

_CLEAR_ROLL = 0.2
"""The margin, as a cosine, by which turning an image must improve its alignment with gravity.

It leaves the image of a camera that looks straight down as it is.
"""
SCAN_BAND = 0.25
"""A beam that has risen or sunk by more metres than this says nothing of what stands at the scanner's height."""
_SATURATED_METRES = (65.5, 65.6)
"""The range in which 65535 mm, the largest 16-bit depth, lies in metres, even at half precision."""
_SATURATED_COUNT = 65535
_QUARTER_TURN = np.array([[0.0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
"""The optical frame of an image that was turned anticlockwise, in the one that it had."""


@dataclass(frozen=True, eq=False)
class Camera:
    """A pinhole camera on the base. Intrinsics are in pixels, with pixel centres at whole numbers."""

    fx: float
    fy: float
    cx: float
    cy: float
    height: float = 0.88
    """Metres above the floor."""
    pitch: float = 0.0
    """Radians; positive looks down (REP 103)."""
    roll: float = 0.0
    mount: Array | None = None
    """4x4 pose of the optical frame in a base frame on the floor, as tf gives it. Replaces height, pitch and roll."""

    def __post_init__(self) -> None:
        for name in ("fx", "fy", "cx", "cy", "height", "pitch", "roll"):
            value = getattr(self, name)
            if not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"camera {name} is {value!r}; it must be a finite number")
        if min(self.fx, self.fy) <= 0:
            raise InputError(f"camera focal lengths are {self.fx} and {self.fy}; both must be positive")
        if self.mount is not None and not _is_rigid(np.asarray(self.mount, float)):
            raise InputError("camera mount must be a finite 4x4 transform: a rotation and a translation")
        if self.mount is None and self.height <= 0:
            raise InputError(f"camera height is {self.height}; it must be above the floor")

    @property
    def matrix(self) -> Array:
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]], float)

    @property
    def base_from_optical(self) -> Array:
        if self.mount is not None:
            return np.asarray(self.mount, float)
        matrix = np.eye(4)
        matrix[:3, :3] = _tilted(self.roll, self.pitch)
        matrix[2, 3] = self.height
        return matrix

    @property
    def quarter_turns(self) -> int:
        """How many anticlockwise quarter turns stand its image upright: 2 if it is mounted upside down."""
        right, down = -self.base_from_optical[2, :2]
        return int(np.argmax([down + _CLEAR_ROLL, -right, -down, right]))


@dataclass(frozen=True, eq=False)
class Scan:
    """One sweep of a laser scanner, in the frame of the poses."""

    origin: Array
    """The scanner's x, y and height above the floor, in metres."""
    ends: Array
    """[N, 2] where each beam ended. One that met nothing ends beyond the map's range, or has a NaN height."""
    heights: Array | None = None
    """[N] heights of the ends above the floor; NaN for a beam that met nothing. Without them the scanner is level."""

    def __post_init__(self) -> None:
        origin, ends = np.asarray(self.origin, float), np.asarray(self.ends, float)
        if origin.shape != (3,) or ends.shape[1:] != (2,) or not np.isfinite([*origin, ends.sum()]).all():
            raise InputError("a scan needs an origin [3] and ends [N, 2], all finite")
        object.__setattr__(self, "origin", origin)
        object.__setattr__(self, "ends", ends)
        if self.heights is not None:
            object.__setattr__(self, "heights", np.asarray(self.heights, float))
            if np.shape(self.heights) != (len(ends),):
                raise InputError(
                    f"a scan has {len(ends)} ends but heights {list(np.shape(self.heights))}; give one each"
                )

    def moved(self, motion: Pose) -> "Scan":
        """The scan in the frame in which `motion` is the pose of its own frame."""
        return Scan(
            np.append(motion.to_world(self.origin[:2]), self.origin[2]), motion.to_world(self.ends), self.heights
        )


@dataclass(frozen=True, eq=False)
class Observation:
    """One RGB-D frame and where it was taken. Images are kept as read-only views, not copied."""

    rgb: Array | None
    """uint8 [H, W, 3]. May be None when `masks` are given."""
    depth: Array
    """float [H, W], metres along the optical axis, aligned with `rgb`; 0, NaN, inf and 65.535 mean no reading."""
    camera: Camera
    pose: tuple[float, float, float]
    """x, y and yaw of the base in any fixed frame."""
    masks: Mapping[str, Array] | None = None
    """A bool or score image [H, W] for each class seen, from your own detector."""
    elevation: float = 0.0
    """Height of the base in the fixed frame. It matters only to a robot that climbs."""
    scan: Scan | None = None
    """An optional laser scan, which adds obstacles that the camera misses."""

    def __post_init__(self) -> None:
        if not isinstance(self.camera, Camera):
            raise InputError(f"camera is a {type(self.camera).__name__}; it must be an objnav.Camera")
        object.__setattr__(self, "pose", checked_pose(self.pose, self.elevation))
        object.__setattr__(self, "depth", _checked_depth(self.depth))
        if self.rgb is not None:
            object.__setattr__(self, "rgb", _checked_rgb(self.rgb, self.depth.shape))
        if self.masks is not None:
            _check_masks(self.masks, self.depth.shape)

    @property
    def base(self) -> Pose:
        return Pose(*self.pose)

    @property
    def world_from_optical(self) -> Array:
        """Pose of the camera in the fixed frame, with z measured from the floor under the base."""
        return self.base.matrix() @ self.camera.base_from_optical

    def upright(self) -> "Observation":
        """The same view with the floor at the bottom of its images, as the models and the maps need it."""
        return self.turned(self.camera.quarter_turns)

    def turned(self, quarter_turns: int) -> "Observation":
        """The same view with its images turned anticlockwise, and a camera to match."""
        if not quarter_turns:
            return self
        camera, (rows, columns) = self.camera, self.depth.shape
        for _ in range(quarter_turns):
            mount = camera.base_from_optical @ _QUARTER_TURN
            camera = Camera(camera.fy, camera.fx, camera.cy, columns - 1 - camera.cx, mount=mount)
            rows, columns = columns, rows
        rgb = None if self.rgb is None else turned_image(self.rgb, quarter_turns)
        masks = self.masks and {name: turned_image(mask, quarter_turns) for name, mask in self.masks.items()}
        return replace(self, rgb=rgb, depth=turned_image(self.depth, quarter_turns), camera=camera, masks=masks)


def turned_image(image: Array, quarter_turns: int) -> Array:
    """The image turned anticlockwise. With no turn, it is not copied."""
    return np.ascontiguousarray(np.rot90(image, quarter_turns)) if quarter_turns else image


def without_saturated(depth: Array) -> Array:
    """Float depth with 0 where a driver wrote its largest value for "no reading". It is copied only if there is one.

    That is 65.535 in metres, and 65535 or more if it was not scaled. Other large values stay, to show wrong units.
    """
    low, high = _SATURATED_METRES
    is_far = (depth >= low) & (depth < np.inf)
    if not is_far.any():
        return depth
    return np.where(is_far & ((depth <= high) | (depth >= _SATURATED_COUNT)), np.float32(0), depth)


@lru_cache(maxsize=4)
def _tilted(roll: float, pitch: float) -> Array:
    return Rotation.from_euler("xy", [roll, pitch]).as_matrix() @ BODY_FROM_OPTICAL


def _is_rigid(matrix: Array) -> bool:
    if matrix.shape != (4, 4) or not np.isfinite(matrix).all() or np.abs(matrix[3] - (0, 0, 0, 1)).max() > 1e-4:
        return False
    rotation = matrix[:3, :3]
    return bool(np.abs(rotation @ rotation.T - np.eye(3)).max() <= 1e-2 and np.linalg.det(rotation) > 0)


def checked_pose(pose: tuple[float, float, float], elevation: float = 0.0) -> Pose:
    try:
        checked, height = Pose(*map(float, pose)), float(elevation)
    except (TypeError, ValueError):
        raise InputError(f"pose is {pose!r} at elevation {elevation!r}; it must be numbers: x, y and yaw") from None
    if not all(map(math.isfinite, (*checked, height))):
        raise InputError(f"pose is {tuple(checked)} at elevation {height}; every value must be finite")
    return checked


def _checked_depth(depth: Array) -> Array:
    depth = np.asarray(depth)
    if depth.ndim != 2 or depth.size == 0 or depth.dtype.kind != "f":
        raise InputError(f"depth is {depth.dtype} {list(depth.shape)}; it must be float32 [H, W], in metres")
    limits.check_frame(depth.shape[1], depth.shape[0], "depth")
    return read_only(without_saturated(depth.astype(np.float32, copy=False)))


def _checked_rgb(rgb: Array, shape: tuple[int, ...]) -> Array:
    rgb = np.asarray(rgb)
    if rgb.ndim != 3 or rgb.shape[2] != 3 or rgb.dtype != np.uint8:
        raise InputError(f"rgb is {rgb.dtype} {list(rgb.shape)}; it must be uint8 [H, W, 3]")
    if rgb.shape[:2] != shape:
        raise InputError(
            f"depth is {shape[1]}x{shape[0]} but rgb is {rgb.shape[1]}x{rgb.shape[0]}; "
            "enable aligned depth in the camera driver"
        )
    return read_only(rgb)


def _check_masks(masks: Mapping[str, Array], shape: tuple[int, ...]) -> None:
    if not isinstance(masks, Mapping):
        raise InputError(f"masks is a {type(masks).__name__}; it must map class names to images")
    for name, mask in masks.items():
        image = np.asarray(mask)
        if not isinstance(name, str) or image.shape != shape or image.dtype.kind not in "buif":
            raise InputError(
                f"mask {name!r} is {image.dtype} {list(image.shape)}; "
                f"it must be a bool or score image {list(shape)}, like depth, under a class name"
            )
