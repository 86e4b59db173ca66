"""A goal that the robot is carrying out."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from concurrent.futures import TimeoutError as Overdue
from typing import Any, Generic, TypeVar

from rclpy.action import ActionClient

from objnav.core.errors import SetupError
from objnav_ros.client.connection import Connection
from objnav_ros.client.results import Progress
from objnav_ros.conversions.messages import Message

T = TypeVar("T")

_SERVER_TIMEOUT = 3.0  # s without the server after which the stack counts as gone
_WATCH_PERIOD = 0.25  # s


class RunningGoal(Generic[T]):
    """`future` gets the result, or a `SetupError` if the stack goes away. Its callbacks run in the client's thread."""

    def __init__(
        self,
        connection: Connection,
        client: ActionClient,
        goal: Message,
        convert: Callable[[Any], T],
        on_progress: Callable[[Progress], object] | None,
        wait: float,
    ) -> None:
        self._connection, self._client, self._convert = connection, client, convert
        self.future: Future[T] = Future()
        self.future.set_running_or_notify_cancel()  # only `cancel` stops the robot, so the future cannot be cancelled
        self._handle: Any = None
        self._is_cancelled, self._deadline = False, time.monotonic() + max(wait, _SERVER_TIMEOUT)

        def on_feedback(message: Any) -> None:
            step = message.feedback
            if on_progress:
                on_progress(Progress(step.step, step.skill, step.movement, step.reason))

        def send() -> None:
            self._timer = connection.node.create_timer(_WATCH_PERIOD, self._watch)
            client.send_goal_async(goal, feedback_callback=on_feedback).add_done_callback(self._on_answer)

        connection.run(send)

    def cancel(self) -> None:
        """Ask the robot to stop. The result then has the code "cancelled"."""
        if not self.future.done():
            self._connection.run(self._cancel)

    def result(self, timeout: float | None = None) -> T:
        """Wait for the end. After `timeout` seconds or a Ctrl-C, the goal is cancelled before the error is raised."""
        if not self.future.done():
            self._connection.check_may_block()
        try:
            return self.future.result(timeout)
        except Overdue:
            self.cancel_and_wait()
            raise TimeoutError(f"the goal has not ended within {timeout:g} s, and is cancelled") from None
        except KeyboardInterrupt:
            self.cancel_and_wait()
            raise

    def cancel_and_wait(self) -> T:
        self.cancel()
        try:
            return self.future.result(_SERVER_TIMEOUT)
        except Overdue:
            raise SetupError("the decider did not confirm the cancel; the robot may still be moving") from None

    def _cancel(self) -> None:
        self._is_cancelled = True
        if self._handle:
            self._handle.cancel_goal_async()

    def _on_answer(self, answer: Any) -> None:
        if not answer.result().accepted:
            self._end(SetupError("the decider did not take the goal; is that node active?"))
            return
        self._handle = answer.result()
        self._handle.get_result_async().add_done_callback(lambda done: self._end(done.result().result))
        if self._is_cancelled or self.future.done():
            self._cancel()

    def _watch(self) -> None:
        if self._handle and self._client.server_is_ready():
            self._deadline = time.monotonic() + _SERVER_TIMEOUT
        elif time.monotonic() > self._deadline:
            gone, deaf = (
                "the stack went away during the goal",
                "the decider did not take the goal; is that node active?",
            )
            self._end(SetupError(gone if self._handle else deaf))

    def _end(self, result: Message | Exception) -> None:
        if self.future.done():
            return
        self._connection.node.destroy_timer(self._timer)
        if isinstance(result, Exception):
            self.future.set_exception(result)
        else:
            self.future.set_result(self._convert(result))
