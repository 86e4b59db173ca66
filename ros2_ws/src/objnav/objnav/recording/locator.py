"""Where the base and its sensors were at a given time, from odometry, tf and the settings."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from objnav.config import SensorConfig
from objnav.geometry import BODY_FROM_OPTICAL, Array, Pose, unit
from objnav.observation import Scan
from objnav.recording.transforms import NoPoseError, Track, TransformBuffer, frame_name, pose_values, stamp_of

OWN_FRAME = "objnav_map"
"""The map's frame once the SLAM frame has jumped."""
_BASES = ("base_footprint", "base_link")
_LOWEST_CAMERA = 0.02
_AT_REST = 0.03
"""In m/s and rad/s."""
_LEVER = 2.5
"""A correction of the heading counts as the shift that it gives to things this far away."""
_NO_RETURN = 100.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Location:
    fixed_frame: str
    pose: Pose
    elevation: float
    mount: Array
    """The optical frame in a level frame on the floor under the base, so it includes any tilt of the base."""

    @property
    def view(self) -> Array:
        return self.pose.matrix(self.elevation) @ self.mount


class Locator:
    def __init__(self, history: int | None, config: SensorConfig) -> None:
        self._history, self._config = history, config
        self.transforms = TransformBuffer(history)
        self._odometry: Track | None = None
        self._axes: dict[str, Array] = {}
        self._correction: Array | None = None
        self._newest = 0
        self.anchor: Array | None = None
        """`OWN_FRAME` in the SLAM frame; None until that has jumped."""
        self.at_rest = True
        """By the velocity in the newest odometry."""

    def add_odometry(self, message: Any) -> None:
        frames = frame_name(message.header.frame_id) or "odom", frame_name(message.child_frame_id) or "base_link"
        values = pose_values(message.pose.pose.position, message.pose.pose.orientation)
        if self._odometry is None or (self._odometry.parent, self._odometry.child) != frames:
            self._odometry = Track(*frames, self._history)
        self._odometry.add(stamp_of(message), values)
        twist = message.twist.twist
        self.at_rest = max(abs(twist.linear.x), abs(twist.linear.y), abs(twist.angular.z)) < _AT_REST

    def locate(self, camera_frame: str, stamp: int) -> Location:
        config = self._config
        fixed, base, world_from_base = self._base(camera_frame, stamp)
        pose, floor = Pose.from_matrix(world_from_base), self._floor(base, world_from_base, stamp)
        if config.mount_height:
            return Location(fixed, pose, floor, _configured_mount(config))
        base_from_camera = self.transforms.lookup(base, camera_frame, stamp)
        if camera_frame not in self._axes:
            self._axes[camera_frame] = self._find_axes(camera_frame, world_from_base @ base_from_camera)
        world_from_camera = world_from_base @ base_from_camera @ self._axes[camera_frame]
        # Visual odometry tracks the camera itself. The floor is then taken to be the fixed frame's z = 0.
        heights = [z for z in (floor, 0.0) if world_from_camera[2, 3] - z > _LOWEST_CAMERA]
        if not heights:
            raise NoPoseError(f"tf does not put {camera_frame!r} above {base!r}; set sensors.mount_height")
        return Location(fixed, pose, heights[0], np.linalg.inv(pose.matrix(heights[0])) @ world_from_camera)

    def between(self, location: Location, camera_frame: str, other: str, stamp: int) -> Array:
        """The optical frame of a second camera in that of the one at `location`."""
        default = self._find_axes(camera_frame, location.mount)
        transform = np.linalg.inv(self._axes.get(camera_frame, default)) @ self.transforms.lookup(
            camera_frame, other, stamp
        )
        return transform @ self._find_axes(other, location.mount @ transform)

    def scan(self, message: Any) -> Scan:
        """Places a `LaserScan`. By REP 117 only +inf means that a beam met nothing; other odd ranges say nothing."""
        frame, stamp = frame_name(message.header.frame_id), stamp_of(message)
        _, base, world_from_base = self._base(frame, stamp)
        world_from_scanner = world_from_base @ self.transforms.lookup(base, frame, stamp)
        world_from_scanner[2, 3] -= self._floor(base, world_from_base, stamp)
        ranges = np.asarray(message.ranges, float)
        usable = ((ranges > 0) & (ranges >= message.range_min) & (ranges <= message.range_max)) | (ranges == np.inf)
        beams = unit(message.angle_min + message.angle_increment * np.flatnonzero(usable))
        ends = (beams * np.minimum(ranges[usable], _NO_RETURN)[:, None]) @ world_from_scanner[:2, :2].T
        return Scan(world_from_scanner[:3, 3], ends + world_from_scanner[:2, 3])

    def _floor(self, base: str, world_from_base: Array, stamp: int) -> float:
        if self.transforms.links(base, "base_footprint"):
            return float((world_from_base @ self.transforms.lookup(base, "base_footprint", stamp))[2, 3])
        return float(world_from_base[2, 3]) - self._config.base_height

    def _find_axes(self, frame: str, world_from_frame: Array) -> Array:
        """The optical frame in `frame`. An upright camera has y down in the one and z up in an x-forward frame."""
        y_down, z_up = -world_from_frame[2, 1], world_from_frame[2, 2]
        looks_x_forward = "optical" not in frame and z_up > max(y_down, 0.3)
        axes = np.eye(4)
        if self._config.axes == "x_forward" or (self._config.axes == "auto" and looks_x_forward):
            axes[:3, :3] = BODY_FROM_OPTICAL
        return axes

    def _base(self, sensor_frame: str, stamp: int) -> tuple[str, str, Array]:
        """The fixed frame, the base frame and the pose of one in the other: from odometry, or else from tf."""
        if self._odometry:
            fixed, base, pose = self._odometry.parent, self._odometry.child, self._odometry.at(stamp)
        else:
            chain = self.transforms.ancestry("base_link" if self._config.mount_height else sensor_frame)
            fixed = next((frame for frame in chain if frame.rpartition("/")[2] in ("odom", "map", "world")), "")
            if not fixed:
                raise NoPoseError(f"there is no odometry, and no transform links {chain[0]!r} to odom, map or world")
            base = next((frame for frame in chain if frame.rpartition("/")[2] in _BASES), sensor_frame)
            pose = self.transforms.lookup(fixed, base, stamp)
        if self._config.fixed_frame in ("", fixed):
            return fixed, base, pose
        pose = self._corrected(fixed, pose, stamp) @ pose
        return self._config.fixed_frame if self.anchor is None else OWN_FRAME, base, pose

    def _corrected(self, odom: str, odom_from_base: Array, stamp: int) -> Array:
        """The odometry's frame in the map's. That follows SLAM's small corrections; in a jump it stays with the robot.

        Corrections come seldom and in steps, so they are not interpolated, and time never runs back across a jump.
        """
        self._newest = max(stamp, self._newest) if abs(stamp - self._newest) < 5e9 else stamp
        slam_from_odom = self.transforms.lookup(self._config.fixed_frame, odom, self._newest, held=True)
        correction = slam_from_odom if self.anchor is None else np.linalg.inv(self.anchor) @ slam_from_odom
        if self._correction is not None:
            change = Pose.from_matrix(np.linalg.inv(self._correction @ odom_from_base) @ correction @ odom_from_base)
            if (size := np.hypot(change.x, change.y) + _LEVER * abs(change.yaw)) > self._config.max_jump:
                _log.warning(
                    "%s jumped by %.2f m; the map stays whole, in %s", self._config.fixed_frame, size, OWN_FRAME
                )
                self.anchor, correction = slam_from_odom @ np.linalg.inv(self._correction), self._correction
        self._correction = correction
        return correction


def _configured_mount(config: SensorConfig) -> Array:
    mount = np.eye(4)
    angles = config.mount_roll, config.mount_pitch, config.mount_yaw
    mount[:3, :3] = Rotation.from_euler("xyz", angles).as_matrix() @ BODY_FROM_OPTICAL
    mount[:3, 3] = config.mount_x, config.mount_y, config.mount_height
    return mount
