"""Whether the base may move. `now` is in seconds on a steady clock; stamps are the sensors' own."""

import math
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from objnav.config import Config
from objnav.errors import InputError
from objnav.geometry import Array, Pose
from objnav.mapping.snapshot import Surroundings
from objnav.motion.motion import Motion
from objnav.recording.assembler import Stamped
from objnav.recording.transforms import NoPoseError, Track, pose_values, stamp_of

_HISTORY = 20_000_000_000
_LATENCY = 1.0
"""Seconds that a depth image may take to be mapped."""
_GRAZE = 0.01
"""The planner may lead the robot's very edge past an obstacle, and odometry is not that exact."""


def first_contact(obstacles: Array, way: Array, radius: float) -> int | None:
    """The first point of `way` at which the robot would touch an obstacle. One that touches now may still leave."""
    if not len(obstacles) or not len(way):
        return None
    gaps = cdist(way, obstacles).min(axis=1)
    touching = np.flatnonzero(gaps < min(radius, gaps[0]) - _GRAZE)
    return int(touching[0]) if len(touching) else None


class Safety:
    def __init__(self, config: Config, odom_topic: str, needs_depth: bool) -> None:
        """Without `needs_depth`, a move depends on depth only if that was coming in when the move began."""
        self._config, self._radius, self._odom_topic = config.safety, config.robot.radius, odom_topic
        self._always_needs_depth = self._needs_depth = needs_depth or config.safety.split
        self._heard = dict.fromkeys(("odometry", "depth", "heartbeat"), -math.inf)
        self._track = Track("odom", "base", _HISTORY)
        self._stamp: int | None = None
        self._surroundings: Stamped[Surroundings] | None = None
        self._waiting_since: float | None = None

    def add_odometry(self, message: Any, now: float) -> Pose | None:
        """The base's pose, or None for a reading that repeats the last stamp: a driver that hangs may do that."""
        if stamp_of(message) == self._stamp:
            return None
        self._track.add(stamp_of(message), pose_values(message.pose.pose.position, message.pose.pose.orientation))
        self._stamp, self._heard["odometry"] = stamp_of(message), now
        return self.pose_at(self._stamp)

    def add_surroundings(self, surroundings: Stamped[Surroundings], now: float) -> None:
        """A frame that the detector held up may be mapped after newer ones, and is no sign that the camera lives."""
        if self._surroundings is None or not 0 <= self._surroundings.stamp - surroundings.stamp < _HISTORY:
            self._surroundings, self._heard["depth"] = surroundings, now

    def add_heartbeat(self, now: float) -> None:
        self._heard["heartbeat"] = now

    def pose_at(self, stamp: int) -> Pose:
        if self._stamp is None:
            raise InputError(f"no odometry has come on {self._odom_topic}")
        try:
            return Pose.from_matrix(self._track.at(min(stamp, self._stamp)))
        except NoPoseError:
            return Pose.from_matrix(self._track.at(stamp, held=True))

    def begin(self, now: float) -> None:
        self._waiting_since = None
        self._needs_depth = self._always_needs_depth or now - self._heard["depth"] <= self._config.depth_timeout

    def missing(self, motion: Motion, now: float) -> str:
        """What the motion must wait for; empty if nothing."""
        reason = self._missing(motion, now)
        if not reason:
            self._waiting_since = None
        elif self._waiting_since is None:
            self._waiting_since = now
        return reason

    def has_waited_too_long(self, now: float) -> bool:
        return self._waiting_since is not None and now - self._waiting_since >= self._config.patience

    def in_the_way(self, motion: Motion, pose: Pose) -> str:
        """Why the motion cannot go on from `pose`; empty if it can."""
        if not self._needs_depth or self._surroundings is None:
            return ""
        if len(way := motion.ahead(pose, self._config.guard_distance)) < 2:
            return ""
        seen = self._surroundings
        if seen.value.is_blind and pose.to_local(way[-1])[0] > 0:
            return "the depth image has no valid readings: something covers the camera, or is too near to measure"
        contact = first_contact(self.pose_at(seen.stamp).to_world(seen.value.obstacles), way, self._radius)
        return "" if contact is None else f"an obstacle is in the way, {pose.distance_to(way[contact]):.2f} m on"

    def _missing(self, motion: Motion, now: float) -> str:
        config = self._config
        if now - self._heard["odometry"] > config.odom_timeout:
            return f"odometry is stale: no odometry on {self._odom_topic} for over {config.odom_timeout} s"
        if motion.is_stop:
            return ""
        if config.split and now - self._heard["heartbeat"] > config.heartbeat_timeout:
            return f"the link to the workstation is lost: no heartbeat for over {config.heartbeat_timeout} s"
        if not self._needs_depth:
            return ""
        if self._surroundings is None or now - self._heard["depth"] > config.depth_timeout:
            return f"depth is stale: no camera frame has been mapped for over {config.depth_timeout} s"
        age = ((self._stamp or 0) - self._surroundings.stamp) / 1e9
        if age > config.depth_timeout + _LATENCY:
            return f"depth is stale: its newest image is {age:.1f} s older than the odometry"
        return ""
