"""Where the base and the camera were when an image was taken, from odometry and tf."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from objnav.geometry import Array, Pose
from objnav.recording.transforms import NoPoseError, Track, TransformBuffer, frame_name, pose_values, stamp_of

_BASES = ("base_footprint", "base_link")
_LOWEST_CAMERA = 0.02
_AT_REST = 0.03
"""In m/s and rad/s."""


@dataclass(frozen=True, eq=False)
class Location:
    fixed_frame: str
    pose: Pose
    elevation: float
    mount: Array
    """The camera in a level frame on the floor under the base, so it includes any tilt of the base."""


class Locator:
    def __init__(self, history: int | None) -> None:
        self._history = history
        self.transforms = TransformBuffer(history)
        self._odometry: Track | None = None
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
        fixed, base, world_from_base = self._base(camera_frame, stamp)
        world_from_camera = world_from_base @ self.transforms.lookup(base, camera_frame, stamp)
        floor = world_from_base
        if self.transforms.links(base, "base_footprint"):
            floor = world_from_base @ self.transforms.lookup(base, "base_footprint", stamp)
        # Visual odometry tracks the camera itself. The floor is then taken to be the fixed frame's z = 0.
        heights = [z for z in (float(floor[2, 3]), 0.0) if world_from_camera[2, 3] - z > _LOWEST_CAMERA]
        if not heights:
            raise NoPoseError(f"tf does not put {camera_frame!r} above {base!r}, so the floor cannot be found")
        pose = Pose.from_matrix(world_from_base)
        return Location(fixed, pose, heights[0], np.linalg.inv(pose.matrix(heights[0])) @ world_from_camera)

    def _base(self, camera_frame: str, stamp: int) -> tuple[str, str, Array]:
        """The fixed frame, the base frame and the pose of one in the other: from odometry, or else from tf."""
        if self._odometry:
            return self._odometry.parent, self._odometry.child, self._odometry.at(stamp)
        chain = self.transforms.ancestry(camera_frame)
        fixed = next((frame for frame in chain if frame.rpartition("/")[2] in ("odom", "map", "world")), None)
        if fixed is None:
            raise NoPoseError(f"there is no odometry, and no transform links {camera_frame!r} to odom, map or world")
        base = next((frame for frame in chain if frame.rpartition("/")[2] in _BASES), camera_frame)
        return fixed, base, self.transforms.lookup(fixed, base, stamp)
