"""Which frames of a stream are worth running the model on."""

import math

import numpy as np

from objnav.geometry import Array
from objnav.observation import Observation

_SAME_VIEW = 0.02
"""Metres that the camera may shift, and radians that it may turn, and still see the same."""
_JITTER = 0.01


class Pacer:
    """A robot that stands still would otherwise confirm any mistake by seeing it over and over."""

    def __init__(self, interval: float, moving_interval: float) -> None:
        """Seconds between looks at the same view, and between looks while the camera moves."""
        self._interval, self._moving_interval = interval, moving_interval
        self._time = -math.inf
        self._view: Array = np.zeros((4, 4))

    def has_seen(self, observation: Observation) -> bool:
        return bool(np.abs(observation.world_from_optical - self._view).max() < _SAME_VIEW)

    def take(self, observation: Observation, time: float, *, at_rest: bool = False) -> bool:
        """Whether to look at this frame; if so, it counts as looked at."""
        wait = self._interval if self.has_seen(observation) else 0.0 if at_rest else self._moving_interval
        if abs(time - self._time) < wait - _JITTER:
            return False
        self._time, self._view = time, observation.world_from_optical
        return True
