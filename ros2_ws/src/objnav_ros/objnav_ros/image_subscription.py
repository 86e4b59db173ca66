"""A subscription to camera images that is as reliable as their publisher.

Only a best-effort subscription connects to every driver, but Fast DDS then loses about half of all images over 512 kB,
the size of its shared memory segment.
"""

from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Image


class ImageSubscription:
    """Call `match_publishers` now and then."""

    def __init__(self, node: Any, topic: str, callback: Callable[[Any], None]) -> None:
        self._node, self._topic, self._callback = node, topic, callback
        self._subscribe(ReliabilityPolicy.BEST_EFFORT)

    def match_publishers(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(self._topic))
        offered = {publisher.qos_profile.reliability for publisher in publishers}
        wanted = (
            ReliabilityPolicy.RELIABLE if offered == {ReliabilityPolicy.RELIABLE} else ReliabilityPolicy.BEST_EFFORT
        )
        if wanted != self._reliability:
            self.close()
            self._subscribe(wanted)

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)

    def _subscribe(self, reliability: Any) -> None:
        self._reliability, qos = reliability, QoSProfile(depth=2, reliability=reliability)
        self._subscription = self._node.create_subscription(Image, self._topic, self._callback, qos)
