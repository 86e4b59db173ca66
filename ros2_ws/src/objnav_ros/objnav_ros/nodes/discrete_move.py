"""The `discrete_move` action server. It needs nothing but `odom`."""

import time
from typing import Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from objnav_msgs.action import DiscreteMove
from rclpy.qos import QoSProfile, ReliabilityPolicy

from objnav.motion.controller import Move, Status, Velocity
from objnav.recording.transforms import odometry_pose, stamp_of
from objnav_ros.channel import Bus
from objnav_ros.goal_server import GoalServer
from objnav_ros.messages import twist
from objnav_ros.stage_node import StageNode

_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class DiscreteMoveNode(StageNode):
    NAME = "discrete_move"
    SECTIONS = ("robot", "motion")

    def __init__(self, bus: Bus, **options: Any) -> None:
        super().__init__(bus, **options)
        # The publisher outlives activation, so that the last zero is not lost with it.
        self._cmd_vel = self.create_publisher(Twist, "cmd_vel", 1)
        self._goals = GoalServer(self, DiscreteMove, "discrete_move", self._begin, _failure)

    def wire(self) -> None:
        self.subscribe(Odometry, "odom", self._on_odometry, _NEWEST)
        self.every(0.05, self._watch_odometry)

    def halt(self, reason: str) -> None:
        if self._goals.is_busy:
            self._send(Velocity())
            self._goals.finish(_failure(reason), succeeded=False)

    def _begin(self, goal: Any) -> None:
        self._move = Move(goal.movement, self.config, goal.distance, goal.angle)
        self._heard = time.monotonic()

    def _on_odometry(self, message: Any) -> None:
        self.handled += 1
        self.problem = ""
        if not self._goals.is_busy:
            return
        self._heard, move = time.monotonic(), self._move
        self._send(move.command(odometry_pose(message), stamp_of(message) / 1e9))
        if move.status is Status.MOVING:
            self._goals.feedback(DiscreteMove.Feedback(remaining=float(move.remaining)))
            return
        done, blocked = move.status is Status.DONE, move.status is Status.BLOCKED
        result = DiscreteMove.Result(
            success=done, blocked=blocked, message=move.status.value, stamp=message.header.stamp
        )
        self._goals.finish(result, succeeded=done)

    def _watch_odometry(self) -> None:
        timeout = self.config.motion.odom_timeout
        if self._goals.is_busy and time.monotonic() - self._heard > timeout:
            self.problem = f"no odometry on {self.resolve_topic_name('odom')} for {timeout} s"
            self.halt(self.problem)

    def _send(self, velocity: Velocity) -> None:
        self._cmd_vel.publish(twist(velocity))


def _failure(reason: str) -> Any:
    return DiscreteMove.Result(success=False, message=reason)
