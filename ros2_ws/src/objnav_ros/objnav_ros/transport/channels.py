"""The channels between the nodes."""

from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
from objnav_msgs import msg
from std_msgs.msg import String

from objnav.core.geometry import Pose
from objnav.core.query import Query
from objnav.core.stamped import Stamped
from objnav.sensors.transforms import stamp_of
from objnav_ros.conversions.messages import header
from objnav_ros.conversions.stage_values import (
    decode_detections,
    decode_frame,
    decode_frontier_map,
    decode_map,
    decode_surroundings,
    encode_detections,
    encode_frame,
    encode_frontier_map,
    encode_map,
    encode_surroundings,
)
from objnav_ros.transport.channel import Channel, Topic


@dataclass(frozen=True)
class Task:
    category: str
    method: str
    query: Query | None = None
    """None while the robot only explores."""

    def encode(self) -> msg.Task:
        return msg.Task(category=self.category, method=self.method, query=self.query.as_json() if self.query else "")

    @classmethod
    def decode(cls, message: msg.Task) -> "Task":
        by_class = Query.of_class(message.category) if message.category else None
        return cls(message.category, message.method, Query.from_json(message.query) if message.query else by_class)


class Localization(NamedTuple):
    state: str
    origin: Pose
    """The pose of the map's coordinates in the stamped frame."""


def _encode_localization(stamped: Stamped[Localization]) -> msg.Localization:
    return msg.Localization(header=header(stamped), state=stamped.value.state, origin=np.array(stamped.value.origin))


def _decode_localization(message: msg.Localization) -> Stamped[Localization]:
    value = Localization(message.state, Pose(*message.origin.tolist()))
    return Stamped(value, stamp_of(message), message.header.frame_id)


@dataclass(frozen=True)
class Abilities:
    """What perception can find."""

    names: list[str]
    """The detector's classes."""
    phrase_problem: str
    """Why nothing else can be sought; empty if any phrase can."""


@dataclass(frozen=True)
class NodeStatus:
    active: bool
    fault: str = ""


def status_of(node: str) -> Channel[NodeStatus]:
    topic: Topic[NodeStatus] = Topic(
        f"{node}/status", msg.Status, lambda status: msg.Status(**asdict(status)), latched=True, lazy=False
    )
    return Channel(node, topic, lambda message: NodeStatus(message.active, message.fault))


def _text(producer: str, name: str, *, latched: bool) -> Channel[str]:
    topic: Topic[str] = Topic(f"{producer}/{name}", String, lambda text: String(data=text), latched, lazy=False)
    return Channel(producer, topic, lambda message: message.data)


CAMERA_PROBLEM = _text("perception", "camera_problem", latched=True)
"""What is wrong with the pictures themselves; empty once nothing is."""
OUTCOMES = _text("decider", "outcome", latched=False)
"""Why each goal has ended."""
HEARTBEAT = "decider/heartbeat"
DIAGNOSTICS_PREFIX = "objnav: "
"""What comes before a node's name in `diagnostics`."""
SURROUNDINGS = Channel(
    "mapping", Topic("mapping/surroundings", msg.Surroundings, encode_surroundings), decode_surroundings
)
CATEGORIES: Channel[Abilities] = Channel(
    "perception",
    Topic(
        "perception/categories", msg.Categories, lambda each: msg.Categories(**asdict(each)), latched=True, lazy=False
    ),
    lambda message: Abilities(list(message.names), message.phrase_problem),
)
FRAMES = Channel("perception", Topic("perception/frames", msg.Frame, encode_frame), decode_frame)
DETECTIONS = Channel(
    "perception", Topic("perception/sightings", msg.DetectionFrame, encode_detections), decode_detections
)
MAPS = Channel("mapping", Topic("mapping/snapshot", msg.SemanticMap, encode_map), decode_map)
FRONTIER_MAPS = Channel(
    "frontiers", Topic("frontiers/survey", msg.FrontierMap, encode_frontier_map), decode_frontier_map
)
TASKS = Channel("decider", Topic("decider/task", msg.Task, Task.encode, latched=True, lazy=False), Task.decode)
LOCALIZATION = Channel(
    "mapping", Topic("mapping/localization", msg.Localization, _encode_localization, latched=True), _decode_localization
)
ACTIVITY: Topic[msg.Activity] = Topic("decider/activity", msg.Activity, lambda each: each, latched=True, lazy=False)
