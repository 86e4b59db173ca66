"""An action server with one goal at a time, driven by callbacks on the node's own thread."""

from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future

from objnav.errors import InputError
from objnav_ros.stage_node import StageNode


class GoalServer:
    """Calls `begin(request)` for each goal, and the node's `halt(reason)` when one is cancelled or replaced.

    The node ends each goal with `finish`. A goal that `begin` refuses with `InputError` is accepted and then aborted
    with `refusal(reason)`, because a rejection could not say why.
    """

    def __init__(
        self, node: StageNode, action: type, name: str, begin: Callable[[Any], None], refusal: Callable[[str], Any]
    ) -> None:
        self._node, self._begin, self._refusal = node, begin, refusal
        self._handle: Any = None
        self._result: Any = None
        self._cancelled = node.create_guard_condition(self._check_cancelled)
        self._server = ActionServer(
            node, action, name, self._execute, goal_callback=self._admit, cancel_callback=self._admit_cancel
        )

    @property
    def is_busy(self) -> bool:
        return self._handle is not None

    def feedback(self, message: Any) -> None:
        self._handle.publish_feedback(message)

    def finish(self, result: Any, *, succeeded: bool) -> None:
        handle, self._handle = self._handle, None
        if succeeded:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        self._result.set_result(result)
        self._node.executor.wake()

    def _admit(self, request: Any) -> Any:
        if not self._node.is_active:
            self._node.get_logger().warning("rejected a goal: the node is not active")
        return GoalResponse.ACCEPT if self._node.is_active else GoalResponse.REJECT

    def _admit_cancel(self, handle: Any) -> Any:
        self._cancelled.trigger()  # the handle changes state only after this returns
        return CancelResponse.ACCEPT

    def _check_cancelled(self) -> None:
        if self.is_busy and self._handle.is_cancel_requested:
            self._node.halt("cancelled")

    async def _execute(self, handle: Any) -> Any:
        if self.is_busy:
            self._node.halt("replaced by a new goal")
        self._handle = handle
        self._result = result = Future()
        try:
            if not self._node.is_active:
                raise InputError("the node is not active")
            self._begin(handle.request)
        except InputError as error:
            self.finish(self._refusal(str(error)), succeeded=False)
        except Exception as error:
            self._node.fault(error)
        self._check_cancelled()
        return await result
