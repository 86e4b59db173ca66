"""The subscriptions that feed a `Synchronizer`, for the perception node and for `objnav doctor`."""

import re
from collections.abc import Callable
from functools import partial
from typing import TypeAlias, TypeVar

from nav_msgs.msg import Odometry
from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from sensor_msgs.msg import CameraInfo, Image, LaserScan
from tf2_msgs.msg import TFMessage

from objnav.core.config import Config
from objnav.core.errors import InputError, SetupError, first_line
from objnav.core.geometry import Array
from objnav.sensors.locator import Locator
from objnav.sensors.synchronizer import Synchronizer
from objnav.sensors.transforms import TransformBuffer
from objnav_ros.transport.image_subscription import ImageMessage, ImageSubscription
from objnav_ros.transport.simulator_link import PREFIX, simulated_topics

SensorMessage: TypeAlias = ImageMessage | CameraInfo | LaserScan | Odometry
M = TypeVar("M", bound=SensorMessage | TFMessage)

POSE_HISTORY = 10_000_000_000  # ns
_ANY = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
"""A best-effort profile, which connects to reliable publishers too."""
_POSES = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def convert_with_cv_bridge(message: Image) -> Array:
    try:
        from cv_bridge import CvBridge, CvBridgeError
    except ImportError:
        raise SetupError(f"colour in {message.encoding!r} needs cv_bridge; install it, or publish rgb8") from None
    try:
        return CvBridge().imgmsg_to_cv2(message, "rgb8")
    except (CvBridgeError, TypeError) as error:
        raise InputError(f"colour is encoded as {message.encoding!r}: {first_line(error)}") from None


def _subscribe_to_poses(
    node: Node,
    message_type: type[M],
    topic: str,
    take: Callable[[M], None],
    after: Callable[[M], None],
    group: CallbackGroup | None,
) -> Subscription:
    """Subscribe so that `take` gets all the waiting messages at once, and `after` the last of them.

    The executor takes one from each topic in a round. With fewer rounds than poses, they would fall behind the images.
    """

    def callback(message: M) -> None:
        take(message)
        for _ in range(_POSES.depth):
            with subscription.handle:
                taken = subscription.handle.take_message(message_type, False)
            if taken is None:
                break
            take(message := taken[0])
        after(message)

    subscription = node.create_subscription(message_type, topic, callback, _POSES, callback_group=group)
    return subscription


def transform_topics(node: Node, name: str, *, is_simulated: bool = False) -> list[str]:
    """The topics for `name`, tf or tf_static. In a namespace the global one is added, as tf2 publishes there."""
    is_same = node.resolve_topic_name(name) == node.resolve_topic_name(f"/{name}")
    return [PREFIX + name] * is_simulated + ([name] if is_same else [name, f"/{name}"])


def subscribe_to_transforms(
    node: Node,
    buffer: TransformBuffer,
    after: Callable[[], None],
    group: CallbackGroup | None = None,
    *,
    is_simulated: bool = False,
) -> list[Subscription]:
    """Feed `buffer` from tf and tf_static. Later topics supply only the frames that the first one lacks."""

    def add_static(message: TFMessage, *, fallback: bool) -> None:
        buffer.add(message, static=True, fallback=fallback)
        after()

    subscriptions = []
    for index, topic in enumerate(transform_topics(node, "tf", is_simulated=is_simulated)):
        add = partial(buffer.add, static=False, fallback=index > 0)
        subscriptions.append(_subscribe_to_poses(node, TFMessage, topic, add, lambda _: after(), group))
    for index, topic in enumerate(transform_topics(node, "tf_static", is_simulated=is_simulated)):
        add = partial(add_static, fallback=index > 0)
        subscriptions.append(node.create_subscription(TFMessage, topic, lambda message, add=add: add(message), _STATIC))
    return subscriptions


class SensorInputs:
    """Subscribes to a robot's sensors.

    Calls `on_input(name, message)` after each message or batch of poses. Call `match_publishers` now and then.
    """

    def __init__(
        self,
        node: Node,
        config: Config,
        on_input: Callable[[str, SensorMessage | None], None],
        group: CallbackGroup | None = None,
        locator: Locator | None = None,
        *,
        is_simulated: bool = False,
    ) -> None:
        """Subscribe in the callback group `group`. A `locator` from earlier keeps the map's frame."""
        self._group = group
        self._node, self._on_input = node, on_input
        topics = simulated_topics(node, config.topics) if is_simulated else config.topics
        self.synchronizer = synchronizer = Synchronizer(config.sensors, POSE_HISTORY, convert_with_cv_bridge, locator)
        self.topics: dict[str, str] = {}
        """The full name of each input."""
        self.images: dict[str, ImageSubscription] = {}
        self._subscriptions = subscribe_to_transforms(
            node, synchronizer.locator.transforms, lambda: on_input("tf", None), group, is_simulated=is_simulated
        )
        self._camera(
            "color", topics.color, topics.color_info, "compressed", topics.compressed, synchronizer.colours.append
        )
        self._camera(
            "depth", topics.depth, topics.depth_info, "compressedDepth", topics.compressed, synchronizer.depths.append
        )
        self.topics["odom"] = node.resolve_topic_name(topics.odom)
        self._subscriptions.append(
            _subscribe_to_poses(
                node, Odometry, topics.odom, synchronizer.locator.add_odometry, partial(on_input, "odom"), group
            )
        )
        if topics.scan:
            self._subscribe("scan", LaserScan, topics.scan, synchronizer.scans.append)

    def match_publishers(self) -> None:
        for subscription in self.images.values():
            subscription.match_publishers()

    def close(self) -> None:
        for images in self.images.values():
            images.close()
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _camera(
        self, name: str, image: str, info: str, transport: str, compressed: bool, take: Callable[[ImageMessage], None]
    ) -> None:
        resolve = self._node.resolve_topic_name
        self.topics[name] = image = resolve(image)
        packed = [f"{image}/{transport}"]
        if image.endswith("/image"):  # Clearpath's robots have color/compressed beside color/image
            packed.append(image.removesuffix("image") + transport)
        choices = [*packed, image] if compressed else [image, *packed]
        self.images[name] = ImageSubscription(self._node, choices, self._feed(name, take), self._group)

        usual = f"camera/{name}/camera_info"
        is_remapped = resolve(usual) != resolve(usual, only_expand=True)
        beside = re.sub(r"(/image\w*(/compressed\w*)?|/[^/]*)$", "/camera_info", image, count=1)
        topic = info or (usual if is_remapped else beside)
        set_info = partial(self.synchronizer.set_info, name, image_topic=image, info_topic=resolve(topic))
        self._subscribe(f"{name}_info", CameraInfo, topic, set_info)

    def _subscribe(self, name: str, message_type: type[M], topic: str, take: Callable[[M], object]) -> None:
        self.topics[name] = self._node.resolve_topic_name(topic)
        self._subscriptions.append(
            self._node.create_subscription(
                message_type, topic, self._feed(name, take), _ANY, callback_group=self._group
            )
        )

    def _feed(self, name: str, take: Callable[[M], object]) -> Callable[[M], None]:
        def callback(message: M) -> None:
            take(message)
            self._on_input(name, message)

        return callback
