"""Which frames of a stream are worth running the model on."""

import math

import numpy as np

from objnav.config import RobotConfig
from objnav.geometry import Array, Pose
from objnav.observation import Observation

_SAME_VIEW = 0.02
"""Metres that the camera may shift, and radians that it may turn, and still see the same."""
_JITTER = 0.01


class Pacer:
    """A robot that stands still would otherwise confirm any mistake by seeing it over and over."""

    def __init__(self, interval: float, moving_interval: float, robot: RobotConfig | None = None) -> None:
        """Seconds between looks at the same view, and between looks while the camera moves.

        A `robot` that goes further than one step or turn without stopping gets a look as well.
        """
        self._interval, self._moving_interval, self._robot = interval, moving_interval, robot
        self._pose = Pose(0.0, 0.0, 0.0)
        self._time = -math.inf
        self._view: Array = np.zeros((4, 4))

    def has_seen(self, observation: Observation) -> bool:
        return bool(np.abs(observation.world_from_optical - self._view).max() < _SAME_VIEW)

    def take(self, observation: Observation, time: float, *, at_rest: bool = False) -> bool:
        """Whether to look at this frame; if so, it counts as looked at."""
        is_due = at_rest or self._has_gone_on(observation.base)
        wait = self._interval if self.has_seen(observation) else 0.0 if is_due else self._moving_interval
        if abs(time - self._time) < wait - _JITTER:
            return False
        self._time, self._view, self._pose = time, observation.world_from_optical, observation.base
        return True

    def _has_gone_on(self, pose: Pose) -> bool:
        return self._robot is not None and self._robot.actions_between(self._pose, pose) > 1.15
