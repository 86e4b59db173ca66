"""Publishes the correction of the odometry on tf, as REP 105 has it, unless another node does so."""

import time
from collections import deque

import numpy as np
from tf2_msgs.msg import TFMessage

from objnav.core.stamped import Stamped
from objnav.memory.map_keeper import OFF
from objnav.sensors.locator import OWN_FRAME, Locator
from objnav_ros.conversions import messages
from objnav_ros.nodes.stage_node import StageNode
from objnav_ros.transport.channel import Topic
from objnav_ros.transport.channels import Localization
from objnav_ros.transport.simulator_link import real_sensors

_TF: Topic[TFMessage] = Topic("tf", TFMessage, lambda message: message, lazy=False, depth=10)
_LISTENING = 2.0  # s for which it first listens for another node's correction
_POSTDATED = 300_000_000  # ns, so that the transform can be looked up for the newest odometry
_REMEMBERED_STAMPS = 1000


class CorrectionBroadcaster:
    def __init__(self, node: StageNode, locator: Locator) -> None:
        self._node, self._locator, self._outlet = node, locator, node.outlet(_TF)
        self._began, self._has_rival = time.monotonic(), False
        self._stamps: deque[int] = deque(maxlen=_REMEMBERED_STAMPS)
        self._checked_until: int | None = None

    def publish(self, localization: Stamped[Localization]) -> None:
        if self._node.is_simulated and real_sensors(self._node):  # tf is then the real robot's
            return
        locator, map_frame = self._locator, self._node.config.localization.map_frame
        odom, map_from_odom = localization.frame_id, localization.value.origin.inverse().matrix()
        if odom == OWN_FRAME and locator.anchor is not None:  # the odometry has been reset
            odom, map_from_odom = locator.anchor_frame, map_from_odom @ np.linalg.inv(locator.anchor)
        is_wanted = localization.value.state != OFF and map_frame not in ("", odom)
        if is_wanted and not self._is_rivalled(odom) and time.monotonic() - self._began > _LISTENING:
            self._stamps.append(stamp := localization.stamp + _POSTDATED)
            self._outlet.publish(messages.transform(map_frame, odom, map_from_odom, stamp))

    def _is_rivalled(self, odom: str) -> bool:
        """Whether another node has given the odometry's frame a parent since this one became active."""
        transforms = self._locator.transforms
        if not self._has_rival and len(transforms.ancestry(odom)) > 1:
            track = transforms.track(odom)
            is_first, self._checked_until = self._checked_until is None, self._checked_until or track.newest
            is_new = track.is_static or (not is_first and track.newest != self._checked_until)
            self._has_rival = is_new and track.newest not in self._stamps
            if self._has_rival:
                self._node.warn(
                    "tf",
                    f"another node publishes {track.parent} to {odom}, so the correction of drift stays off tf; if "
                    f"that is a SLAM node, set sensors.fixed_frame to {track.parent}",
                )
        return self._has_rival
