"""What all motions share: the deadline, and noticing that the base has stalled, jumped or come to rest."""

import math
from abc import ABC, abstractmethod
from enum import Enum
from typing import NamedTuple

from objnav.core.config import MotionConfig
from objnav.core.geometry import Array, Pose, wrap
from objnav.motion.creep import Nearby

_REST = 0.09
"""Seconds without movement after which the base is at rest."""
_SURELY_AT_REST = 1.0
"""Seconds without a command after which the base is at rest, however noisy its odometry is."""
_JUMP = 0.5
"""The change between two readings, in metres or radians beyond thrice the top speed, that counts as a jump."""
_USUAL_PERIOD = 0.05  # s between odometry readings, until that has been measured
_SPARE_TIME = 10.0  # s that any motion is given to start and to settle
_SLOWEST_SHARE = 0.2  # of the top speed, at which a base on a carpet or under a speed limiter is still in time
_CLOCK_JUMP = 1.0
"""Seconds by which two stamps may be further apart than the steady clock says."""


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
    CLOCK_JUMPED = "the odometry's time jumped"
    FELL_SHORT = "Nav2 reported success, but the base has not covered half of the way"

    @property
    def is_blocked(self) -> bool:
        """Whether the base did not get there, as opposed to a fault in what is known of it."""
        return self in (Status.BLOCKED, Status.INEXACT, Status.FELL_SHORT)


def is_pose_jump(previous: Pose, pose: Pose, period: float, config: MotionConfig) -> bool:
    """Whether no base could have got from one reading of the odometry to the other in `period` seconds."""
    shift, turn = previous.distance_to(pose), abs(wrap(pose.yaw - previous.yaw))
    return max(shift - 3 * config.linear_speed * period, turn - 3 * config.angular_speed * period) > _JUMP


class Stillness:
    """Tracks since when the base has stayed within a distance and an angle of one pose."""

    def __init__(self, distance: float, angle: float) -> None:
        self._distance, self._angle = distance, angle
        self._pose: Pose | None = None
        self.since = -math.inf

    def update(self, pose: Pose, time: float) -> None:
        held = self._pose
        if held is None or held.distance_to(pose) > self._distance or abs(wrap(pose.yaw - held.yaw)) > self._angle:
            self._pose, self.since = pose, time


class Motion(ABC):
    """A motion of the base, controlled by odometry.

    Give `command` each odometry reading and send what it returns, until `status` is no longer `MOVING`.
    """

    is_stop = False

    def __init__(self, config: MotionConfig, duration: float) -> None:
        """Set the deadline from `duration`, the seconds that the motion takes at top speed."""
        self._config = config
        self.time_allowed = _SPARE_TIME + duration / _SLOWEST_SHARE
        self.rest = Stillness(config.linear_tolerance / 3, config.angular_tolerance / 3)
        self.status, self.velocity = Status.MOVING, Velocity()
        self.speed_limit = math.inf
        """The greatest linear speed that is safe just now, in m/s."""
        self._start: Pose | None = None
        self._pose: Pose | None = None
        self._now: float | None = None
        self._time, self._period = -math.inf, 0.0
        self._driving_since = self._last_driven = -math.inf

    @property
    @abstractmethod
    def remaining(self) -> float:
        """Metres or radians still to go."""

    @abstractmethod
    def ahead(self, pose: Pose, distance: float) -> Array:
        """[N, 2] places that the base is about to pass, from `pose` on and for at most `distance`."""

    def ways(self, pose: Pose, distance: float) -> list[Array]:
        """Each way that the base may take, in the form of `ahead`. All must be clear."""
        return [self.ahead(pose, distance)]

    def notice(self, nearby: Nearby) -> None:  # noqa: B027
        """Take in what is near the robot. Most motions leave that to the guard."""

    @abstractmethod
    def _measure(self, previous: Pose, pose: Pose) -> None:
        """Bring `remaining` up to date."""

    @abstractmethod
    def _next(self, previous: Pose, pose: Pose) -> Velocity:
        """The next command. Sets `status` when the motion ends."""

    def measure(self, previous: Pose, pose: Pose) -> None:
        """Take in one step of the odometry, and command nothing."""
        if self._start is None:
            self._start = previous
        self._measure(previous, pose)

    def command(self, pose: Pose, time: float, now: float | None = None) -> Velocity:
        """The velocity to send, given the odometry, its stamp and when it came by the steady clock, in seconds.

        Without `now`, readings are taken to come without a gap for as long as the base is driven.
        """
        previous = self._pose or pose
        if time != self._time:
            self.observe(pose, time, now)
            if self.status is Status.MOVING:
                self.velocity = self._next(previous, pose)
        if self.status is not Status.MOVING:
            self.velocity = Velocity()
        return self.velocity

    def observe(self, pose: Pose, time: float, now: float | None = None) -> None:
        """Take in a reading in place of `command`, while the motion is paused. A jump or the deadline still ends it."""
        if self._pose is None:
            self._pose, self._time, self._now, self._deadline = pose, time, now, time + self.time_allowed
        elapsed = 0.0 if any(self.velocity) else math.inf
        if now is not None and self._now is not None:
            elapsed = now - self._now
        previous, self._pose, self._period, self._time, self._now = self._pose, pose, time - self._time, time, now
        lost = max(self._period, 0.0) * max(1 - self.speed_limit / self._config.linear_speed, 0.0)
        self.time_allowed, self._deadline = self.time_allowed + lost, self._deadline + lost
        self.rest.update(pose, time)
        self.measure(previous, pose)
        if any(self.velocity):
            self._last_driven = time
        else:
            self._driving_since = time

        if not 0 <= self._period <= elapsed + _CLOCK_JUMP:
            self.status = Status.CLOCK_JUMPED
        elif self._has_jumped(previous, pose):
            self.status = Status.JUMPED
        elif time > self._deadline:
            self.status = Status.LATE

    def pause(self) -> None:
        """Note that the base has been sent a zero velocity, so that the next command ramps up again."""
        self.velocity = Velocity()

    def _eased(self, wanted: Velocity) -> Velocity:
        """The velocity nearest to `wanted` that the limits on acceleration allow."""
        period, (linear, angular) = self._period or _USUAL_PERIOD, self.velocity
        gain, swing = self._config.linear_acceleration * period, self._config.angular_acceleration * period
        return Velocity(
            max(linear - 2 * gain, min(linear + gain, wanted.linear)),
            max(angular - swing, min(angular + swing, wanted.angular)),
        )

    def _has_jumped(self, previous: Pose, pose: Pose) -> bool:
        return is_pose_jump(previous, pose, self._period, self._config)

    def _is_stalled(self, since: float) -> bool:
        """Whether the base has stalled, given the time of its last progress."""
        if since <= self._driving_since + self._period:
            since = self._driving_since + self._config.start_time
        return self._time - since > self._config.stall_time

    @property
    def _is_at_rest(self) -> bool:
        idle = self._time - max(self._last_driven, self._deadline - self.time_allowed)
        return not any(self.velocity) and (self._time - self.rest.since > _REST or idle > _SURELY_AT_REST)
