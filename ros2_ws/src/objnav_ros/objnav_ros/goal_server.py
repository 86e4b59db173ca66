"""Action servers that share one goal at a time, driven by callbacks on the node's own thread."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future

from objnav.errors import InputError
from objnav_ros.stage_node import StageNode

REPLACED = "replaced by a new goal"
_RESULT_TIMEOUT = 30
"""Seconds for which a result can be asked for. Until then its goal is listed in every status message."""


@dataclass(frozen=True)
class Service:
    action: Any
    name: str
    begin: Callable[[Any], None]
    """Takes the request. A goal that it refuses with `InputError` is aborted, because a rejection could not say why."""
    failure: Callable[[str], Any]
    """Makes the result from a reason."""
    hands_over: bool = False
    """One goal of this kind replaces another without a halt."""


class GoalServer:
    """Calls the node's `halt(reason)` when a goal is cancelled or replaced. The node ends each with `finish`."""

    def __init__(self, node: StageNode, *services: Service) -> None:
        self._node = node
        self._handle: Any = None
        self.service: Service = services[0]
        """That of the newest goal."""
        self._cancelled = node.create_guard_condition(self._check_cancelled)
        self._servers = [
            ActionServer(
                node,
                service.action,
                service.name,
                partial(self._execute, service),
                goal_callback=self._admit,
                cancel_callback=self._admit_cancel,
                result_timeout=_RESULT_TIMEOUT,
            )
            for service in services
        ]

    @property
    def is_busy(self) -> bool:
        return self._handle is not None

    def feedback(self, **fields: Any) -> None:
        self._handle.publish_feedback(self.service.action.Feedback(**fields))

    def fail(self, reason: str) -> None:
        self.finish(self.service.failure(reason), succeeded=False)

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

    async def _execute(self, service: Service, handle: Any) -> Any:
        handing_over = self.is_busy and service.hands_over and service is self.service
        if handing_over:
            self.fail(REPLACED)
        elif self.is_busy:
            self._node.halt(REPLACED)
        self._handle, self.service = handle, service
        self._result = result = Future()
        try:
            if not self._node.is_active:
                raise InputError("the node is not active")
            service.begin(handle.request)
        except InputError as error:
            self._node.get_logger().warning(f"refused a goal: {error}")
            self._node.halt(str(error))
        except Exception as error:
            self._node.fault(error)
        self._check_cancelled()
        return await result
