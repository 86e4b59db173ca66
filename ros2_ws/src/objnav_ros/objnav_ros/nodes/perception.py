"""Takes in the robot's sensors. Passes every frame on to mapping, and runs the model on some, in its own thread."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from tf2_msgs.msg import TFMessage

from objnav.core.config import SensorConfig
from objnav.core.geometry import Array
from objnav.core.observation import Observation
from objnav.core.stamped import Stamped
from objnav.methods import load_method
from objnav.perception.detection_frame import DetectionFrame
from objnav.perception.detector import Detector
from objnav.pipeline.perception_stage import PerceptionStage
from objnav.sensors.locator import OWN_FRAME, Locator
from objnav.sensors.median import is_same_view
from objnav.sensors.transforms import stamp_of
from objnav.sensors.warning_log import WarningLog
from objnav_ros.conversions import messages
from objnav_ros.nodes.correction_broadcaster import CorrectionBroadcaster
from objnav_ros.nodes.idle_throttle import IdleThrottle
from objnav_ros.nodes.stage_node import StageNode
from objnav_ros.nodes.worker import Worker, open_at_low_priority
from objnav_ros.transport.channel import Topic
from objnav_ros.transport.channels import (
    CAMERA_PROBLEM,
    CATEGORIES,
    DETECTIONS,
    FRAMES,
    FRONTIER_MAPS,
    LOCALIZATION,
    MAPS,
    OUTCOMES,
    SURROUNDINGS,
    TASKS,
    Abilities,
    Task,
)
from objnav_ros.transport.sensor_inputs import POSE_HISTORY, SensorInputs, SensorMessage
from objnav_ros.visualization import displays

_STILL = 0.01  # m and rad within which the camera counts as standing
_SILENCE = 5.0  # s
_WATCHED: tuple[Topic[Any], ...] = (
    *(channel.topic for channel in (FRAMES, DETECTIONS, MAPS, SURROUNDINGS, FRONTIER_MAPS)),
    *(displays.OVERLAY, displays.OCCUPANCY, displays.SEMANTIC, displays.OBJECTS, displays.FRONTIERS),
)
"""The topics on which a subscriber, be it a viewer or a node in another process, keeps this node awake."""
_ANCHORS: Topic[TFMessage] = Topic("tf_static", TFMessage, lambda message: message, latched=True, lazy=False)


class PerceptionNode(StageNode):
    NAME = "perception"
    SECTIONS = ("robot", "topics", "sensors", "perception", "mapping", "localization", "learned")
    _located_by: tuple[SensorConfig, bool] | None = None

    def build(self) -> None:
        self.choose_robot()
        self._detector = Detector(self.config)
        segmenter = open_at_low_priority(self._detector.load)
        segmenter.warm_up()
        self.facts["provider"] = segmenter.provider
        self.facts["verifier"] = self._detector.verifier.model if self._detector.verifier else "none"

    def release(self) -> None:
        del self._detector
        self._locator.forget_robot()
        for subject in self._locator.warnings.texts:
            self.warn(subject, "")
        self._locator.warnings.texts.clear()

    def wire(self) -> None:
        config = self.config
        self._stage = PerceptionStage(config, self._detector)
        self._frames, self._detections = self.outlet(FRAMES.topic), self.outlet(DETECTIONS.topic)
        self._overlay = self.outlet(displays.OVERLAY)
        self._anchor: Array | None = None
        self._anchors, self._camera_problems = self.outlet(_ANCHORS), self.outlet(CAMERA_PROBLEM.topic)
        self._publish_anchor()
        self._report_camera("")
        self.outlet(CATEGORIES.topic).publish(Abilities(self._detector.categories, self._detector.phrase_problem))
        self._model_problem, self._worker = "", Worker(self, "inference", self._on_model_error)
        self._throttle, self._view = IdleThrottle(), np.zeros((4, 4))
        inputs = SensorInputs(
            self, config, self._on_input, self._throttle, self._locator, is_simulated=self.is_simulated
        )
        self.listen(OUTCOMES, lambda _: self._stage.end())  # first, so that it never ends the search that follows
        self.listen(TASKS, self._on_task)
        self.listen(LOCALIZATION, CorrectionBroadcaster(self, self._locator).publish)
        self._outputs = [self.resolve_topic_name(topic.name) for topic in _WATCHED]
        if config.perception.idle_rate:
            self.every(1 / config.perception.idle_rate, self._throttle.let_one_through)
        self.on_unwiring(inputs.close)
        self.every(0.25, inputs.match_publishers)
        self.every(0.25, self.follow_simulator)
        self.every(1.0, self._check_for_viewers)
        self._last_frame_time: float | None = None
        self.every(1.0, self._check_for_silence)
        self._synchronizer, self.problem = inputs.synchronizer, inputs.synchronizer.problem

    def choose_robot(self) -> None:
        """Mapping keeps its map while this node restarts, so the locator, which knows that map's frame, is kept too."""
        if self._located_by != (source := (self.config.sensors, self.is_simulated)):
            self._located_by, self._locator = source, Locator(POSE_HISTORY, self.config.sensors, WarningLog(self.warn))

    def _check_for_viewers(self) -> None:
        if any(map(self.count_subscribers, self._outputs)):
            self._throttle.wake()
        self.facts["idle"] = "yes" if self._throttle.is_idle else "no"

    def _check_for_silence(self) -> None:
        """Warn once frames have stopped coming. Before the first, the synchronizer tells what is lacking."""
        last = self._last_frame_time
        is_silent = last is not None and not self._throttle.is_idle and time.monotonic() - last > _SILENCE
        advice = "check the camera's and the base's drivers, or run `objnav doctor`"
        self.warn("silence", f"no frame has come for over {_SILENCE:g} s; {advice}" if is_silent else "")

    def _on_input(self, name: str, message: SensorMessage | None) -> None:
        synchronizer, robot = self._synchronizer, self.bus.robot
        if not self.is_simulated and robot.has_seen_simulator(self):
            return
        if name in ("color", "depth", "odom", "scan"):
            self.measure(name, stamp_of(message))
        frames = synchronizer.place()
        if frames and not self.is_simulated and not robot.claim_real_robot(self):
            return
        self._publish_anchor()
        for frame in frames:
            self.handled += 1
            self._frames.publish(frame)
        for frame in synchronizer.pair():
            self.problem, self._last_frame_time = "", time.monotonic()
            view = frame.value.world_from_optical
            if not (is_same_view(view, self._view, _STILL) and self.config.perception.idle_rate):
                self._view = view
                self._throttle.wake()
            self._throttle.sleep_if_idle()
            if frame.value.rgb is not None:
                self._worker.put(partial(self._detect, frame, self._throttle.is_idle))
        self.problem = self._model_problem or synchronizer.problem or self.problem
        if synchronizer.camera_monitor.problem != self._camera_problem:
            self._report_camera(synchronizer.camera_monitor.problem)

    def _publish_anchor(self) -> None:
        locator = self._locator
        if locator.anchor is not None and locator.anchor is not self._anchor:
            self._anchor = locator.anchor
            self._anchors.publish(messages.transform(locator.anchor_frame, OWN_FRAME, locator.anchor, 0))

    def _report_camera(self, problem: str) -> None:
        self._camera_problem = problem
        self._camera_problems.publish(problem)
        self.warn("camera", problem)

    def _on_detections(self, stamp: int) -> None:
        self.measure("detections", stamp)
        self._model_problem = ""

    def _on_model_error(self, error: BaseException) -> None:
        self.fault(error)
        self._model_problem = self.problem

    def _on_task(self, task: Task) -> None:
        self._throttle.wake()
        self._stage.begin(task.query, load_method(task.method))

    def _detect(self, frame: Stamped[Observation], idle: bool) -> Callable[[], None] | None:
        """Publish what the stage makes of the frame. It runs in the worker's thread, which alone gives it frames."""
        found = self._stage.add_frame(frame, idle=idle)
        if found is None:
            return None
        self._detections.publish(found)
        if found.value.detected_at != frame.stamp:
            if earlier := found.value.earlier:  # the detector has skipped this view, so its masks may not fit
                fits = is_same_view(frame.value.world_from_optical, earlier.world_from_optical, _STILL)
                self._overlay.publish(
                    frame.with_value(DetectionFrame(frame.value, found.value.detections if fits else ()))
                )
            return None
        self._overlay.publish(found)
        return partial(self._on_detections, frame.stamp)
