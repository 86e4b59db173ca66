"""The only node that moves the base. Run alone, it needs nothing but `odom`."""

import math
import time
from typing import TYPE_CHECKING, Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from objnav_msgs.action import DiscreteMove, FollowPath
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import SubscriptionEventCallbacks
from std_msgs.msg import Bool, Empty

from objnav.errors import InputError
from objnav.geometry import Pose
from objnav.mapping.snapshot import Surroundings
from objnav.motion.controller import Move
from objnav.motion.motion import Motion, Status, Velocity
from objnav.motion.pursuit import Pursuit
from objnav.motion.safety import Safety
from objnav.recording.assembler import Stamped
from objnav.recording.transforms import frame_name, nanoseconds, stamp_of
from objnav_ros import messages
from objnav_ros.channel import LATCHED, Bus
from objnav_ros.channels import HEARTBEAT, SURROUNDINGS
from objnav_ros.doze import Doze
from objnav_ros.goal_server import GoalServer, Service
from objnav_ros.stage_node import StageNode

if TYPE_CHECKING:
    from objnav_ros.nav2_driver import Nav2Driver

_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_EVERY = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
_ZEROS = 3
"""A stop is sent this many more times, in case one is lost."""
_FEEDBACK_PERIOD = 0.09
_IDLE_PERIOD = 0.2
_STILL = 0.005


class DiscreteMoveNode(StageNode):
    NAME = "discrete_move"
    SECTIONS = ("robot", "topics", "motion", "safety")

    def __init__(self, bus: Bus, **options: Any) -> None:
        super().__init__(bus, **options)
        self._cmd_vel: Any = None
        self._nav2: Nav2Driver | None = None
        self._motion: Motion | None = None
        self._emergency, self._zeros_due, self._base = False, 0, "base_link"
        self._goals = GoalServer(
            self,
            Service(DiscreteMove, "discrete_move", self._begin_move, lambda why: DiscreteMove.Result(message=why)),
            Service(
                FollowPath,
                "~/follow_path",
                self._begin_path,
                lambda why: FollowPath.Result(message=why),
                hands_over=True,
            ),
        )

    def build(self) -> None:
        topics = self.config.topics
        if self._cmd_vel:  # it outlives even a clean-up, so that the last zero is not lost with it
            self.destroy_publisher(self._cmd_vel)
            self._cmd_vel = None
        if self.config.motion.mode != "nav2":
            self._cmd_vel = self.create_publisher(TwistStamped if topics.cmd_vel_stamped else Twist, topics.cmd_vel, 1)
        elif self._nav2 is None:
            from objnav_ros.nav2_driver import Nav2Driver

            self._nav2 = Nav2Driver(self)
        # One subscription connects to any publisher, and the other gets a stop that was latched earlier.
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)  # no warning when the second does not match
        self._stop_inputs = [
            self.create_subscription(Bool, topics.emergency_stop, self._on_emergency, qos, event_callbacks=quiet)
            for qos in (_EVERY, LATCHED)
        ]

    def release(self) -> None:
        for subscription in self._stop_inputs:
            self.destroy_subscription(subscription)

    def wire(self) -> None:
        odom = self.config.topics.odom
        self._safety = safety = Safety(self.config, self.resolve_topic_name(odom), "mapping" in self.bus.members)
        self._doze, self._stands_at = Doze(), Pose(0.0, 0.0, 0.0)
        self.subscribe(Odometry, odom, self._on_odometry, _NEWEST, self._doze)
        self.listen(SURROUNDINGS, self._on_surroundings)
        if self.config.safety.split:
            self.subscribe(Empty, HEARTBEAT, lambda _: safety.add_heartbeat(time.monotonic()), _NEWEST)
        self.every(0.04, self._watch, self._doze)
        self.every(_IDLE_PERIOD, self._doze.stir)

    def halt(self, reason: str) -> None:
        self._stop()
        if self._goals.is_busy:
            self._goals.fail(reason)

    def _begin_move(self, goal: Any) -> None:
        self._begin(Move(goal.movement, self.config, goal.distance, goal.angle, goal.coarse))

    def _begin_path(self, goal: Any) -> None:
        points = np.array(goal.points)
        if len(points) % 2 or not np.isfinite(points).all():
            raise InputError("the path must be pairs of finite numbers")
        path = self._safety.pose_at(nanoseconds(goal.stamp)).to_world(points.reshape(-1, 2))
        self._begin(Pursuit(path, self.config, self._motion.velocity if self._motion else None))

    def _begin(self, motion: Motion) -> None:
        if self._emergency and not motion.is_stop:
            raise InputError(self._emergency_reason)
        self._motion, self._reported = motion, -np.inf
        self._began: float | None = None
        self._safety.begin(time.monotonic())
        self._doze.rouse()

    def _on_odometry(self, message: Any) -> None:
        self.handled += 1
        self.measure("odom", stamp_of(message))
        self._base = frame_name(message.child_frame_id) or self._base
        pose, now = self._safety.add_odometry(message, time.monotonic()), stamp_of(message) / 1e9
        motion = self._motion
        if motion or (pose and math.dist(pose, self._stands_at) > _STILL):
            self._stands_at = pose or self._stands_at
            self._doze.rouse()
        self._doze.nap()
        if pose is None or motion is None or not self._may_go_on(motion):
            return
        if abs(now - self._reported) >= _FEEDBACK_PERIOD:
            self._goals.feedback(remaining=float(motion.remaining))
            self._reported = now
        if self._cmd_vel or motion.is_stop:
            self._drive(motion, pose, now)
        else:
            self._delegate(motion, frame_name(message.header.frame_id) or "odom", now)

    def _drive(self, motion: Motion, pose: Pose, now: float) -> None:
        velocity = motion.command(pose, now)
        if motion.status is Status.MOVING and not (obstacle := self._safety.in_the_way(motion, pose)):
            self._send(velocity)
        elif motion.status is Status.MOVING:
            self._finish(motion, obstacle, blocked=True)
        elif motion.status is Status.DONE:
            stamp = messages.time(max(0, int(motion.rest.since * 1e9) - 1000))  # a float rounds an epoch's nanoseconds
            self._finish(motion, motion.status.value, success=True, stamp=stamp)
        else:
            self._finish(motion, motion.status.value, blocked=motion.status in (Status.BLOCKED, Status.INEXACT))

    def _delegate(self, motion: Motion, frame: str, now: float) -> None:
        def ended(problem: str) -> None:
            if motion is self._motion and problem:
                self._finish(motion, problem, blocked=True)
            elif motion is self._motion:
                self._begin(Move("stop", self.config))

        assert self._nav2
        if self._began is None:
            self._began = now
            self._nav2.start(motion, frame, self.config.motion, ended)
        elif now - self._began > motion.time_allowed:
            self._finish(motion, Status.LATE.value, blocked=True)

    def _on_surroundings(self, surroundings: Stamped[Surroundings]) -> None:
        self.measure("mapped depth", surroundings.stamp)
        self._safety.add_surroundings(surroundings, time.monotonic())

    def _on_emergency(self, message: Any) -> None:
        raised, self._emergency = message.data and not self._emergency, message.data
        self.facts["emergency stop"] = "raised" if message.data else "clear"
        if raised:
            self.halt(self._emergency_reason)

    @property
    def _emergency_reason(self) -> str:
        return f"the emergency stop is raised on {self.resolve_topic_name(self.config.topics.emergency_stop)}"

    def _watch(self) -> None:
        if self._motion:
            self._may_go_on(self._motion)
        elif self._zeros_due:
            self._zeros_due -= 1
            self._send(Velocity())

    def _may_go_on(self, motion: Motion) -> bool:
        """While an input is missing the base stands, in case that is only a hiccup. Nav2 cannot be paused."""
        self.problem = self._safety.missing(motion, time.monotonic())
        if self.problem and (self._safety.has_waited_too_long(time.monotonic()) or (self._nav2 and self._nav2.is_busy)):
            self.halt(self.problem)
        elif self.problem:
            motion.pause()
            self._send(Velocity())
        return not self.problem

    def _finish(self, motion: Motion, message: str, **fields: Any) -> None:
        self._stop()
        result = self._goals.service.action.Result(message=message, remaining=float(motion.remaining), **fields)
        self._goals.finish(result, succeeded=result.success)

    def _stop(self) -> None:
        """With no motion of ours under way, `cmd_vel` is left to whoever else drives the base."""
        if self._motion:
            self._motion, self._zeros_due = None, _ZEROS
            self._send(Velocity())
        if self._nav2:
            self._nav2.cancel()

    def _send(self, velocity: Velocity) -> None:
        message = messages.twist(velocity)
        if self.config.topics.cmd_vel_stamped:
            message = TwistStamped(twist=message)
            message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), self._base
        if self._cmd_vel:
            self._cmd_vel.publish(message)
