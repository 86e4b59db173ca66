"""Finds the floor in each depth image, and corrects the camera's mount by it.

A mount is seldom known to a degree, and a sill tilts the base by several. At 3 m, one degree lifts the floor by 5 cm.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from objnav.core.compiled import Depth, Floats, Table, compiled
from objnav.core.config import Config
from objnav.core.geometry import Array, Pose
from objnav.core.observation import Observation
from objnav.sensors.view import View

_GRID = (40, 32)  # rows and columns of the image that are sampled
_RANGE = 4.0  # m within which the floor is sought
_STEEPEST = 0.35  # rise over run between two samples of one column, beyond which the surface is no floor
_MOST_PITCH = 0.16  # tangent of the greatest error that is sought, from the mount and a sill together
_MOST_ROLL = 0.12
_MOST_STEP = 0.03
"""Metres by which the floor may lie above where it has been lately. A rug does; a low platform does not."""
_MOST_HEIGHT_ERROR = 0.06  # m
_THICKNESS = 0.008  # m from the plane within which a point lies on it
_THICKNESS_SLOPE = 0.003  # m more for each metre of range
_LEAST_POINTS = 12
_SURE_SHARE = 0.6
"""A plane that holds this share of the level samples is taken without a search for a better one."""
_LEAST_SPAN = 0.25
"""The floor's depth in range, over its nearest range, below which a tilt cannot be told from a step."""
_NEGLIGIBLE = (0.004, 0.006, 0.008)
"""A change in pitch, roll (both as tangents) or height (m) below these is not applied."""
_FITTED_SLOPE = 0.2
"""The share of `mapping.floor_slope` that remains where the floor has been found."""
_HISTORY = 31  # fits from which the lasting error is the median
_SPACING = 0.5  # steps or turns between those fits
_LEAST_FOR_REPORT = 8  # fits
_REPORTED_ANGLE = math.radians(1.0)
_REPORTED_HEIGHT = 0.03  # m


class MountError(NamedTuple):
    """The true mount less the stated one, in the sense of the `sensors.mount_*` settings."""

    pitch: float
    roll: float
    height: float

    def __str__(self) -> str:
        return (
            f"the camera's mount is off by {math.degrees(self.pitch):+.1f}° in pitch, {math.degrees(self.roll):+.1f}° "
            f"in roll and {self.height:+.2f} m in height. The map is corrected for that; to mend it, add "
            f"{self.pitch:+.3f} rad, {self.roll:+.3f} rad and {self.height:+.2f} m in the URDF or in sensors.mount_*"
        )


class GroundEstimator:
    """Follows the frames of one camera. A plane (a, b, c) is z = ax + by + c in the base's axes, from under the camera.

    The median of the recent planes is the mount's lasting error, and stands in where a frame shows no floor. What a
    frame differs from it is a tilt of the base.
    """

    def __init__(self, config: Config) -> None:
        self._robot, self._config = config.robot, config.mapping
        self._fitted_config = replace(config.mapping, floor_slope=config.mapping.floor_slope * _FITTED_SLOPE)
        self._is_enabled = config.mapping.fit_floor and not config.robot.climb  # treads are no plane
        self._history: deque[Array] = deque(maxlen=_HISTORY)
        self._noted_at: Pose | None = None
        self._lasting: Array = np.zeros(3)

    @property
    def mount_error(self) -> MountError | None:
        """The lasting error, once it is sure and large enough to be worth mending."""
        a, b, c = self._lasting.tolist()
        error = MountError(math.atan(a), -math.atan(b), -c)
        is_large = max(abs(error.pitch), abs(error.roll)) >= _REPORTED_ANGLE or abs(c) >= _REPORTED_HEIGHT
        return error if is_large and len(self._history) >= _LEAST_FOR_REPORT else None

    def view(self, observation: Observation) -> View:
        """The frame's points, with heights that count from the floor as it is found."""
        levelled, is_fitted = self.level(observation)
        return View(levelled, self._fitted_config if is_fitted else self._config)

    def level(self, observation: Observation) -> tuple[Observation, bool]:
        """The observation with a corrected mount, and whether its own image showed the floor."""
        if not self._is_enabled:
            return observation, False
        camera, mount = observation.camera, observation.camera.base_from_optical
        intrinsics = np.array([camera.fx, camera.fy, camera.cx, camera.cy], float)
        points = _level_points(observation.depth, intrinsics, np.ascontiguousarray(mount[:3, :3]), mount[2, 3])
        plane = self._fit(points)
        if plane is not None:
            self._note(plane, observation.base)
        applied = self._lasting if plane is None or _is_negligible(plane - self._lasting) else plane
        if applied.any():
            corrected = replace(camera, mount=_levelled(mount, applied, self._lasting))
            observation = replace(observation, camera=corrected)
        return observation, plane is not None

    def _fit(self, points: Array) -> Array | None:
        if len(points) < _LEAST_POINTS:
            return None
        plane, count, _ = _refine(points, self._lasting, self._lasting)
        if count < _SURE_SHARE * len(points):
            other, other_count, other_span = _refine(points, _search(points, self._lasting[2]), self._lasting)
            if other_count > 1.5 * count and other_span >= _LEAST_SPAN:
                plane, count = other, other_count
        if count < _LEAST_POINTS:
            return None
        highest = min(max(self._lasting[2], 0) + _MOST_STEP, _MOST_HEIGHT_ERROR)
        if -_MOST_HEIGHT_ERROR <= plane[2] <= highest:
            return plane
        # A plane across the edge of a rug has both a wrong height and a wrong tilt. The usual tilt then fits better.
        heights = points[:, 2] - points[:, :2] @ self._lasting[:2]
        is_floor = (heights >= -_MOST_HEIGHT_ERROR) & (heights <= highest)
        if is_floor.mean() >= _SURE_SHARE:
            return np.append(self._lasting[:2], np.median(heights[is_floor]))
        # A low platform is parallel to the floor, so its tilt is right. Its height must not be taken for the floor's.
        return np.append(plane[:2], self._lasting[2])

    def _note(self, plane: Array, pose: Pose) -> None:
        """A robot that stands on a sill for an hour has still seen that tilt only once."""
        if self._noted_at and self._robot.actions_between(self._noted_at, pose) < _SPACING:
            return
        self._noted_at = pose
        self._history.append(plane)
        median = np.sort(np.array(self._history), axis=0)[(len(self._history) - 1) // 2]
        if not _is_negligible(2 * (median - self._lasting)):
            self._lasting = np.zeros(3) if _is_negligible(median) else median


def _is_negligible(change: Array) -> bool:
    return all(abs(value) < limit for value, limit in zip(change.tolist(), _NEGLIGIBLE, strict=True))


def _levelled(mount: Array, plane: Array, lasting: Array) -> Array:
    """The mount for which `plane` is the floor. The base tilts about its wheels, which moves the camera too."""
    a, b, c = plane.tolist()
    up = np.array([-a, -b, 1.0]) / math.sqrt(a * a + b * b + 1)
    ahead = np.array([1.0, 0.0, a]) / math.hypot(1, a)
    levelled, height = mount.copy(), (mount[2, 3] - c) * up[2]
    levelled[:3, :3] = np.array([ahead, np.cross(up, ahead), up]) @ mount[:3, :3]
    levelled[:3, 3] = *(mount[:2, 3] + height * (plane - lasting)[:2]), height
    return levelled


@compiled
def _level_points(depth: Depth, intrinsics: Floats, rotation: Table, height: float) -> Array:
    """Pairs of samples, one above the other, that may both be floor. A row holds x, y, z and range for each."""
    rows, columns = _GRID
    pairs, count = np.empty((rows * columns, 8)), 0
    for column in range(columns):
        u, has_lower = (2 * column + 1) * depth.shape[1] // (2 * columns), False
        lower = (0.0, 0.0, 0.0, 0.0)
        for row in range(rows - 1, -1, -1):
            v = (2 * row + 1) * depth.shape[0] // (2 * rows)
            right, down, reading = (u - intrinsics[2]) / intrinsics[0], (v - intrinsics[3]) / intrinsics[1], depth[v, u]
            x = reading * (rotation[0, 0] * right + rotation[0, 1] * down + rotation[0, 2])
            y = reading * (rotation[1, 0] * right + rotation[1, 1] * down + rotation[1, 2])
            z = reading * (rotation[2, 0] * right + rotation[2, 1] * down + rotation[2, 2]) + height
            distance = math.hypot(x, y)
            is_near = reading > 0 and distance < _RANGE and abs(z) < _MOST_HEIGHT_ERROR + _MOST_PITCH * distance
            if is_near and has_lower and abs(z - lower[2]) < _STEEPEST * (distance - lower[3]):
                pairs[count, 0], pairs[count, 1], pairs[count, 2], pairs[count, 3] = lower
                pairs[count, 4], pairs[count, 5], pairs[count, 6], pairs[count, 7] = x, y, z, distance
                count += 1
            lower, has_lower = (x, y, z, distance), is_near
    return pairs[:count]


@compiled
def _lies_on(pairs: Table, index: int, a: float, b: float, c: float, slack: float) -> bool:
    for first in (0, 4):
        offset = pairs[index, first + 2] - a * pairs[index, first] - b * pairs[index, first + 1] - c
        if abs(offset) > slack * (_THICKNESS + _THICKNESS_SLOPE * pairs[index, first + 3]):
            return False
    return True


@compiled
def _search(pairs: Table, c: float) -> Array:
    """The tilt at which a plane through the floor under the camera holds the most pairs, by a Hough transform."""
    best, best_count = np.zeros(3), 0
    bins = 2 * round(_MOST_PITCH / 0.005) + 1
    for b in np.linspace(-_MOST_ROLL, _MOST_ROLL, 25):
        votes = np.zeros(bins + 2, np.int64)
        for index in range(len(pairs)):
            x, y, z = pairs[index, 0], pairs[index, 1], pairs[index, 2]
            a = (z - c - b * y) / x if abs(x) > 0.1 else 1.0
            if abs(a) < _MOST_PITCH and _lies_on(pairs, index, a, b, c, 1.0):
                middle = round((a + _MOST_PITCH) / 0.005) + 1
                votes[middle - 1 : middle + 2] += 1
        if votes.max() > best_count:
            best_count = votes.max()
            best[0], best[1], best[2] = (votes.argmax() - 1) * 0.005 - _MOST_PITCH, b, c
    return best


@compiled
def _refine(pairs: Table, start: Floats, prior: Floats) -> tuple[Array, int, float]:
    """Least squares over the pairs on the plane, in ever thinner slabs. A weak pull to `prior` fixes what they do not.

    Gives the plane, the number of its pairs, and their span as `_LEAST_SPAN` counts it.
    """
    a, b, c = start[0], start[1], start[2]
    count, nearest, farthest = 0, np.inf, 0.0
    for slack in (2.0, 1.5, 1.0):
        xx, xy, x1, yy, y1, ones = 0.02, 0.0, 0.0, 0.2, 0.0, 0.3
        xz, yz, z1 = xx * prior[0], yy * prior[1], ones * prior[2]
        count, nearest, farthest = 0, np.inf, 0.0
        for index in range(len(pairs)):
            if _lies_on(pairs, index, a, b, c, slack):
                x, y, z = pairs[index, 0], pairs[index, 1], pairs[index, 2]
                xx, xy, x1, yy, y1, ones = xx + x * x, xy + x * y, x1 + x, yy + y * y, y1 + y, ones + 1
                xz, yz, z1, count = xz + x * z, yz + y * z, z1 + z, count + 1
                nearest, farthest = min(nearest, pairs[index, 3]), max(farthest, pairs[index, 7])
        p, q, r = xx - x1 * x1 / ones, xy - x1 * y1 / ones, yy - y1 * y1 / ones
        s, t = xz - x1 * z1 / ones, yz - y1 * z1 / ones
        a, b = (s * r - t * q) / (p * r - q * q), (t * p - s * q) / (p * r - q * q)
        c = (z1 - a * x1 - b * y1) / ones
    return np.array([a, b, c]), count, (farthest - nearest) / nearest
