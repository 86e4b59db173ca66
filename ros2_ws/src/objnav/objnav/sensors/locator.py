"""Where the base and its sensors were at a given time, from odometry, tf and the settings."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from objnav.core.config import SensorConfig
from objnav.core.errors import InputError
from objnav.core.geometry import BODY_FROM_OPTICAL, Array, Pose
from objnav.core.observation import Scan
from objnav.sensors.axes import optical_in, pairs_x_forward, stands_x_forward
from objnav.sensors.continuity import Continuity, shift_of
from objnav.sensors.frame_names import differ_by_prefix, is_base, is_footprint, is_world
from objnav.sensors.scans import place_scan
from objnav.sensors.transforms import (
    NoLinkError,
    NoPoseError,
    Track,
    TransformBuffer,
    frame_name,
    pose_values,
    stamp_of,
)
from objnav.sensors.warning_log import WarningLog

OWN_FRAME = "objnav_map"
"""The map's frame once the SLAM frame has jumped, or the odometry has been reset."""
_LOWEST_CAMERA = 0.02  # m above the floor
_LOST_VARIANCE = 9999.0  # m²; RTAB-Map's odometry gives this, with a pose of zeros, while it has lost track
_SAME_WAY = 0.5  # cosine of the greatest angle between the colour camera and the depth camera
_UPRIGHT = 0.7  # cosine of the greatest tilt of a base
_SLAM_LAG = 5_000_000_000  # ns by which a stamp may be older than the newest and still use the newest correction


@dataclass(frozen=True, eq=False)
class Location:
    fixed_frame: str
    pose: Pose
    elevation: float
    mount: Array
    """The optical frame in a level frame on the floor under the base, so it includes any tilt of the base."""
    odometry: Pose
    """The pose without SLAM's corrections, which changes only when the base moves."""

    @property
    def view(self) -> Array:
        return self.pose.matrix(self.elevation) @ self.mount


class _Base(NamedTuple):
    fixed_frame: str
    frame: str
    pose: Array
    sensor_frame: str
    """The sensor's frame as tf spells it."""
    uncorrected: Array
    """The pose before SLAM's corrections."""


class Locator:
    def __init__(self, history: int | None, config: SensorConfig, warnings: WarningLog | None = None) -> None:
        self._history, self._config = history, config
        self.warnings = warnings or WarningLog()
        self.forget_robot()
        self._continuity = Continuity(config.max_jump, self.warnings)
        self._correction: Array | None = None
        self._offset: Array | None = None
        self._newest = 0
        self.anchor: Array | None = None
        """`OWN_FRAME` in `anchor_frame`; None while the map is in that frame itself."""
        self.anchor_frame = config.fixed_frame
        """The SLAM frame, or else the odometry's."""

    def forget_robot(self) -> None:
        """Drops all that tf and the odometry have said, and keeps the map's frame."""
        self.transforms = TransformBuffer(self._history, self.warnings)
        self._odometry: Track | None = None
        self._has_odometry = False
        self._axes: dict[str, Array] = {}

    def add_odometry(self, message: Any) -> None:
        """Add a `nav_msgs/Odometry`. An unusable pose is skipped."""
        frames = frame_name(message.header.frame_id) or "odom", frame_name(message.child_frame_id) or "base_link"
        try:
            values = pose_values(message.pose.pose.position, message.pose.pose.orientation)
            if self._odometry and not values[:6].any() and message.pose.covariance[0] == _LOST_VARIANCE:
                raise InputError("its source has lost track")
        except InputError as error:
            self.warnings.once("odometry", f"skipping odometry of {frames[1]} in {frames[0]}: {error}")
            return
        if self._odometry is None or (self._odometry.parent, self._odometry.child) != frames:
            self._odometry, self._has_odometry = Track(*frames, self._history), True
        self._odometry.add(stamp_of(message), values)
        if self._history:  # now, since the poses may be gone before the next image comes
            self._continuity.follow(self._odometry)

    def forget_poses(self) -> None:
        """Drop all poses. Call when time has stepped back, so that no image gets a pose from before the step."""
        self._odometry, self._newest = None, 0
        self.transforms.forget_motion()

    def locate(self, camera_frame: str, stamp: int) -> Location:
        config, base = self._config, self._base(camera_frame, stamp)
        pose, floor = Pose.from_matrix(base.pose), self._floor(base, stamp)
        odometry = Pose.from_matrix(base.uncorrected)
        if config.mount_height:
            return Location(base.fixed_frame, pose, floor, _configured_mount(config), odometry)
        base_from_camera = self.transforms.lookup(base.frame, base.sensor_frame, stamp)
        if camera_frame not in self._axes:
            is_vehicle = base.frame != base.sensor_frame and base.pose[2, 2] > _UPRIGHT
            up, ahead = (base.pose @ base_from_camera)[2, :3], base_from_camera[0, :3] if is_vehicle else None
            self._axes[camera_frame] = self._optical_in(camera_frame, stands_x_forward(camera_frame, up, ahead))
        world_from_camera = base.pose @ base_from_camera @ self._axes[camera_frame]
        # Visual odometry tracks the camera itself. The floor is then taken to be the fixed frame's z = 0.
        heights = [z for z in (floor, 0.0) if world_from_camera[2, 3] - z > _LOWEST_CAMERA]
        if not heights:
            raise NoPoseError(f"tf does not put {camera_frame!r} above {base.frame!r}; set sensors.mount_height")
        mount = np.linalg.inv(pose.matrix(heights[0])) @ world_from_camera
        return Location(base.fixed_frame, pose, heights[0], mount, odometry)

    def between(self, location: Location, camera_frame: str, other: str, stamp: int) -> Array:
        """The optical frame of a second camera in that of the one at `location`."""
        axes = self._axes.get(camera_frame)
        if axes is None:  # the mount is from the settings, so tf need not say how the frame stands
            axes = self._optical_in(camera_frame, False)
        transform = np.linalg.inv(axes) @ self.transforms.lookup(camera_frame, other, stamp)
        transform = transform @ self._optical_in(other, pairs_x_forward(transform))
        if transform[2, 2] < _SAME_WAY:
            raise NoPoseError(f"by tf, {other!r} and {camera_frame!r} look different ways; check the axes of both")
        return transform

    def scan(self, message: Any) -> Scan:
        """Transform a `LaserScan` into the fixed frame."""
        stamp = stamp_of(message)
        base = self._base(frame_name(message.header.frame_id), stamp)
        world_from_scanner = base.pose @ self.transforms.lookup(base.frame, base.sensor_frame, stamp)
        world_from_scanner[2, 3] -= self._floor(base, stamp)
        return place_scan(message, world_from_scanner, inf_is_valid=self._config.inf_is_valid)

    def _floor(self, base: _Base, stamp: int) -> float:
        """The floor's z in the fixed frame, from frames that tf joins to the sensor within the robot.

        A footprint that hangs on odom by itself, as a Create 3's does, stays at 0 while the z of the body drifts.
        """
        transforms = self.transforms
        body = transforms.body(base.sensor_frame if transforms.links(base.frame, base.sensor_frame) else base.frame)
        footprint = next(filter(is_footprint, body), None)
        frame = footprint or (base.frame if base.frame in body else next(filter(is_base, body), base.frame))
        z = float((base.pose @ transforms.lookup(base.frame, frame, stamp))[2, 3])
        return z if footprint else z - self._config.base_height

    def _optical_in(self, frame: str, seems_x_forward: bool) -> Array:
        if self._config.axes != "auto":
            return optical_in(self._config.axes == "x_forward")
        if seems_x_forward and "optical" in frame:
            text = f"{frame} is named optical, but in tf its axes are x-forward, and so they are taken to be"
            self.warnings.once(f"axes of {frame}", text)
        return optical_in(seems_x_forward)

    def _base(self, sensor_frame: str, stamp: int) -> _Base:
        """The pose of the base: from odometry, or else from tf."""
        transforms = self.transforms
        if sensor_frame not in transforms.frames:
            sensor_frame = self._namesake(sensor_frame, transforms.frames)
        if track := self._odometry:
            base, pose = track.child, track.at(stamp)
            if not transforms.links(base, sensor_frame):
                base = self._namesake(base, transforms.body(sensor_frame))
        elif self._has_odometry:
            raise NoPoseError("no odometry has come since time stepped back")
        else:
            track, base = self._chain_to_world(sensor_frame)
            pose = transforms.lookup(track.parent, base, stamp)
        self._continuity.follow(track)
        offset = self._continuity.offset_at(stamp)
        pose = pose if offset is None else offset @ pose
        if self._config.fixed_frame not in ("", track.parent):
            corrected = self._corrected(track.parent, pose, stamp) @ pose
            fixed_frame = self._config.fixed_frame if self.anchor is None else OWN_FRAME
            return _Base(fixed_frame, base, corrected, sensor_frame, pose)
        if (newest := self._continuity.offset) is not self._offset:
            self._offset, self.anchor_frame = newest, track.parent
            self.anchor = np.eye(4) if newest is None else np.linalg.inv(newest)
        return _Base(track.parent if offset is None else OWN_FRAME, base, pose, sensor_frame, pose)

    def _chain_to_world(self, sensor_frame: str) -> tuple[Track, str]:
        """The link by which the robot hangs on the fixed frame, and the base's frame."""
        transforms, start = self.transforms, sensor_frame
        if self._config.mount_height and not any(map(is_base, transforms.ancestry(start))):
            start = "base_link" if "base_link" in transforms.frames else self._namesake("base_link", transforms.frames)
        chain = transforms.ancestry(start)
        fixed = next(filter(is_world, chain[1:]), None)
        if fixed is None:
            raise NoLinkError(f"there is no odometry, and no transform links {start!r} to odom, map or world")
        return transforms.track(chain[chain.index(fixed) - 1]), next(filter(is_base, chain), start)

    def _namesake(self, frame: str, frames: Iterable[str]) -> str:
        """The one frame among `frames` that differs from `frame` by a prefix alone; or else `frame`."""
        found = [other for other in frames if differ_by_prefix(frame, other)]
        if len(found) != 1:
            return frame
        self.warnings.once(f"name of {frame}", f"tf does not join {frame} to the robot, so {found[0]} stands for it")
        return found[0]

    def _corrected(self, odom: str, odom_from_base: Array, stamp: int) -> Array:
        """The odometry's frame in the map's. It follows SLAM's small corrections, and ignores those over `max_jump`.

        Corrections come seldom and in steps, so they are not interpolated, and time never runs back across a jump.
        """
        slam, newest = self._config.fixed_frame, self._newest
        newest = max(stamp, newest) if abs(stamp - newest) < _SLAM_LAG else stamp
        slam_from_odom = self.transforms.lookup(slam, odom, newest, held=True)
        if (offset := self._continuity.offset_at(newest)) is not None:
            slam_from_odom = slam_from_odom @ np.linalg.inv(offset)
        correction = slam_from_odom if self.anchor is None else np.linalg.inv(self.anchor) @ slam_from_odom
        if self._correction is not None:
            change = Pose.from_matrix(np.linalg.inv(self._correction @ odom_from_base) @ correction @ odom_from_base)
            if (size := shift_of(change)) > self._config.max_jump:
                self.warnings.once("SLAM jump", f"{slam} jumped by {size:.2f} m; the map stays whole, in {OWN_FRAME}")
                self.anchor, correction = slam_from_odom @ np.linalg.inv(self._correction), self._correction
        self._correction, self._newest = correction, newest
        return correction


def _configured_mount(config: SensorConfig) -> Array:
    mount = np.eye(4)
    angles = config.mount_roll, config.mount_pitch, config.mount_yaw
    mount[:3, :3] = Rotation.from_euler("xyz", angles).as_matrix() @ BODY_FROM_OPTICAL
    mount[:3, 3] = config.mount_x, config.mount_y, config.mount_height
    return mount
