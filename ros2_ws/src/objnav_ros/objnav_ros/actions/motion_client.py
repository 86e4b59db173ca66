"""Sends motion commands to the `discrete_move` node, and tells how the last one ended."""

from collections.abc import Callable

from action_msgs.srv import CancelGoal
from objnav_msgs.action import DiscreteMove, FollowPath
from rclpy.action import ActionClient
from rclpy.node import Node

from objnav.motion.command import MotionCommand, MotionResult
from objnav_ros.actions.goal_client import GoalClient, cancel_service
from objnav_ros.conversions.motion_goals import decode_result, encode_command

_REJECTED = MotionResult("discrete_move rejected it; is that node active?")
_MOVES = "discrete_move"
_PATHS = "discrete_move/follow_path"


class MotionClient:
    def __init__(self, node: Node, on_result: Callable[[MotionResult], None], on_feedback: Callable[[], None]) -> None:
        self._on_result, self._on_feedback = on_result, on_feedback
        self._moves = ActionClient(node, DiscreteMove, _MOVES)
        self._paths = ActionClient(node, FollowPath, _PATHS)
        self._cancellers = [node.create_client(CancelGoal, cancel_service(node, name)) for name in (_MOVES, _PATHS)]
        self._goal = GoalClient()

    @property
    def is_moving(self) -> bool:
        """Whether `discrete_move` has yet to end a command of this client."""
        return self._goal.has_unended

    def is_ready(self) -> bool:
        return all(client.wait_for_server(timeout_sec=2.0) for client in (self._moves, self._paths))

    def send(self, command: MotionCommand) -> None:
        self._goal.send(
            self._paths if command.path else self._moves,
            encode_command(command),
            lambda response: self._on_result(_REJECTED if response is None else decode_result(response.result)),
            lambda _: self._on_feedback(),
        )

    def stop(self) -> None:
        """Cancel the command under way, and report no result for it. Another client's move that replaced it goes on."""
        self._goal.cancel()

    def stop_all(self) -> None:
        """Cancel the moves of every client."""
        for client in self._cancellers:
            if client.service_is_ready():
                client.call_async(CancelGoal.Request())  # with no id and no stamp, it means all goals
