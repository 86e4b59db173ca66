"""Action servers that share one goal at a time, driven by callbacks on the node's own thread."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.executors import Executor
from rclpy.guard_condition import GuardCondition
from rclpy.impl.rcutils_logger import RcutilsLogger
from rclpy.task import Future

from objnav.core.errors import InputError, explain, first_line
from objnav_ros.conversions.messages import ActionType, Message
from objnav_ros.conversions.outcomes import CANCEL_REASON, REPLACED

_RESULT_TIMEOUT = 30
"""Seconds for which a result can be asked for. Until then its goal is listed in every status message."""


Preparation = Generator[Callable[[], None] | None, None, None]
"""Checks a goal and changes nothing. It yields None while it cannot tell yet, and then the way to start the goal."""


class GoalHost(Protocol):
    """The lifecycle node that carries the goals out."""

    is_active: bool
    problem: str
    executor: Executor

    def halt(self, reason: str) -> None: ...
    def fault(self, error: BaseException) -> None: ...
    def get_logger(self) -> RcutilsLogger: ...
    def create_guard_condition(self, callback: Callable[[], None]) -> GuardCondition: ...


@dataclass(frozen=True)
class Service:
    """One action that a `GoalServer` offers."""

    action: ActionType
    name: str
    prepare: Callable[[Any], Preparation]
    """Checks a request. A goal that it refuses with `InputError` is aborted, because a rejection could not say why."""
    failure: Callable[[str], Message]
    """Makes the result from a reason."""
    hands_over: bool = False
    """Whether one goal of this kind replaces another without a halt."""


@dataclass(frozen=True)
class _Goal:
    service: Service
    handle: ServerGoalHandle
    preparation: Preparation
    result: Future = field(default_factory=Future)


class GoalServer:
    """Serves one goal at a time, and calls the node's `halt(reason)` when it is cancelled or replaced.

    The node ends each goal with `finish`. A new goal replaces the one under way only once it has passed its checks.
    """

    def __init__(self, node: GoalHost, *services: Service) -> None:
        self._node = node
        self._current: _Goal | None = None
        self._waiting: _Goal | None = None
        self.service: Service = services[0]
        """The service of the goal that was started last."""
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
        return self._current is not None

    def feedback(self, **fields: object) -> None:
        assert self._current
        self._current.handle.publish_feedback(self.service.action.Feedback(**fields))

    def fail(self, reason: str) -> None:
        self.finish(self.service.failure(reason), succeeded=False)

    def finish(self, result: Message, *, succeeded: bool) -> None:
        goal, self._current = self._current, None
        assert goal
        self._end(goal, result, succeeded=succeeded)

    def check_waiting(self) -> None:
        """Check the waiting goal again. Call it periodically if a goal may have to wait for its checks."""
        goal, self._waiting = self._waiting, None
        if goal:
            self._consider(goal)

    def refuse_waiting(self, reason: str) -> None:
        goal, self._waiting = self._waiting, None
        if goal:
            self._end(goal, goal.service.failure(reason), succeeded=False)

    def _admit(self, request: Message) -> GoalResponse:
        if not self._node.is_active:
            self._node.get_logger().warning("rejected a goal: the node is not active")
        return GoalResponse.ACCEPT if self._node.is_active else GoalResponse.REJECT

    def _admit_cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        self._cancelled.trigger()  # the handle changes state only after this returns
        return CancelResponse.ACCEPT

    def _check_cancelled(self) -> None:
        if self._waiting and self._waiting.handle.is_cancel_requested:
            self.refuse_waiting(CANCEL_REASON)
        if self._current and self._current.handle.is_cancel_requested:
            self._node.halt(CANCEL_REASON)

    async def _execute(self, service: Service, handle: ServerGoalHandle) -> Message:
        goal = _Goal(service, handle, service.prepare(handle.request))
        self._consider(goal)
        return await goal.result

    def _consider(self, goal: _Goal) -> None:
        try:
            if not self._node.is_active:
                raise InputError("the node is not active")
            start = next(goal.preparation)
        except (Exception, SystemExit) as error:
            self._node.get_logger().warning(f"refused a goal: {explain(error)}")
            self._end(goal, goal.service.failure(str(error) or first_line(error)), succeeded=False)
            return
        self.refuse_waiting(REPLACED)
        if start is None:
            self._waiting = goal
        else:
            self._start(goal, start)
        self._check_cancelled()

    def _start(self, goal: _Goal, start: Callable[[], None]) -> None:
        try:
            if self.is_busy and goal.service.hands_over and goal.service is self.service:
                self.fail(REPLACED)
            elif self.is_busy:
                self._node.halt(REPLACED)
            self._current, self.service = goal, goal.service
            start()
        except Exception as error:  # rclpy would end the goal with an empty result, and leave the node running it
            self._node.fault(error)
            if not goal.result.done():
                self._end(goal, goal.service.failure(self._node.problem), succeeded=False)

    def _end(self, goal: _Goal, result: Message, *, succeeded: bool) -> None:
        goal.preparation.close()
        if succeeded:
            goal.handle.succeed()
        elif goal.handle.is_cancel_requested:
            goal.handle.canceled()
        else:
            goal.handle.abort()
        goal.result.set_result(result)
        self._node.executor.wake()
