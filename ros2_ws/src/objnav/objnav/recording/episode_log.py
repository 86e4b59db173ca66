"""An episode as an MCAP file in standard ROS 2 types, for `objnav replay` and Foxglove."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

import cv2
import numpy as np
from mcap.writer import CompressionType, Writer
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from objnav.core.action import Outcome
from objnav.core.geometry import Array
from objnav.core.observation import Observation
from objnav.core.pictures import encode_jpeg
from objnav.core.stamped import Stamped
from objnav.core.storage import create_private
from objnav.decision.decider import Decision
from objnav.perception.detection import Box, from_masks
from objnav.perception.people import Photo, people_boxes
from objnav.sensors.images import DEPTH_HEADER

FORMAT = 1
EVENTS = "/objnav/events"
_OUTCOME_FIELDS = ("found", "reason", "position", "code", "object_id", "confidence")
_BASE_FRAME = "base_link"
_CAMERA_FRAME = "camera_color_optical_frame"


class EpisodeLog:
    """Writes one episode. Each message goes to the file at once in its own chunk, so a crash loses at most one."""

    def __init__(self, folder: Path, goal: str, method: str) -> None:
        self.path, self._file = _new_file(folder, goal)
        self._writer = Writer(self._file, chunk_size=1, compression=CompressionType.NONE)
        self._writer.start("ros2", "objnav")
        self._store = get_typestore(Stores.ROS2_HUMBLE)
        self._channels: dict[str, int] = {}
        self._stamp, self._last_frame = 0, -1
        self._opening = {"format": FORMAT, "goal": goal, "method": method}
        """The first event. It waits for a stamp from the sensors, whose clock may not be ours."""

    def add_frame(self, frame: Stamped[Observation], people: Iterable[Box] = ()) -> None:
        """Log a frame. The boxes of `people`, and the people and pets in its own masks, are painted over."""
        if frame.stamp == self._last_frame:
            return
        self._stamp = self._last_frame = frame.stamp
        observation, make = frame.value, self._make
        world_from_base = observation.base.matrix(observation.elevation)
        self._write("/odom", self._odometry(frame.frame_id, world_from_base))
        links = (
            (frame.frame_id, _BASE_FRAME, world_from_base),
            (_BASE_FRAME, _CAMERA_FRAME, observation.camera.base_from_optical),
        )
        self._write("/tf", make("tf2_msgs/TFMessage", [self._transform(*link) for link in links]))
        self._write("/camera/color/camera_info", self._info(observation))
        if observation.rgb is not None:
            boxes = [*people, *people_boxes(from_masks(observation.masks or {}))]
            jpeg = encode_jpeg(Photo(observation.rgb, boxes).without_people)
            self._write("/camera/color/image_raw/compressed", self._image("rgb8; jpeg compressed bgr8", jpeg))
        depth = observation.depth
        millimetres = np.rint(np.where((depth > 0) & (depth < 65), depth, 0) * 1000).astype(np.uint16)
        png = DEPTH_HEADER.pack(0, 0, 0) + cv2.imencode(".png", millimetres)[1].tobytes()
        self._write("/camera/depth/image_raw/compressedDepth", self._image("16UC1; compressedDepth png", png))

    def add_decision(self, decision: Decision, stamp: int) -> None:
        self._stamp, offer = max(self._stamp, stamp), decision.offer
        self._event(
            "decision",
            step=decision.step,
            pose=list(decision.pose),
            skill=decision.skill,
            action=offer.action.value,
            reason=offer.reason,
            scores=decision.scores,
        )

    def close(self, outcome: Outcome) -> None:
        with self._file:
            self._event("outcome", **{name: getattr(outcome, name) for name in _OUTCOME_FIELDS})
            self._writer.finish()

    def abandon(self) -> None:
        """Leave the file as it is, cut short, after a write has failed."""
        with suppress(OSError):  # closing writes once more what is in the buffer
            self._file.close()

    def _event(self, kind: str, **values: Any) -> None:
        self._write(EVENTS, self._make("std_msgs/String", json.dumps({"event": kind, **values})))

    def _write(self, topic: str, message: Any) -> None:
        if opening := self._opening:
            self._opening = {}
            self._event("goal", **opening)
        name = message.__msgtype__
        if topic not in self._channels:
            definition, _ = self._store.generate_msgdef(name, ros_version=2)
            schema = self._writer.register_schema(name, "ros2msg", definition.encode())
            self._channels[topic] = self._writer.register_channel(topic, "cdr", schema)
        data = bytes(self._store.serialize_cdr(message, name))
        self._writer.add_message(self._channels[topic], self._stamp, data, self._stamp)
        self._file.flush()

    def _make(self, name: str, *fields: Any) -> Any:
        return self._store.types[name.replace("/", "/msg/")](*fields)

    def _header(self, frame: str) -> Any:
        return self._make("std_msgs/Header", self._make("builtin_interfaces/Time", *divmod(self._stamp, 10**9)), frame)

    def _rigid(self, name: str, vector: str, matrix: Array) -> Any:
        rotation = self._make("geometry_msgs/Quaternion", *Rotation.from_matrix(matrix[:3, :3]).as_quat())
        return self._make(f"geometry_msgs/{name}", self._make(f"geometry_msgs/{vector}", *matrix[:3, 3]), rotation)

    def _transform(self, parent: str, child: str, matrix: Array) -> Any:
        transform = self._rigid("Transform", "Vector3", matrix)
        return self._make("geometry_msgs/TransformStamped", self._header(parent), child, transform)

    def _odometry(self, parent: str, matrix: Array) -> Any:
        make, zero = self._make, self._make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
        pose = make("geometry_msgs/PoseWithCovariance", self._rigid("Pose", "Point", matrix), np.zeros(36))
        twist = make("geometry_msgs/TwistWithCovariance", make("geometry_msgs/Twist", zero, zero), np.zeros(36))
        return make("nav_msgs/Odometry", self._header(parent), _BASE_FRAME, pose, twist)

    def _info(self, observation: Observation) -> Any:
        k = observation.camera.matrix
        model = "plumb_bob", np.zeros(5), k.ravel(), np.eye(3).ravel(), np.pad(k, ((0, 0), (0, 1))).ravel()
        region = self._make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
        return self._make(
            "sensor_msgs/CameraInfo", self._header(_CAMERA_FRAME), *observation.depth.shape, *model, 0, 0, region
        )

    def _image(self, encoding: str, data: bytes) -> Any:
        return self._make(
            "sensor_msgs/CompressedImage", self._header(_CAMERA_FRAME), encoding, np.frombuffer(data, np.uint8)
        )


def _new_file(folder: Path, goal: str) -> tuple[Path, BinaryIO]:
    """Create a log file with a new name, so that no earlier log is overwritten."""
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-{re.sub(r'[^a-z0-9]+', '-', goal.lower())}"
    names = (folder / (f"{stem}-{number}.mcap" if number else f"{stem}.mcap") for number in count())
    path = next(name for name in names if not name.exists())
    return path, create_private(path)
