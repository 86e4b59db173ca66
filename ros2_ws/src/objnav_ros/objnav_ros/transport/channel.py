"""Latest-value channels between nodes.

rclpy serialises every message, even within one process. So composed nodes hand each other values by reference, and a
channel's DDS topic carries them only while someone subscribes: a viewer, or the same node in another process.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from objnav_ros.conversions.messages import Message
from objnav_ros.transport.simulator_link import RobotChoice

T = TypeVar("T")

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@dataclass(frozen=True)
class Topic(Generic[T]):
    """A topic on which values of type T are published as ROS messages."""

    name: str
    message_type: type[Message]
    encode: Callable[[T], Message]
    latched: bool = False
    """Whether the last value is kept for late subscribers."""
    lazy: bool = True
    """Whether values are encoded only for a subscriber. If it is also latched, call `Outlet.catch_up` periodically."""
    depth: int = 1

    @property
    def qos(self) -> QoSProfile:
        return LATCHED if self.latched else QoSProfile(depth=self.depth)


@dataclass(frozen=True)
class Channel(Generic[T]):
    producer: str
    topic: Topic[T]
    decode: Callable[[Any], T]


class Slot(Generic[T]):
    """Holds the newest value for one reader. A reader that falls behind skips values; nothing queues."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake, self._lock = wake, threading.Lock()
        self._value: T | None = None

    def put(self, value: T) -> None:
        with self._lock:
            self._value = value
        self._wake()

    def take(self) -> T | None:
        with self._lock:
            value, self._value = self._value, None
        return value


class Bus:
    """The channels of one process, in which the nodes `members` run."""

    def __init__(self, members: Collection[str], *, is_simulated: bool = False) -> None:
        self.members, self.robot = members, RobotChoice(is_simulated=is_simulated)
        self._lock = threading.Lock()
        self._slots: dict[str, list[Slot[Any]]] = defaultdict(list)
        self._latched: dict[str, Any] = {}

    def send(self, topic: Topic[T], value: T) -> None:
        with self._lock:
            if topic.latched:
                self._latched[topic.name] = value
            for slot in self._slots[topic.name]:
                slot.put(value)

    def attach(self, topic: Topic[T], slot: Slot[T]) -> None:
        with self._lock:
            self._slots[topic.name].append(slot)
            if topic.name in self._latched:
                slot.put(self._latched[topic.name])

    def detach(self, topic: Topic[T], slot: Slot[T]) -> None:
        with self._lock:
            self._slots[topic.name].remove(slot)


class Outlet(Generic[T]):
    def __init__(self, node: Node, bus: Bus, topic: Topic[T]) -> None:
        self._node, self._bus, self._topic = node, bus, topic
        self._publisher = node.create_publisher(topic.message_type, topic.name, topic.qos)
        self._unsent: list[T] = []

    def publish(self, value: T) -> None:
        self._bus.send(self._topic, value)
        if not self._topic.lazy or self._publisher.get_subscription_count():
            self._unsent = []
            self._publisher.publish(self._topic.encode(value))
        elif self._topic.latched:
            self._unsent = [value]

    def catch_up(self) -> None:
        if self._unsent and self._publisher.get_subscription_count():
            self._publisher.publish(self._topic.encode(self._unsent.pop()))

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)


def listen(node: Node, bus: Bus, channel: Channel[T], callback: Callable[[T], object]) -> Callable[[], object]:
    """Have the node's executor call `callback` with each value, wherever it comes from. Returns how to stop."""
    topic = channel.topic
    if channel.producer not in bus.members:
        subscription = node.create_subscription(
            topic.message_type, topic.name, lambda message: callback(channel.decode(message)), topic.qos
        )
        return lambda: node.destroy_subscription(subscription)

    def deliver() -> None:
        if (value := slot.take()) is not None:
            callback(value)

    def close() -> None:
        bus.detach(topic, slot)
        node.destroy_guard_condition(guard)

    guard = node.create_guard_condition(deliver)
    slot: Slot[T] = Slot(guard.trigger)
    bus.attach(topic, slot)
    return close
