"""The channels between the nodes."""

from dataclasses import asdict, dataclass

from objnav_msgs import msg
from std_msgs.msg import String

from objnav.core.query import Query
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
    noun: str = ""
    attributes: tuple[str, ...] = ()

    @classmethod
    def of(cls, query: Query, method: str) -> "Task":
        return cls(query.category or "", method, query.noun, query.attributes)

    @property
    def query(self) -> Query:
        return Query(self.noun or self.category, self.category or None, self.attributes)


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
DETECTIONS = Channel("perception", Topic("perception/sightings", msg.Sighting, encode_detections), decode_detections)
MAPS = Channel("mapping", Topic("mapping/snapshot", msg.SemanticMap, encode_map), decode_map)
FRONTIER_MAPS = Channel("frontiers", Topic("frontiers/survey", msg.Survey, encode_frontier_map), decode_frontier_map)
TASKS: Channel[Task] = Channel(
    "decider",
    Topic("decider/task", msg.Task, lambda task: msg.Task(**asdict(task)), latched=True, lazy=False),
    lambda message: Task(message.category, message.method, message.noun, tuple(message.attributes)),
)
