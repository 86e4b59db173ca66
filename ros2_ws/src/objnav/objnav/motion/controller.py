"""One discrete move as a stream of velocities (ROS4VSN, section 3.1.3)."""

import math

import numpy as np

from objnav.core.action import Action
from objnav.core.config import Config
from objnav.core.errors import InputError, unknown_name
from objnav.core.geometry import Array, Pose, unit, wrap
from objnav.motion.motion import Motion, Status, Velocity
from objnav.motion.progress import BestAdvance
from objnav.motion.trim import Trim

MAX_DISTANCE = 10.0  # m
_MAX_ANGLE = 2 * math.tau  # rad
_APPROACH_GAIN = 4.0
"""Speed per unit of error, in 1/s, over the last stretch. Braking at a constant rate to the end would overshoot."""
_STEERING_GAIN = 2.0  # 1/s; angular speed per radian of heading error during a straight move
_STOP_SHARE = 0.6  # share of the tolerance at which driving ends
_REST_SHARE = 0.8  # share of the tolerance within which the base must come to rest
_DEAD_BAND = Velocity(0.15, 0.5)
"""The widest dead band expected, in m/s and rad/s. A base that stalls at a greater speed is blocked."""
COARSE_DISTANCE = 0.02  # metres
COARSE_ANGLE = 0.06  # radians
_LEAST_PROGRESS = 0.003  # metres or radians
_SETBACK_DISTANCE = 0.03
"""A base that comes to rest this many metres behind its best advance was pushed back, or backed off by reflex."""
_SETBACK_ANGLE = 0.1  # radians
_RESPONSE_TIME = 0.3
"""Seconds in which any base has begun to follow a command."""
_END_CLEARANCE = 0.03  # m beyond the end of a move that must also be clear


def ramp(elapsed: float, remaining: float, top_speed: float, ramp_length: float) -> float:
    """The speed of a trapezoidal profile whose acceleration reaches `top_speed` within `ramp_length`."""
    acceleration = top_speed**2 / (2 * ramp_length)
    rising = 0.2 * top_speed + acceleration * elapsed
    return min(top_speed, rising, math.sqrt(2 * acceleration * remaining), _APPROACH_GAIN * remaining)


class Move(Motion):
    """Ramps towards the target, lets the base come to rest, and trims what lag or a dead band has left."""

    def __init__(
        self, movement: str, config: Config, distance: float = 0.0, angle: float = 0.0, coarse: bool = False
    ) -> None:
        """Plan a move. A `distance` or `angle` of 0 means the robot's usual step or turn."""
        action = parse_movement(movement)
        for name, value, limit in (("distance", distance, MAX_DISTANCE), ("angle", angle, _MAX_ANGLE)):
            if not 0 <= value <= limit:
                raise InputError(f"{name} is {value}; it must be from 0 to {limit:.4g}, in metres or radians")
        robot, motion = config.robot, config.motion
        self.distance, self.angle = action.motion(distance or robot.step, angle or robot.turn)
        self.is_stop, self._target = action is Action.STOP, self.distance + self.angle
        if self.angle:
            self._top, least, self._ramp = motion.angular_speed, motion.min_angular_speed, robot.turn / 3
            tolerance, coarse_tolerance, self._setback = motion.angular_tolerance, COARSE_ANGLE, _SETBACK_ANGLE
        else:
            self._top, least, self._ramp = motion.linear_speed, motion.min_linear_speed, robot.step / 3
            tolerance, coarse_tolerance, self._setback = motion.linear_tolerance, COARSE_DISTANCE, _SETBACK_DISTANCE
        super().__init__(motion, abs(self._target) / self._top)
        self._progress = BestAdvance(_LEAST_PROGRESS)
        self._tolerance = max(tolerance, coarse_tolerance) if coarse else tolerance
        self._least = min(least, self._top)
        strongest = min(self._top, max(self._least, _DEAD_BAND.angular)) if self.angle else self._top
        self._trim = Trim(self._least, strongest, _REST_SHARE * self._tolerance)  # faster pulses are too coarse
        self._covered, self._approaching, self._pulsed = 0.0, not self.is_stop, False

    @property
    def remaining(self) -> float:
        """The absolute error in metres or radians (ROS4VSN, eq. 1 or 2)."""
        return abs(self._error)

    @property
    def to_go(self) -> float:
        """What is left in the move's own direction; negative after an overshoot."""
        return self._error * math.copysign(1, self._target)

    def ahead(self, pose: Pose, distance: float) -> Array:
        if not self.distance or not self._approaching:
            return np.empty((0, 2))
        lengths = np.arange(0, min(distance, self.remaining + _END_CLEARANCE), 0.02)
        return pose.position + math.copysign(1, self.distance) * lengths[:, None] * unit(np.array(pose.yaw))

    def pause(self) -> None:
        super().pause()
        self._trim.pulse.clear()

    @property
    def _error(self) -> float:
        return 0.0 if self.is_stop else self._target - self._covered

    @property
    def _ramping_for(self) -> float:
        return self._time - self._driving_since

    def _measure(self, previous: Pose, pose: Pose) -> None:
        assert self._start
        if self.angle:
            self._covered += wrap(pose.yaw - previous.yaw)  # summed, so that turns of 180 degrees keep their direction
        else:
            self._covered = float(self._start.to_local(pose.position)[0])

    def _next(self, previous: Pose, pose: Pose) -> Velocity:
        assert self._start
        self._progress.update(self.to_go, self._time)
        if not self._approaching or not (speed := self._approach()):
            speed = self._settle()
        if self.angle or not speed:
            return Velocity(angular=speed)
        limit = self._config.angular_speed
        speed = max(-self.speed_limit, min(self.speed_limit, speed))
        return Velocity(speed, max(-limit, min(limit, _STEERING_GAIN * wrap(self._start.yaw - pose.yaw))))

    def _approach(self) -> float:
        ahead, is_stalled = self.to_go, self._is_stalled(self._progress.since)
        if is_stalled and _APPROACH_GAIN * ahead > _DEAD_BAND[bool(self.angle)]:
            self.status = Status.BLOCKED
        elif is_stalled:
            self._trim.ignored(abs(self.velocity[bool(self.angle)]))
        elif ahead > _STOP_SHARE * self._tolerance:
            speed = ramp(self._ramping_for, ahead, self._top, self._ramp)
            return math.copysign(max(self._least, speed), self._target)
        self._approaching = False
        return 0.0

    def _settle(self) -> float:
        has_responded = not self._pulsed or self._time - self._last_driven > _RESPONSE_TIME
        if self.status is Status.MOVING and not self._trim.pulse and self._is_at_rest and has_responded:
            if self.to_go - max(self._progress.best, 0.0) > max(self._setback, self._tolerance):
                self.status = Status.BLOCKED
            else:
                self.status, self._pulsed = self._trim.plan(self._error, self._period), True
        return self._trim.pulse.pop() if self._trim.pulse else 0.0


class Sweep(Move):
    """A coarse turn that takes over from the motion under way, with limited acceleration and no stop in between."""

    def __init__(self, angle: float, config: Config, velocity: Velocity) -> None:
        super().__init__("left" if angle > 0 else "right", config, angle=max(abs(angle), _LEAST_PROGRESS), coarse=True)
        self.velocity = velocity

    @property
    def _ramping_for(self) -> float:
        return math.inf

    def _next(self, previous: Pose, pose: Pose) -> Velocity:
        is_unwinding = self._approaching and self.velocity.angular * self.angle < 0
        if is_unwinding or self._driving_since == -math.inf:
            self._progress, self._driving_since = BestAdvance(_LEAST_PROGRESS), self._time
        wanted = super()._next(previous, pose)
        return self._eased(wanted) if self._approaching else wanted


def parse_movement(movement: str) -> Action:
    """The action with that name, in any letter case."""
    try:
        return Action(movement.strip().lower())
    except ValueError:
        raise unknown_name("movement", movement, (action.value for action in Action)) from None
