"""Hands motions to a running Nav2: paths to its navigator, single moves to its behaviours."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from uuid import uuid4

from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Duration
from nav2_msgs.action import BackUp, DriveOnHeading, NavigateToPose, Spin
from rclpy.action import ActionClient
from rclpy.node import Node
from unique_identifier_msgs.msg import UUID

from objnav.core.config import Config, MotionConfig
from objnav.core.errors import InputError
from objnav.core.geometry import Pose
from objnav.motion.controller import Move
from objnav.motion.delegated import Delegated
from objnav.motion.motion import Motion
from objnav.motion.pursuit import Pursuit
from objnav_ros.actions.goal_client import GoalClient, ResultResponse, cancel_service
from objnav_ros.conversions import messages
from objnav_ros.conversions.messages import ActionType, Message

_NAMES = {NavigateToPose: "navigate_to_pose", Spin: "spin", BackUp: "backup", DriveOnHeading: "drive_on_heading"}


class Nav2Driver(GoalClient):
    def __init__(self, node: Node, before_sending: Callable[[], None] = lambda: None) -> None:
        """`before_sending` is called for each goal, once `recent_goals` has it."""
        super().__init__()
        self._node, self._before_sending = node, before_sending
        self._cancel_services = {action: cancel_service(node, name) for action, name in _NAMES.items()}
        self._recent: deque[tuple[ActionType, str]] = deque(maxlen=2)  # a goal, and the one that it takes over from
        self._action: ActionType | None = None
        self._waiting: Callable[[], None] | None = None
        self._clients = {action: ActionClient(node, action, name) for action, name in _NAMES.items()}

    @property
    def recent_goals(self) -> dict[str, list[str]]:
        """For each cancel service, the ids in hex of the goals that Nav2 may still be driving to."""
        return {
            service: [goal_id for kind, goal_id in self._recent if kind is action]
            for action, service in self._cancel_services.items()
        }

    def start(self, motion: Motion, frame: str, config: MotionConfig, on_end: Callable[[str], None]) -> None:
        """Send the motion to Nav2. `on_end` gets what went wrong, or "".

        A new path takes over from the last. Any other motion waits until the last has ended: Nav2's servers know
        nothing of each other, so two would drive the base at once, and its behaviours cannot be preempted.
        """
        if isinstance(motion, Move | Pursuit):
            motion = Delegated(motion, Config(motion=config))
        assert isinstance(motion, Delegated)
        action, goal = _goal(motion, frame)
        name = self._node.resolve_topic_name(_NAMES[action])
        if not self._clients[action].server_is_ready():
            raise InputError(f"nothing serves {name}; start Nav2, or set motion.mode to discrete")

        def ended(response: ResultResponse | None) -> None:
            if response is None:
                on_end(f"Nav2 rejected {name}; is it active?")
            else:  # results differ between Nav2's releases; the status does not
                on_end("" if response.status == GoalStatus.STATUS_SUCCEEDED else f"Nav2 did not finish {name}")

        takes_over = self.is_busy and action is self._action is NavigateToPose
        self._action, self._waiting = action, partial(self._send_now, action, goal, ended)
        if not takes_over:
            super().cancel()
        if takes_over or not self._unended:
            self._on_all_ended()

    def cancel(self) -> None:
        if self._waiting:  # Nav2 may have been restarted, and will then never end the goal that is waited for
            self._unended.clear()
        self._waiting = None
        super().cancel()

    def _send_now(self, action: ActionType, goal: Message, on_end: Callable[[ResultResponse | None], None]) -> None:
        goal_id = uuid4()
        self._recent.append((action, goal_id.hex))
        self._before_sending()
        self.send(self._clients[action], goal, on_end, goal_id=UUID(uuid=list(goal_id.bytes)))

    def _on_all_ended(self) -> None:
        send, self._waiting = self._waiting, None
        if send:
            send()


def _goal(motion: Delegated, frame: str) -> tuple[ActionType, Message]:
    plan = motion.plan
    if isinstance(plan, Pursuit):
        (x, y), (dx, dy) = plan.path[-1], plan.path[-1] - plan.path[-10:][0]
        # A stamp of zero asks for the newest transform, each time that Nav2 plans again.
        return NavigateToPose, NavigateToPose.Goal(pose=messages.pose(Pose(x, y, math.atan2(dy, dx)), frame, stamp=0))
    allowance, (amount, speed) = Duration(sec=math.ceil(plan.time_allowed)), motion.request()
    if plan.angle:
        return Spin, Spin.Goal(target_yaw=math.copysign(amount, plan.angle), time_allowance=allowance)
    action = DriveOnHeading if plan.distance > 0 else BackUp
    return action, action.Goal(target=messages.point(amount, 0), speed=float(speed), time_allowance=allowance)
