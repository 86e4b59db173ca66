"""A small transform buffer, shared by replay and the nodes. Times are in nanoseconds."""

import math
from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np

from objnav.errors import InputError
from objnav.geometry import Array, Pose

_HOLD = 20_000_000
"""A pose stands for this long beyond the ends of its track."""


class NoPoseError(LookupError):
    """What is known does not, or not yet, tell from where an image was taken."""


def nanoseconds(time: Any) -> int:
    return int(time.sec) * 1_000_000_000 + int(time.nanosec)


def stamp_of(message: Any) -> int:
    return nanoseconds(message.header.stamp)


def frame_name(name: str) -> str:
    return name.lstrip("/")


def pose_values(position: Any, rotation: Any) -> Array:
    """x, y, z and a unit quaternion, from the two halves of a Pose or Transform message."""
    values = np.array([position.x, position.y, position.z, rotation.x, rotation.y, rotation.z, rotation.w], float)
    if not np.isfinite(values).all() or not values[3:].any():
        raise InputError(f"a pose is {values.tolist()}; it must be finite and have a rotation")
    values[3:] /= math.hypot(*values[3:])  # np.linalg.norm gives up the GIL, which a busy machine is slow to return
    return values


def to_matrix(values: Array) -> Array:
    """Written out, because SciPy's `Rotation` takes twenty times as long and this runs for every pose."""
    tx, ty, tz, x, y, z, w = values.tolist()
    s = 2 / (x * x + y * y + z * z + w * w)
    return np.array(
        [
            (1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w), tx),
            (s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w), ty),
            (s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y), tz),
            (0.0, 0.0, 0.0, 1.0),
        ]
    )


def odometry_pose(message: Any) -> Pose:
    return Pose.from_matrix(to_matrix(pose_values(message.pose.pose.position, message.pose.pose.orientation)))


class Track:
    """The pose of one frame in its parent, over time."""

    def __init__(self, parent: str, child: str, history: int | None, static: bool = False) -> None:
        self.parent, self.child, self._history, self._static = parent, child, history, static
        self._stamps: list[int] = []
        self._values: list[Array] = []

    def add(self, stamp: int, values: Array) -> None:
        restarted = self._history and self._stamps and stamp < self._stamps[-1] - self._history
        if self._static or restarted:
            self._stamps, self._values = [], []
        index = bisect_left(self._stamps, stamp)
        self._stamps.insert(index, stamp)
        self._values.insert(index, values)
        if self._history:
            old = max(0, bisect_left(self._stamps, stamp - self._history) - 1)
            del self._stamps[:old], self._values[:old]

    def at(self, stamp: int, *, held: bool = False) -> Array:
        """Interpolated or, if `held`, the last pose given, however long ago."""
        stamps = self._stamps
        if self._static or held:
            return to_matrix(self._values[max(0, bisect_right(stamps, stamp) - 1)])
        outside = max(stamps[0] - stamp, stamp - stamps[-1])
        if outside > _HOLD:
            raise NoPoseError(
                f"the nearest pose of {self.child} in {self.parent} is {outside / 1e9:.2f} s from the image"
            )
        after = min(bisect_left(stamps, stamp), len(stamps) - 1)
        if after == 0 or stamps[after] <= stamp:
            return to_matrix(self._values[after])
        share = (stamp - stamps[after - 1]) / (stamps[after] - stamps[after - 1])
        first, second = self._values[after - 1], self._values[after].copy()
        second[3:] *= np.copysign(1, first[3:] @ second[3:])  # q and -q are one rotation: take the short way
        return to_matrix(first + share * (second - first))


class TransformBuffer:
    def __init__(self, history: int | None) -> None:
        """Keeps `history` nanoseconds of each transform, or all of it for None."""
        self._history = history
        self._tracks: dict[str, Track] = {}

    def add(self, message: Any, *, static: bool) -> None:
        """Take in a `tf2_msgs/TFMessage`."""
        for stamped in message.transforms:
            parent, child = frame_name(stamped.header.frame_id), frame_name(stamped.child_frame_id)
            values = pose_values(stamped.transform.translation, stamped.transform.rotation)
            if child not in self._tracks or self._tracks[child].parent != parent:
                self._tracks[child] = Track(parent, child, self._history, static)
            self._tracks[child].add(stamp_of(stamped), values)

    def ancestry(self, frame: str) -> list[str]:
        """`frame`, its parent, and so on to the root."""
        chain = [frame]
        while chain[-1] in self._tracks and self._tracks[chain[-1]].parent not in chain:
            chain.append(self._tracks[chain[-1]].parent)
        return chain

    def links(self, a: str, b: str) -> bool:
        return self.ancestry(a)[-1] == self.ancestry(b)[-1]

    def lookup(self, target: str, source: str, stamp: int, *, held: bool = False) -> Array:
        """The 4x4 pose of `source` in `target`."""
        if not self.links(target, source):
            raise NoPoseError(f"no transform links {source!r} to {target!r}")
        shared = set(self.ancestry(target)) & set(self.ancestry(source))

        def in_shared(frame: str) -> Array:
            if frame in shared:
                return np.eye(4)
            return in_shared(self._tracks[frame].parent) @ self._tracks[frame].at(stamp, held=held)

        return np.linalg.inv(in_shared(target)) @ in_shared(source)
