"""Notices that the base pushes something along, such as a person.

Slowness alone is no sign of that, since a carpet or another node may slow a base. Something must be at its front too.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from objnav.core.config import Config
from objnav.core.geometry import Array, Pose

HELD_BACK = "something holds the base back"
_WINDOW = 1.0  # s over which the speed is measured
_LEAST_COMMAND = 0.05  # m/s, below which friction decides the speed
_OBSTACLE_REACH = 0.1  # m from the base's rim within which a mapped obstacle may touch it
_OBSTACLE_LANE = 0.7  # share of the base's width in which that counts; the sides of a tight door lie outside it
_PERSON_REACH = 0.2  # m; a person may have shifted since they were last detected


class _Reading(NamedTuple):
    time: float
    pose: Pose
    command: float
    is_touching: bool


class DragCheck:
    """It outlasts a motion, since in continuous driving one path replaces another within a second."""

    def __init__(self, config: Config) -> None:
        self._least_share, self._lag = config.safety.least_speed_share, config.motion.start_time
        self._radius = config.robot.radius
        self._readings: deque[_Reading] = deque()
        self._speed = self._gain = 0.0
        """The speed that the base last kept up with nothing at its front, and what share of the command that was."""

    def reset(self) -> None:
        """Note that the base has been stopped."""
        self._readings.clear()

    def is_held_back(self, pose: Pose, time: float, command: float, obstacles: Array, people: Array) -> bool:
        """Take in an odometry reading, with the linear speed that is commanded in answer to it.

        `obstacles` and `people` are points [N, 2] in the odometry's frame.
        """
        readings, since = self._readings, time - _WINDOW - self._lag
        if command < _LEAST_COMMAND:
            self.reset()
            return False
        readings.append(_Reading(time, pose, command, self._may_touch(pose.to_local(obstacles), pose.to_local(people))))
        while len(readings) > 1 and readings[1].time <= since:
            readings.popleft()
        if readings[0].time > since:
            return False
        first = next(each for each in reversed(readings) if each.time <= time - _WINDOW)
        speed, commands = first.pose.distance_to(pose) / (time - first.time), [each.command for each in readings]
        if not any(each.is_touching for each in readings):
            self._speed, self._gain = speed, min(speed / max(commands), 1.0)
        expected = min(self._gain * min(commands), self._speed)
        return readings[-1].is_touching and speed < self._least_share * expected

    def _may_touch(self, obstacles: Array, people: Array) -> bool:
        """Whether any of these points, relative to the base, is at its front."""
        in_lane = obstacles[np.abs(obstacles[:, 1]) < _OBSTACLE_LANE * self._radius]
        return any(
            np.any((points[:, 0] > 0) & (np.hypot(*points.T) < self._radius + reach))
            for points, reach in ((in_lane, _OBSTACLE_REACH), (people, _PERSON_REACH))
        )
