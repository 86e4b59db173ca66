"""The publishers of a simulator or a bag's player, which must not feed a real robot."""

import math
import time

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile

from objnav_ros.conversions.messages import Message
from objnav_ros.transport.channel import LATCHED
from objnav_ros.transport.simulator_link import PREFIX, real_sensors

_CHECK_PERIOD = 0.2  # s between two looks for a real robot


class TwinPublisher:
    """Publishes a topic under `simulator/`, and under its usual name while that is shared."""

    def __init__(self, node: Node, message_type: type[Message], topic: str, qos: QoSProfile | int) -> None:
        self._node, self._usual = node, (message_type, topic, qos)
        self._publishers = [node.create_publisher(message_type, PREFIX + topic, qos)]
        self._is_latched = qos is LATCHED
        self._latched: Message | None = None

    def publish(self, message: Message) -> None:
        self._latched = message if self._is_latched else None
        for publisher in self._publishers:
            if self._is_latched or publisher.get_subscription_count():
                publisher.publish(message)

    def get_subscription_count(self) -> int:
        return sum(publisher.get_subscription_count() for publisher in self._publishers)

    def share(self) -> None:
        self._publishers.append(self._node.create_publisher(*self._usual))
        if self._latched is not None:
            self._publishers[-1].publish(self._latched)

    def withdraw(self) -> None:
        self._node.destroy_publisher(self._publishers.pop())


class SimulatedPublishers:
    """Creates publishers as a node does. Create them all, then call `update` often."""

    def __init__(self, node: Node) -> None:
        self._node, self._checked_at = node, -math.inf
        self._twins: list[TwinPublisher] = []
        self.is_sharing = False
        """Whether the usual topics are used too, as they are while no real robot publishes on them."""

    def create_publisher(
        self, message_type: type[Message], topic: str, qos: QoSProfile | int
    ) -> TwinPublisher | Publisher:
        if topic.startswith("/"):  # the clock
            return self._node.create_publisher(message_type, topic, qos)
        self._twins.append(TwinPublisher(self._node, message_type, topic, qos))
        return self._twins[-1]

    def update(self) -> None:
        if time.monotonic() - self._checked_at < _CHECK_PERIOD:
            return
        self._checked_at = time.monotonic()
        if real := real_sensors(self._node):
            warning = f"{real[0]} publishes a real robot's topics here, so only those under {PREFIX} are used"
            self._node.get_logger().warning(warning, once=True)
        if self.is_sharing == bool(real):
            self.is_sharing = not real
            for twin in self._twins:
                (twin.share if self.is_sharing else twin.withdraw)()
