"""Takes in the robot's sensors. Passes every frame on to mapping, and runs the model on some, in its own thread."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
from tf2_msgs.msg import TFMessage

from objnav.observation import Observation
from objnav.perception.pacer import Pacer
from objnav.perception.stage import Perception
from objnav.recording.assembler import Stamped
from objnav.recording.locator import OWN_FRAME
from objnav.recording.median import is_same_view
from objnav.recording.transforms import stamp_of
from objnav_ros import displays, messages
from objnav_ros.channel import Slot, Topic
from objnav_ros.channels import CATEGORIES, FRAMES, MAPS, SIGHTINGS, SURROUNDINGS, SURVEYS, TASKS, Sighting
from objnav_ros.doze import Doze
from objnav_ros.sensor_inputs import SensorInputs
from objnav_ros.stage_node import StageNode

_REPEAT_PERIOD, _IDLE_REPEAT_PERIOD = 150_000_000, 1_000_000_000
"""A robot that stands still gets a fresh map at most this often, in nanoseconds."""
_STILL = 0.01
_NICENESS = 5
_WATCHED: tuple[Topic[Any], ...] = (
    *(channel.topic for channel in (FRAMES, SIGHTINGS, MAPS, SURROUNDINGS, SURVEYS)),
    *(displays.OVERLAY, displays.OCCUPANCY, displays.SEMANTIC, displays.OBJECTS, displays.FRONTIERS),
)
"""A subscriber to any of these is a viewer, or a node in another process."""


class PerceptionNode(StageNode):
    NAME = "perception"
    SECTIONS = ("robot", "topics", "sensors", "perception", "mapping", "learned")

    def build(self) -> None:
        self._perception = Perception(self.config)
        with ThreadPoolExecutor(1, initializer=_give_way) as loader:  # onnxruntime's threads inherit the priority
            segmenter = loader.submit(self._perception.load).result()
        segmenter.warm_up()
        self.facts["provider"] = segmenter.provider

    def release(self) -> None:
        del self._perception

    def wire(self) -> None:
        config = self.config
        self._pacer = Pacer(config.perception.interval, config.perception.interval, config.robot)
        self._frames, self._sightings = self.outlet(FRAMES.topic), self.outlet(SIGHTINGS.topic)
        self._overlay = self.outlet(displays.OVERLAY)
        self._anchor: Any = None
        if slam := config.sensors.fixed_frame:
            topic: Topic[Any] = Topic(
                "tf_static", TFMessage, lambda pose: messages.transform(slam, OWN_FRAME, pose, 0), True, lazy=False
            )
            self._anchors = self.outlet(topic)
        self.outlet(CATEGORIES.topic).publish(self._perception.categories)
        self._perception.forget()
        self._start_worker()
        self._doze, self._view = Doze(), np.zeros((4, 4))
        inputs = SensorInputs(self, config, self._on_input, self._doze)
        self.listen(TASKS, lambda _: self._doze.rouse())
        self._outputs = [self.resolve_topic_name(topic.name) for topic in _WATCHED]
        if config.perception.idle_rate:
            self.every(1 / config.perception.idle_rate, self._doze.stir)
        self.on_unwiring(inputs.close)
        self.every(0.25, inputs.match_publishers)
        self.every(1.0, self._look_for_viewers)
        self._assembler, self.problem = inputs.assembler, inputs.assembler.problem

    def _look_for_viewers(self) -> None:
        if any(map(self.count_subscribers, self._outputs)):
            self._doze.rouse()
        self.facts["idle"] = "yes" if self._doze.is_idle else "no"

    def _on_input(self, name: str, message: Any) -> None:
        assembler = self._assembler
        if name in ("color", "depth", "odom", "scan"):
            self.measure(name, stamp_of(message))
        frames = assembler.place()
        if assembler.locator.anchor is not self._anchor:
            self._anchor = assembler.locator.anchor
            self._anchors.publish(self._anchor)
        for frame in frames:
            self.handled += 1
            self._frames.publish(frame)
        for frame in assembler.pair():
            self.problem = ""
            view, at_rest = frame.value.world_from_optical, assembler.locator.at_rest
            if not (at_rest and is_same_view(view, self._view, _STILL) and self.config.perception.idle_rate):
                self._view = view
                self._doze.rouse()
            self._doze.nap()
            if frame.value.rgb is not None:
                self._pending.put((frame, at_rest, self._doze.is_idle))
        self.problem = assembler.problem or self.problem

    def _start_worker(self) -> None:
        wanted, stopping = threading.Event(), threading.Event()
        self._pending: Slot[tuple[Stamped[Observation], bool, bool]] = Slot(wanted.set)
        self._last: Sighting | None = None

        def work() -> None:
            _give_way()
            while wanted.wait() and not stopping.is_set():
                wanted.clear()
                try:
                    if pending := self._pending.take():
                        self._look(*pending)
                except Exception as error:
                    self.fault(error)

        def stop() -> None:
            stopping.set()
            while worker.is_alive():
                wanted.set()
                worker.join(0.05)

        worker = threading.Thread(target=work, name="inference", daemon=True)
        worker.start()
        self.on_unwiring(stop)

    def _look(self, frame: Stamped[Observation], at_rest: bool, idle: bool) -> None:
        last, period = self._last, _IDLE_REPEAT_PERIOD if idle else _REPEAT_PERIOD
        if self._pacer.take(frame.value, frame.stamp / 1e9, at_rest=at_rest, idle=idle and last is not None):
            self._last = None  # should the model fail, there is nothing to repeat for this view
            detections, earlier = self._perception.look(frame.value)
            sighting = Sighting(frame, detections, frame.stamp, earlier)
            self.measure("detections", frame.stamp)
            self._overlay.publish(sighting)
        elif last and self._pacer.has_seen(frame.value) and abs(frame.stamp - last.frame.stamp) >= period:
            sighting = replace(last, frame=frame)
        else:
            return
        self._last = sighting
        self._sightings.publish(sighting)


def _give_way() -> None:
    """On Linux this lowers the priority of the calling thread alone, so that mapping and control go first."""
    os.nice(_NICENESS)
