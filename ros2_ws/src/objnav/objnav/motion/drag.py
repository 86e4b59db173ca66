"""Notices that something holds back a base that still moves, such as a person whom it pushes along.

A base may be slower than its commands by nature, so it is compared with the best that it has done.
"""

from collections import deque
from typing import NamedTuple

from objnav.core.config import Config
from objnav.core.geometry import Pose

HELD_BACK = "something holds the base back"
_WINDOW = 1.0  # s over which the speed is measured
_LEAST_COMMAND = 0.1  # m/s, below which friction decides the speed
_LOWERED = 0.85
"""The factor on what is expected after each stop, so that a base that has become slower for good can still drive."""


class _Reading(NamedTuple):
    time: float
    pose: Pose
    command: float


class DragCheck:
    """It outlasts a motion, since in continuous driving one path replaces another within a second."""

    def __init__(self, config: Config) -> None:
        self._least_share, self._lag = config.safety.least_speed_share, config.motion.start_time
        self._readings: deque[_Reading] = deque()
        self._top_speed = self._gain = 0.0
        """The greatest speed that the base has kept up, and what share of the command that was."""

    def reset(self) -> None:
        """Note that the base has been stopped."""
        self._readings.clear()

    def is_held_back(self, pose: Pose, time: float, command: float) -> bool:
        """Take in an odometry reading, with the linear speed that is commanded in answer to it."""
        readings, since = self._readings, time - _WINDOW - self._lag
        if command < _LEAST_COMMAND:
            self.reset()
            return False
        readings.append(_Reading(time, pose, command))
        while len(readings) > 1 and readings[1].time <= since:
            readings.popleft()
        if readings[0].time > since:
            return False
        first = next(each for each in reversed(readings) if each.time <= time - _WINDOW)
        speed, commands = first.pose.distance_to(pose) / (time - first.time), [each.command for each in readings]
        if self._top_speed < min(speed, max(commands)):
            self._top_speed, self._gain = min(speed, max(commands)), min(speed / max(commands), 1.0)
        if speed >= self._least_share * min(self._gain * min(commands), self._top_speed):
            return False
        self._top_speed, self._gain = _LOWERED * self._top_speed, _LOWERED * self._gain
        return True
