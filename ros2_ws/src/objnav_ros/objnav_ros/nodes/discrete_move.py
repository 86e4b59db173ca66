"""The only node that moves the base. Run alone, it needs nothing but `odom`."""

import math
import time
from functools import partial
from typing import TYPE_CHECKING

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from objnav_msgs.action import DiscreteMove, FollowPath
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import SubscriptionEventCallbacks
from std_msgs.msg import Bool, Empty

from objnav.core.config import TopicConfig
from objnav.core.errors import InputError
from objnav.core.geometry import Pose
from objnav.core.stamped import Stamped
from objnav.mapping.snapshot import Surroundings
from objnav.motion.delegated import Delegated
from objnav.motion.hazards import Hazard
from objnav.motion.motion import Motion, Velocity
from objnav.pipeline.motion_stage import WATCH_PERIOD, MotionOutput, MotionStage
from objnav.sensors.transforms import frame_name, pose_values, stamp_of
from objnav_ros.actions.goal_server import GoalServer, Preparation, Service
from objnav_ros.conversions import messages
from objnav_ros.conversions.motion_goals import MotionGoal, decode_command, encode_result
from objnav_ros.nodes.hazard_inputs import HazardInputs
from objnav_ros.nodes.idle_throttle import IdleThrottle
from objnav_ros.nodes.stage_node import StageNode
from objnav_ros.transport.channel import LATCHED, Bus
from objnav_ros.transport.channels import CAMERA_PROBLEM, HEARTBEAT, SURROUNDINGS
from objnav_ros.transport.deadman import Deadman, StopOrders
from objnav_ros.transport.simulator_link import real_bases, real_sensors, simulated_topics

if TYPE_CHECKING:
    from objnav_ros.actions.nav2_driver import Nav2Driver

_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_EVERY = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
_FEEDBACK_PERIOD = 0.09  # s
_IDLE_PERIOD = 0.2  # s between odometry messages that are taken while idle
_STILL = 0.005  # m and rad within which the base counts as standing


class DiscreteMoveNode(StageNode):
    NAME = "discrete_move"
    SECTIONS = ("robot", "topics", "motion", "safety")

    def __init__(self, bus: Bus, **options: object) -> None:
        super().__init__(bus, **options)
        self.deadman: Deadman | None = None
        self._cmd_vel: Publisher | None = None
        self._topics, self._cmd_vel_topic = TopicConfig(), ""
        self._nav2: Nav2Driver | None = None
        self._stage = MotionStage(self.config)
        self._emergency, self._base, self._odom_frame = False, "base_link", "odom"
        self._goals = GoalServer(
            self,
            Service(DiscreteMove, "discrete_move", self._prepare, lambda why: DiscreteMove.Result(message=why)),
            Service(
                FollowPath, "~/follow_path", self._prepare, lambda why: FollowPath.Result(message=why), hands_over=True
            ),
        )

    def build(self) -> None:
        topics = self.config.topics
        if self.config.motion.mode == "nav2" and self._nav2 is None:
            from objnav_ros.actions.nav2_driver import Nav2Driver

            self._nav2 = Nav2Driver(self, partial(self._tell_deadman, is_driving=True))
        self.choose_robot()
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
        self._odom_topic = self.resolve_topic_name(self._topics.odom)
        self._stage = stage = MotionStage(self.config, self._odom_topic, needs_depth="mapping" in self.bus.members)
        self._throttle, self._stands_at = IdleThrottle(), Pose(0.0, 0.0, 0.0)
        self.subscribe(Odometry, self._topics.odom, self._on_odometry, _NEWEST, self._throttle)
        self.listen(SURROUNDINGS, self._on_surroundings)
        self.listen(CAMERA_PROBLEM, partial(setattr, stage, "camera_problem"))
        HazardInputs(self, self._on_hazards, self._throttle)
        if self.config.safety.split:
            self.subscribe(Empty, HEARTBEAT, lambda _: stage.safety.add_heartbeat(time.monotonic()), _NEWEST)
        self.every(WATCH_PERIOD, lambda: self._apply(stage.watch(time.monotonic())), self._throttle)
        self.every(_IDLE_PERIOD, self._check_base)
        self.on_unwiring(partial(self._tell_deadman, is_driving=False))

    def halt(self, reason: str) -> None:
        self._apply(self._stage.halt(reason))

    def choose_robot(self) -> None:
        """Make the publisher. It outlives even a clean-up, so that the last zero is not lost with it."""
        self._topics = topics = simulated_topics(self, self.config.topics) if self.is_simulated else self.config.topics
        self._cmd_vel_topic = self.resolve_topic_name(topics.cmd_vel)
        if self._cmd_vel:
            self.destroy_publisher(self._cmd_vel)
            self._cmd_vel = None
        if self.config.motion.mode != "nav2":
            self._cmd_vel = self.create_publisher(TwistStamped if topics.cmd_vel_stamped else Twist, topics.cmd_vel, 1)
        self._tell_deadman(is_driving=False)

    def _check_base(self) -> None:
        self._throttle.let_one_through()
        self.follow_simulator()
        if self._stage.motion and (problem := self._wrong_base()):
            self.halt(problem)

    def _wrong_base(self) -> str:
        """Why a move could reach another base than the one that the stack belongs to; empty if it cannot."""
        if self.is_simulated and self.config.motion.mode == "nav2" and (real := real_bases(self) + real_sensors(self)):
            return (
                f"Nav2 could drive a real base beside the simulated one, as the node {real[0]} uses its topics; "
                "give the simulator and Nav2 their own ROS_DOMAIN_ID"
            )
        return self.bus.robot.conflict

    def _prepare(self, goal: MotionGoal) -> Preparation:
        self.follow_simulator()
        motion = self._stage.prepare(decode_command(goal), self.config)
        if not motion.is_stop and (problem := self._emergency_reason if self._emergency else self._wrong_base()):
            raise InputError(problem)
        yield partial(self._start, motion)

    def _start(self, motion: Motion) -> None:
        self._stage.start(motion, time.monotonic())
        self._reported_at = -math.inf
        self._throttle.wake()

    def _on_odometry(self, message: Odometry) -> None:
        stage, stamp = self._stage, stamp_of(message)
        self.handled += 1
        self.measure("odom", stamp)
        self._base = frame_name(message.child_frame_id) or self._base
        self._odom_frame = frame_name(message.header.frame_id) or self._odom_frame
        try:
            values = pose_values(message.pose.pose.position, message.pose.pose.orientation)
        except InputError as error:  # if no good reading follows, the odometry goes stale
            self.get_logger().warning(f"skipped a message on {self._odom_topic}: {error}", once=True)
            return
        was_moving = stage.motion is not None
        self._apply(stage.add_odometry(stamp, values, time.monotonic()))
        if stage.motion and not stage.problem and abs(stamp / 1e9 - self._reported_at) >= _FEEDBACK_PERIOD:
            self._goals.feedback(remaining=float(stage.motion.remaining))
            self._reported_at = stamp / 1e9
        if stage.pose and (was_moving or math.dist(stage.pose, self._stands_at) > _STILL):
            self._stands_at = stage.pose
            self._throttle.wake()
        self._throttle.sleep_if_idle()

    def _on_hazards(self, active: set[Hazard]) -> None:
        self.facts["hazards"] = ", ".join(sorted({hazard.kind.name.lower() for hazard in active})) or "none"
        self._apply(self._stage.add_hazards(active, time.monotonic()))

    def _on_surroundings(self, surroundings: Stamped[Surroundings]) -> None:
        self.measure("mapped depth", surroundings.stamp)
        self._stage.add_surroundings(surroundings, time.monotonic())

    def _on_emergency(self, message: Bool) -> None:
        raised, self._emergency = message.data and not self._emergency, message.data
        self.facts["emergency stop"] = "raised" if message.data else "clear"
        if raised:
            self.halt(self._emergency_reason)

    @property
    def _emergency_reason(self) -> str:
        return f"the emergency stop is raised on {self.resolve_topic_name(self.config.topics.emergency_stop)}"

    def _apply(self, output: MotionOutput) -> None:
        drives = output.hand_over is not None or any(output.velocity or ())
        if drives and not self.is_simulated and not self.bus.robot.claim_real_robot(self):
            self.follow_simulator()
            return
        self._tell_deadman(is_driving=self._stage.motion is not None or output.velocity is not None)
        if self._stage.motion:
            self.problem = self._stage.problem
        if output.velocity is not None:
            self._send(output.velocity)
        if output.is_braking and self._nav2:
            self._nav2.cancel()
        if output.hand_over:
            self._hand_to_nav2(output.hand_over)
        if output.result and self._goals.is_busy:
            result = encode_result(output.result, self._goals.service.action.Result)
            self._goals.finish(result, succeeded=output.result.success)

    def _tell_deadman(self, *, is_driving: bool) -> None:
        if self.deadman and self._cmd_vel_topic:
            goals, is_stamped = self._nav2.recent_goals if self._nav2 else {}, self._topics.cmd_vel_stamped
            self.deadman.order(StopOrders(self._cmd_vel_topic, is_stamped, self._base, is_driving, goals))

    def _hand_to_nav2(self, motion: Delegated) -> None:
        def ended(problem: str) -> None:
            self._apply(self._stage.delegate_ended(motion, problem, time.monotonic()))

        assert self._nav2
        self._nav2.start(motion, self._odom_frame, self.config.motion, ended)

    def _send(self, velocity: Velocity) -> None:
        message = messages.twist(velocity)
        if self._topics.cmd_vel_stamped:
            message = TwistStamped(twist=message)
            message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), self._base
        if self._cmd_vel:
            self._cmd_vel.publish(message)
