"""One discrete move as a stream of velocities (ROS4VSN, section 3.1.3)."""

import math
from enum import Enum
from typing import NamedTuple

from objnav.action import Action
from objnav.config import Config
from objnav.errors import InputError, unknown_name
from objnav.geometry import Pose, wrap

_MAX_DISTANCE, _MAX_ANGLE = 10.0, 2 * math.tau
_CREEP = 0.02
"""The least speed commanded, in m/s or rad/s."""
_APPROACH = 4.0
"""Speed per unit of error over the last stretch. Braking at a constant rate to the very end would overshoot."""
_STEERING = 2.0


class Velocity(NamedTuple):
    linear: float = 0.0
    angular: float = 0.0


class Status(Enum):
    MOVING = "moving"
    DONE = "done"
    BLOCKED = "the base makes no progress"
    LATE = "the move missed its deadline"


def ramp(covered: float, remaining: float, top_speed: float, ramp_length: float) -> float:
    """v = sqrt(v0^2 + 2 a s), up from the start and down to the end, each over `ramp_length`."""
    acceleration = top_speed**2 / (2 * ramp_length)
    rising = math.sqrt((0.2 * top_speed) ** 2 + 2 * acceleration * covered)
    falling = min(math.sqrt(2 * acceleration * remaining), _APPROACH * remaining)
    return min(top_speed, max(_CREEP, min(rising, falling)))


class Move:
    """Give `command` each odometry reading and send what it returns, until `status` is no longer `MOVING`."""

    def __init__(self, movement: str, config: Config, distance: float = 0.0, angle: float = 0.0) -> None:
        """A `distance` or `angle` of 0 means the robot's usual step or turn."""
        action = _parse(movement)
        for name, value, limit in (("distance", distance, _MAX_DISTANCE), ("angle", angle, _MAX_ANGLE)):
            if not 0 <= value <= limit:
                raise InputError(f"{name} is {value}; it must be from 0 to {limit:.4g}, in metres or radians")
        robot, motion = config.robot, config.motion
        ahead, left = action.motion(distance or robot.step, angle or robot.turn)
        self._motion, self._action, self._target = motion, action, ahead + left
        self._turning = bool(left)
        self._speed, self._tolerance, self._ramp = (
            (motion.angular_speed, motion.angular_tolerance, robot.turn / 3)
            if self._turning
            else (motion.linear_speed, motion.linear_tolerance, robot.step / 3)
        )
        self.status = Status.MOVING
        self._covered = 0.0
        self._previous: Pose | None = None
        self._time, self._velocity = -math.inf, Velocity()

    @property
    def remaining(self) -> float:
        """The error of eq. 1 or 2: metres or radians still to go."""
        return abs(self._target - self._covered)

    def command(self, pose: Pose, time: float) -> Velocity:
        """The velocity to send, given the odometry and its stamp in seconds."""
        if time <= self._time:
            return self._velocity
        if self._previous is None:
            self._start, self._progress = pose, (0.0, time)
            self._deadline = time + 5 + 3 * abs(self._target) / self._speed
        at_rest = self._previous is not None and self._track(self._previous, pose)
        self._previous, self._time = pose, time
        arrived = self._action is Action.STOP or self.remaining <= self._tolerance
        if abs(self._covered - self._progress[0]) > self._tolerance:
            self._progress = self._covered, time

        if arrived and at_rest:
            self.status = Status.DONE
        elif not arrived and time - self._progress[1] > self._motion.stall_time:
            self.status = Status.BLOCKED
        elif time > self._deadline:
            self.status = Status.LATE
        self._velocity = self._drive(pose) if self.status is Status.MOVING and not arrived else Velocity()
        return self._velocity

    def _track(self, previous: Pose, pose: Pose) -> bool:
        """Update what has been covered, and tell whether the base has come to rest."""
        turned = wrap(pose.yaw - previous.yaw)
        if self._turning:
            self._covered += turned  # summed, so that turns of 180 degrees and more keep their direction
        else:
            self._covered = self._start.distance_to(pose) * math.cos(self._start.bearing_to(pose))
        motion = self._motion
        return previous.distance_to(pose) < motion.linear_tolerance / 10 and abs(turned) < motion.angular_tolerance / 5

    def _drive(self, pose: Pose) -> Velocity:
        speed = ramp(abs(self._covered), self.remaining, self._speed, self._ramp)
        speed = math.copysign(speed, self._target - self._covered)
        if self._turning:
            return Velocity(angular=speed)
        limit = self._motion.angular_speed
        return Velocity(speed, max(-limit, min(limit, _STEERING * wrap(self._start.yaw - pose.yaw))))


def _parse(movement: str) -> Action:
    try:
        return Action(movement.strip().lower())
    except ValueError:
        raise unknown_name("movement", movement, (action.value for action in Action)) from None
