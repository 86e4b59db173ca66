"""What all motions share: the deadline, and noticing that the base has stalled, jumped or come to rest."""

import math
from abc import ABC, abstractmethod
from enum import Enum
from typing import NamedTuple

from objnav.config import MotionConfig
from objnav.geometry import Array, Pose, wrap

_REST = 0.09
"""Seconds without movement after which the base is at rest."""
_SURELY_AT_REST = 1.0
"""Seconds without a command after which it is, however much its odometry trembles."""
_JUMP = 0.5
"""Metres or radians between two readings, beyond what thrice the top speed explains."""


class Velocity(NamedTuple):
    linear: float = 0.0
    angular: float = 0.0


class Status(Enum):
    MOVING = "moving"
    DONE = "done"
    BLOCKED = "the base makes no progress"
    INEXACT = "the base does not settle within the tolerance"
    LATE = "the move missed its deadline"
    JUMPED = "the odometry jumped"


class Stillness:
    """Since when the base has stayed within a distance and an angle of one pose."""

    def __init__(self, distance: float, angle: float) -> None:
        self._distance, self._angle = distance, angle
        self._pose: Pose | None = None
        self.since = -math.inf

    def update(self, pose: Pose, time: float) -> None:
        held = self._pose
        if held is None or held.distance_to(pose) > self._distance or abs(wrap(pose.yaw - held.yaw)) > self._angle:
            self._pose, self.since = pose, time


class Motion(ABC):
    """Give `command` each odometry reading and send what it returns, until `status` is no longer `MOVING`."""

    is_stop = False

    def __init__(self, config: MotionConfig, duration: float, progress: Stillness) -> None:
        """`duration` is what the motion takes at top speed; `progress` holds the least that counts as getting on."""
        self._config, self._progress = config, progress
        self.time_allowed = 10 + 3 * duration
        self.rest = Stillness(config.linear_tolerance / 3, config.angular_tolerance / 3)
        self.status, self.velocity = Status.MOVING, Velocity()
        self._pose: Pose | None = None
        self._time, self._period = -math.inf, 0.0
        self._driving_since = self._last_driven = -math.inf

    @property
    @abstractmethod
    def remaining(self) -> float:
        """Metres or radians still to go."""

    @abstractmethod
    def ahead(self, pose: Pose, distance: float) -> Array:
        """[N, 2] places that the base is about to pass, from `pose` on and for at most `distance`."""

    @abstractmethod
    def _next(self, previous: Pose, pose: Pose) -> Velocity:
        """The next command. Sets `status` when the motion ends."""

    def command(self, pose: Pose, time: float) -> Velocity:
        """The velocity to send, given the odometry and its stamp in seconds."""
        if time <= self._time:
            return self.velocity
        if self._pose is None:
            self._pose, self._start, self._time, self._deadline = pose, pose, time, time + self.time_allowed
        previous, self._pose, self._period, self._time = self._pose, pose, time - self._time, time
        self.rest.update(pose, time)
        self._progress.update(pose, time)
        if any(self.velocity):
            self._last_driven = time
        else:
            self._driving_since = time

        shift, turn = previous.distance_to(pose), abs(wrap(pose.yaw - previous.yaw))
        if (
            max(
                shift - 3 * self._config.linear_speed * self._period,
                turn - 3 * self._config.angular_speed * self._period,
            )
            > _JUMP
        ):
            self.status = Status.JUMPED
        elif time > self._deadline:
            self.status = Status.LATE
        else:
            self.velocity = self._next(previous, pose)
        if self.status is not Status.MOVING:
            self.velocity = Velocity()
        return self.velocity

    def pause(self) -> None:
        """The base has been sent a zero. The next command starts gently again."""
        self.velocity = Velocity()

    @property
    def _is_stalled(self) -> bool:
        since = self._progress.since
        if since <= self._driving_since:
            since = self._driving_since + self._config.start_time
        return self._time - since > self._config.stall_time

    @property
    def _is_at_rest(self) -> bool:
        idle = self._time - max(self._last_driven, self._deadline - self.time_allowed)
        return not any(self.velocity) and (self._time - self.rest.since > _REST or idle > _SURELY_AT_REST)
