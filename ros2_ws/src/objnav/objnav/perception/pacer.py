"""Which frames of a stream are worth running the model on."""

import math

import cv2
import numpy as np

from objnav.config import RobotConfig
from objnav.geometry import Array, Pose
from objnav.observation import Observation
from objnav.recording.median import is_same_view

_SAME_VIEW = 0.02
"""Metres that the camera may shift, and radians that it may turn, and still see the same."""
_JITTER = 0.01
_SAME_COLOUR = 20
"""Of 255, in each part of a picture of 16 by 12."""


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
        self._thumbnail = _thumbnail(None)

    def has_seen(self, observation: Observation) -> bool:
        return is_same_view(observation.world_from_optical, self._view, _SAME_VIEW)

    def take(self, observation: Observation, time: float, *, at_rest: bool = False, idle: bool = False) -> bool:
        """Whether to look at this frame; if so, it counts as looked at. An `idle` robot looks only at what is new."""
        is_due = at_rest or self._has_gone_on(observation.base)
        wait = self._interval if self.has_seen(observation) else 0.0 if is_due else self._moving_interval
        if abs(time - self._time) < wait - _JITTER:
            return False
        thumbnail = _thumbnail(observation.rgb)
        if idle and self.has_seen(observation) and np.abs(thumbnail - self._thumbnail).max() < _SAME_COLOUR:
            return False
        self._thumbnail = thumbnail
        self._time, self._view, self._pose = time, observation.world_from_optical, observation.base
        return True

    def _has_gone_on(self, pose: Pose) -> bool:
        return self._robot is not None and self._robot.actions_between(self._pose, pose) > 1.15


def _thumbnail(rgb: Array | None) -> Array:
    if rgb is None:
        return np.zeros((12, 16, 3))
    step = max(1, rgb.shape[1] // 80)
    return cv2.resize(rgb[::step, ::step].copy(), (16, 12), interpolation=cv2.INTER_AREA).astype(float)
