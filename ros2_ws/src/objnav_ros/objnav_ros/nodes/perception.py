"""Takes in the robot's sensors. Passes every frame on to mapping, and runs the model on some, in its own thread."""

import threading
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo
from tf2_msgs.msg import TFMessage

from objnav.observation import Observation
from objnav.perception.pacer import Pacer
from objnav.perception.stage import Perception
from objnav.recording.assembler import Assembler, Stamped
from objnav.recording.locator import Locator
from objnav_ros import displays
from objnav_ros.channel import Slot
from objnav_ros.channels import CATEGORIES, FRAMES, SIGHTINGS, Sighting
from objnav_ros.image_subscription import ImageSubscription
from objnav_ros.stage_node import StageNode

_POSE_HISTORY = 10_000_000_000
_REPEAT_PERIOD = 150_000_000
"""A robot that stands still gets a fresh map at most this often, in nanoseconds."""
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class PerceptionNode(StageNode):
    NAME = "perception"
    SECTIONS = ("perception", "mapping")

    def build(self) -> None:
        self._perception = Perception(self.config)
        self._perception.load()

    def release(self) -> None:
        del self._perception

    def wire(self) -> None:
        self._assembler = assembler = Assembler(locator := Locator(_POSE_HISTORY))
        self._pacer = Pacer(self.config.perception.interval, self.config.perception.interval)
        self._frames, self._sightings = self.outlet(FRAMES.topic), self.outlet(SIGHTINGS.topic)
        self._overlay = self.outlet(displays.OVERLAY)
        self.outlet(CATEGORIES.topic).publish(self._perception.categories)
        self._start_worker()
        self.problem = assembler.problem

        def feed(take: Callable[[Any], None]) -> Callable[[Any], None]:
            def callback(message: Any) -> None:
                take(message)
                self._pass_on()

            return callback

        for name, queue in (("color", assembler.colours), ("depth", assembler.depths)):
            images = ImageSubscription(self, f"camera/{name}/image_raw", feed(queue.append))
            self.on_unwiring(images.close)
            self.every(0.5, images.match_publishers)
        sensor = qos_profile_sensor_data  # best effort, which connects to reliable publishers too
        self.subscribe(CameraInfo, "camera/color/camera_info", feed(assembler.set_info), sensor)
        self.subscribe(Odometry, "odom", feed(locator.add_odometry), sensor)
        self.subscribe(TFMessage, "tf", feed(lambda m: locator.transforms.add(m, static=False)), 100)
        self.subscribe(TFMessage, "tf_static", feed(lambda m: locator.transforms.add(m, static=True)), _STATIC)

    def _pass_on(self) -> None:
        for frame in self._assembler.ready():
            self.handled += 1
            self.problem = ""
            self._frames.publish(frame)
            if frame.value.rgb is not None:
                self._pending.put((frame, self._assembler.locator.at_rest))
        self.problem = self._assembler.problem or self.problem

    def _start_worker(self) -> None:
        wanted, stopping = threading.Event(), threading.Event()
        self._pending: Slot[tuple[Stamped[Observation], bool]] = Slot(wanted.set)
        self._last_sighting = 0

        def work() -> None:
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

    def _look(self, frame: Stamped[Observation], at_rest: bool) -> None:
        if self._pacer.take(frame.value, frame.stamp / 1e9, at_rest=at_rest):
            sighting = Sighting(frame, self._perception.detect(frame.value))
            self._overlay.publish(sighting)
        elif self._pacer.has_seen(frame.value) and abs(frame.stamp - self._last_sighting) >= _REPEAT_PERIOD:
            sighting = Sighting(frame, None)
        else:
            return
        self._last_sighting = frame.stamp
        self._sightings.publish(sighting)
