"""An action client's bookkeeping for the one goal that a node has under way."""

from collections.abc import Callable
from typing import Protocol

from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.task import Future
from unique_identifier_msgs.msg import UUID

from objnav_ros.conversions.messages import Message


class ResultResponse(Protocol):
    """What an action server answers when a goal has ended."""

    status: int
    result: Message


class GoalClient:
    def __init__(self) -> None:
        self._goal_future: Future | None = None
        self._unended: set[Future] = set()
        """The goals that their servers have not yet ended, with those that were cancelled or replaced."""

    @property
    def is_busy(self) -> bool:
        return self._goal_future is not None

    @property
    def has_unended(self) -> bool:
        """Whether a server may still be carrying out a goal, even one that has been cancelled."""
        return bool(self._unended)

    def send(
        self,
        client: ActionClient,
        goal: Message,
        on_end: Callable[[ResultResponse | None], None],
        on_feedback: Callable[[Message], None] | None = None,
        goal_id: UUID | None = None,
    ) -> None:
        """Send a goal. `on_end` gets the response, or None for a rejection, unless `cancel` or `send` comes first."""

        def end(response: ResultResponse | None) -> None:
            self._unended.discard(future)
            if future is self._goal_future:
                self._goal_future = None
                on_end(response)
            if not self._unended:
                self._on_all_ended()

        def on_response(_: Future) -> None:
            if future.result().accepted:
                future.result().get_result_async().add_done_callback(lambda done: end(done.result()))
            else:
                end(None)

        self._goal_future = future = client.send_goal_async(goal, feedback_callback=on_feedback, goal_uuid=goal_id)
        self._unended.add(future)
        future.add_done_callback(on_response)

    def cancel(self) -> None:
        future, self._goal_future = self._goal_future, None
        if future is not None and future.done():
            _cancel(future)
        elif future is not None:
            future.add_done_callback(_cancel)

    def _on_all_ended(self) -> None:
        """Called when no server has a goal of this client any more."""


def cancel_service(node: Node, action: str) -> str:
    """The full name of the service through which any node can cancel the goals of an action."""
    return str(node.resolve_service_name(f"{node.resolve_topic_name(action)}/_action/cancel_goal"))


def _cancel(future: Future) -> None:
    if future.result().accepted:
        future.result().cancel_goal_async()
