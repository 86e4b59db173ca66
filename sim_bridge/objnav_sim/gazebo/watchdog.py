"""The command timeout that Gazebo's drive lacks."""

import threading
import time
from typing import Any

import rclpy
from geometry_msgs.msg import Twist
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy

_PERIOD = 0.05  # s


def watch(context: Any, timeout: float, interrupted: threading.Event) -> None:
    """Publish zeros on `cmd_vel` while the last command there is not zero, and older than `timeout` seconds."""
    moving_since: float | None = None

    def on_command(command: Twist) -> None:
        nonlocal moving_since
        moving_since = time.monotonic() if command.linear.x or command.angular.z else None

    node, executor = rclpy.create_node("watchdog", context=context), SingleThreadedExecutor(context=context)
    executor.add_node(node)
    publisher = node.create_publisher(Twist, "cmd_vel", 1)
    node.create_subscription(
        Twist, "cmd_vel", on_command, QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    )
    while not interrupted.is_set():
        executor.spin_once(timeout_sec=_PERIOD)
        if moving_since is not None and time.monotonic() - moving_since > timeout:
            node.get_logger().warning(f"no command for {timeout:g} s; stopping the base", throttle_duration_sec=5.0)
            publisher.publish(Twist())
    executor.shutdown()
    node.destroy_node()
