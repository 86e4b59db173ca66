"""The perception stage: camera frames go in, and the detections of their keyframes come out."""

from dataclasses import replace

from objnav.core.config import Config
from objnav.core.observation import Observation
from objnav.core.query import Query
from objnav.core.stamped import Stamped
from objnav.decision.method import Method
from objnav.mapping.frame_weight import FULL_WEIGHT_TIME
from objnav.perception.detection_frame import DetectionFrame
from objnav.perception.detector import Detector
from objnav.pipeline.keyframe_selector import KeyframeSelector, RestDetector

_SINGLE_MOVE_TIME = 2.0
"""Seconds within which a single step or turn is over. A camera that moves for longer gets a keyframe each second."""
_REPEAT_PERIOD = 0.15
"""The least time in seconds between fresh maps for a robot that stands still."""
_IDLE_REPEAT_PERIOD = 1.0  # s


class PerceptionStage:
    def __init__(self, config: Config, detector: Detector | None, moving_interval: float | None = None) -> None:
        """Set up the stage. With no `detector`, keyframes are passed on as they are.

        A `moving_interval` replaces the usual choice of the longest time between keyframes of a moving camera.
        """
        self._single_move_time = _SINGLE_MOVE_TIME if moving_interval is None else 0.0
        moving_interval = (
            min(FULL_WEIGHT_TIME, config.perception.interval) if moving_interval is None else moving_interval
        )
        self._selector = KeyframeSelector(config.perception.interval, moving_interval, config.robot)
        self._detector, self._rest = detector, RestDetector()
        self._last: Stamped[DetectionFrame] | None = None
        if detector:
            detector.forget()

    def add_frame(self, frame: Stamped[Observation], *, idle: bool = False) -> Stamped[DetectionFrame] | None:
        """The detections of a keyframe, those of the last one for a later frame of its view, or None.

        The repeats let the decider have a map that is newer than the end of its move, without another inference.
        """
        return self.add_keyframe(frame) if self.select(frame, idle=idle) else self.repeat(frame, idle=idle)

    def select(self, frame: Stamped[Observation], *, idle: bool = False) -> bool:
        """Whether the next frame is a keyframe. Follow with `add_keyframe` if it is, and with `repeat` if not."""
        moving_for, idle = self._rest.moving_for(frame.value, frame.time), idle and self._last is not None
        may_stop = moving_for < self._single_move_time
        return self._selector.take(frame.value, frame.time, at_rest=moving_for == 0, idle=idle, may_stop=may_stop)

    def repeat(self, frame: Stamped[Observation], *, idle: bool = False) -> Stamped[DetectionFrame] | None:
        last, period = self._last, _IDLE_REPEAT_PERIOD if idle else _REPEAT_PERIOD
        if last is None or not self._selector.has_seen(frame.value) or abs(frame.time - last.time) < period:
            return None
        self._last = frame.with_value(replace(last.value, observation=frame.value))
        return self._last

    def add_keyframe(self, frame: Stamped[Observation]) -> Stamped[DetectionFrame]:
        """The keyframe's detections. If it shows nothing new, it repeats the last ones, in case those were missed."""
        last, self._last = self._last, None  # should the model fail, there is nothing to repeat for this view
        if found := self._detector and self._detector.inspect(frame.value):
            found = replace(found, detected_at=frame.stamp)
        elif last and last.value.detected_at is not None:
            found = replace(last.value, observation=frame.value, earlier=last.value.earlier or last.value.observation)
        self._last = frame.with_value(found or DetectionFrame(frame.value))
        return self._last

    def begin(self, query: Query | None, method: Method) -> None:
        """Note the search that has begun, or with None an exploration. Like `end`, it may be called from any thread."""
        self._selector.expire()  # a search must not end on a repeat of what was detected before it
        if self._detector:
            self._detector.search_for(query if method.uses_instances else None)

    def end(self) -> None:
        if self._detector:
            self._detector.search_for(None)
