"""Selects the frames of a stream on which the detector runs."""

import math
from collections import deque

import cv2
import numpy as np

from objnav.core.config import RobotConfig
from objnav.core.geometry import Array, Pose
from objnav.core.observation import Observation
from objnav.sensors.median import is_same_view

_SAME_VIEW = 0.02
"""Metres that the camera may shift, and radians that it may turn, and still see the same."""
_JITTER = 0.01  # s by which a frame may come early and still be due
_SAME_COLOUR = 20
"""The difference, out of 255, up to which each pixel of a 16 by 12 thumbnail counts as unchanged."""
_KEYFRAME_SPACING = 1.15
"""Steps or turns between keyframes of a moving robot. Being over 1, it puts none in the middle of a single move."""
_REST_TIME = 0.09  # s over which the camera's speed is measured
_REST_SPEED = 0.06  # m/s and rad/s below which the camera is at rest
_SNAPSHOT_INTERVAL = 0.9
"""Frames more seconds apart than this are snapshots, as in an episode log, and count as taken at rest."""


class KeyframeSelector:
    """Selects keyframes by time and motion, so that a standing robot does not confirm a mistake by repetition."""

    def __init__(self, interval: float, moving_interval: float, robot: RobotConfig | None = None) -> None:
        """Set the seconds between keyframes of one view, and the most seconds between them while the camera moves.

        A `robot` that goes further than one step or turn without stopping gets a keyframe as well.
        """
        self._interval, self._moving_interval, self._robot = interval, moving_interval, robot
        self._pose = Pose(0.0, 0.0, 0.0)
        self._time = -math.inf
        self._view: Array = np.zeros((4, 4))
        self._thumbnail = _thumbnail(None)

    def expire(self) -> None:
        """Make the next frame due, whatever it shows."""
        self._time = -math.inf

    def has_seen(self, observation: Observation) -> bool:
        """Whether the last keyframe was taken from the same place."""
        return is_same_view(observation.world_from_optical, self._view, _SAME_VIEW)

    def take(
        self,
        observation: Observation,
        time: float,
        *,
        at_rest: bool = False,
        idle: bool = False,
        may_stop: bool = False,
    ) -> bool:
        """Whether the frame becomes a keyframe. For an `idle` robot, only a picture that has changed does.

        While the robot `may_stop` at any moment, the detector is kept free for the frame that it then takes.
        """
        if self.has_seen(observation):
            wait = self._interval
        elif at_rest or self._has_gone_on(observation.base):
            wait = 0.0
        else:
            wait = self._interval if may_stop else self._moving_interval
        if abs(time - self._time) < wait - _JITTER:
            return False
        thumbnail = _thumbnail(observation.rgb)
        if idle and self.has_seen(observation) and np.abs(thumbnail - self._thumbnail).max() < _SAME_COLOUR:
            return False
        self._thumbnail = thumbnail
        self._time, self._view, self._pose = time, observation.world_from_optical, observation.base
        return True

    def _has_gone_on(self, pose: Pose) -> bool:
        return self._robot is not None and self._robot.actions_between(self._pose, pose) > _KEYFRAME_SPACING


class RestDetector:
    """Tells from the frames' own poses whether the camera stands still. A recording may hold no velocities."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, Array]] = deque(maxlen=16)
        self._rested_at = 0.0

    def moving_for(self, observation: Observation, time: float) -> float:
        """Seconds since the camera last stood still, which is 0 if it does now. Call for each frame in turn."""
        view = observation.world_from_optical
        earlier = next(((t, v) for t, v in reversed(self._recent) if abs(time - t) >= _REST_TIME), None)
        is_snapshot = not self._recent or abs(time - self._recent[-1][0]) >= _SNAPSHOT_INTERVAL
        self._recent.append((time, view))
        if is_snapshot or (earlier and is_same_view(view, earlier[1], _REST_SPEED * abs(time - earlier[0]))):
            self._rested_at = time
        return abs(time - self._rested_at)


def _thumbnail(rgb: Array | None) -> Array:
    if rgb is None:
        return np.zeros((12, 16, 3))
    step = max(1, rgb.shape[1] // 80)
    return cv2.resize(rgb[::step, ::step].copy(), (16, 12), interpolation=cv2.INTER_AREA).astype(float)
