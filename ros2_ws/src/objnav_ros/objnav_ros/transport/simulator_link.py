"""Keeps a simulated robot and a real one apart, though they share a DDS domain and a namespace.

A simulator, or a bag's player, has each of its topics under `simulator/` too. A stack that has seen it reads those, and
sends its velocities only to `simulator/cmd_vel`, for as long as the process lives.
"""

import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rclpy.node import Node

from objnav.core.config import TopicConfig

PREFIX = "simulator/"
USUAL = TopicConfig()
SIMULATED_ODOM = PREFIX + USUAL.odom
SIMULATED_CMD_VEL = PREFIX + USUAL.cmd_vel
_SENSORS = ("color", "depth", "odom", "scan")
_OBSERVERS = ("_ros2cli", "rosbag2_recorder")
"""How the names of nodes begin that listen to a topic and move nothing."""
_CONFLICT = (
    "a simulator or a bag's player has started beside the real robot that this stack was using, so it maps and moves "
    "no more; restart it, and give one of the two its own ROS_DOMAIN_ID or namespace"
)


class RobotChoice:
    """Whether the nodes of one process belong to a real robot or to a simulated one. It is decided once."""

    def __init__(self, *, is_simulated: bool = False) -> None:
        self._lock = threading.Lock()
        self._has_seen_simulator, self._has_used_real_robot = is_simulated, False

    @property
    def is_simulated(self) -> bool:
        return self._has_seen_simulator and not self._has_used_real_robot

    @property
    def conflict(self) -> str:
        """Why neither robot may be used; empty if one may."""
        return _CONFLICT if self._has_seen_simulator and self._has_used_real_robot else ""

    def has_seen_simulator(self, node: Node) -> bool:
        """Look for a simulator, and tell whether there has ever been one."""
        if not self._has_seen_simulator and has_simulator(node):
            with self._lock:
                self._has_seen_simulator = True
        return self._has_seen_simulator

    def claim_real_robot(self, node: Node) -> bool:
        """Whether the node may map a frame from the usual topics, or drive by them. Once it has, the robot is real."""
        self.has_seen_simulator(node)
        with self._lock:
            self._has_used_real_robot |= not self._has_seen_simulator
            return not self._has_seen_simulator


def has_simulator(node: Node) -> bool:
    """Whether a simulator is on the graph.

    It creates this publisher before those of the usual topics, and DDS announces a process's publishers in order. So
    none of its messages comes before this is true.
    """
    return bool(node.count_publishers(node.resolve_topic_name(SIMULATED_ODOM)))


def simulated_topics(node: Node, topics: TopicConfig) -> TopicConfig:
    """The topics of a stack on a simulator. A sensor that the user has routed elsewhere, as through a filter, stays."""
    usual: dict[str, Any] = {
        sensor: PREFIX + name
        for sensor in _SENSORS
        if (name := getattr(USUAL, sensor)) == getattr(topics, sensor)
        and node.resolve_topic_name(name) == node.resolve_topic_name(name, only_expand=True)
    }
    return replace(topics, cmd_vel=SIMULATED_CMD_VEL, cmd_vel_stamped=False, **usual)


def real_sensors(node: Node) -> list[str]:
    """The nodes that publish odometry or depth on the usual topics, and are no simulator."""
    endpoints = node.get_publishers_info_by_topic
    return [name for topic in (USUAL.odom, USUAL.depth) for name in _outsiders(node, endpoints, topic)]


def real_bases(node: Node) -> list[str]:
    """The nodes that may obey the usual `cmd_vel`, and are no simulator."""
    listeners = _outsiders(node, node.get_subscriptions_info_by_topic, USUAL.cmd_vel)
    return [name for name in listeners if not name.startswith(_OBSERVERS)]


def _outsiders(node: Node, endpoints: Callable[[str], list[Any]], topic: str) -> list[str]:
    """The nodes that have an endpoint on a topic, and none on its twin under `simulator/`."""
    usual, simulated = (
        Counter(each.node_name for each in endpoints(node.resolve_topic_name(name))) for name in (topic, PREFIX + topic)
    )
    return sorted(usual - simulated)
