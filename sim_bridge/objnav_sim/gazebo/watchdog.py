"""The command timeout that Gazebo's drive lacks."""

import threading
from functools import partial
from typing import Any

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy

from objnav.sensors.transforms import stamp_of
from objnav_ros.transport.simulator_link import PREFIX, has_simulator

_PERIOD = 0.1  # s
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def watch(context: Any, timeout: float, interrupted: threading.Event) -> None:
    """Publish zeros while the last command is not zero, and older than `timeout` seconds.

    With our bridge, they go to `simulator/cmd_vel`, which no real base hears, and otherwise to `cmd_vel`.
    Time is told by the odometry's stamps: a simulator may run slowly, and `/clock` costs more to follow.
    """
    is_moving, commanded_at = False, None

    def on_command(command: Twist) -> None:
        nonlocal is_moving, commanded_at
        is_moving, commanded_at = bool(command.linear.x or command.angular.z), None

    def on_odometry(prefix: str, odometry: Odometry) -> None:
        nonlocal commanded_at
        if not prefix and has_simulator(node):
            return
        now = stamp_of(odometry) / 1e9
        commanded_at = now if commanded_at is None else commanded_at
        if is_moving and abs(now - commanded_at) > timeout:
            node.get_logger().warning(f"no command for {timeout:g} s; stopping the base", throttle_duration_sec=5.0)
            publishers[prefix].publish(Twist())

    node, executor = rclpy.create_node("watchdog", context=context), SingleThreadedExecutor(context=context)
    executor.add_node(node)
    publishers = {prefix: node.create_publisher(Twist, f"{prefix}cmd_vel", 1) for prefix in (PREFIX, "")}
    for prefix in publishers:
        node.create_subscription(Twist, f"{prefix}cmd_vel", on_command, _NEWEST)
        node.create_subscription(Odometry, f"{prefix}odom", partial(on_odometry, prefix), _NEWEST)
    while not interrupted.is_set():
        executor.spin_once(timeout_sec=_PERIOD)
    executor.shutdown()
    node.destroy_node()
