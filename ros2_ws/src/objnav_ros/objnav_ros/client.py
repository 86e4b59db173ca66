"""Asks a running stack to find something."""

import threading
import time
from collections.abc import Callable

from objnav_msgs.action import FindObject
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from objnav.core.errors import SetupError
from objnav.decision import decider

_SERVER_TIMEOUT = 3.0  # s without an answer after which the stack counts as gone


class Finder:
    """A blocking client of the `find_object` action.

    Spins `node` on the caller's thread while it waits. Setting `interrupted` cancels the search.
    """

    def __init__(self, node: Node, interrupted: threading.Event) -> None:
        self._node, self._interrupted = node, interrupted
        self._client = ActionClient(node, FindObject, "find_object")
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)

    def wait(self, condition: Callable[[], object], timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        while not condition() and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.05)
        return bool(condition())

    def find(
        self,
        category: str,
        on_feedback: Callable[[FindObject.Feedback], None],
        method: str = "",
        max_steps: int = 0,
        wait: float = 10,
        text: str = "",
    ) -> FindObject.Result:
        """Search for a class, or for the phrase `text`, after waiting up to `wait` seconds for the stack to appear."""
        self.wait(lambda: self._client.server_is_ready() or self._interrupted.is_set(), wait)
        if self._interrupted.is_set():
            raise KeyboardInterrupt
        if not self._client.server_is_ready():
            name = self._node.resolve_topic_name("find_object")
            raise SetupError(f"nothing serves {name}; start `objnav up`, in the same ROS domain and namespace")
        goal = FindObject.Goal(category=category, method=method, max_steps=max_steps, text=text)
        answer = self._client.send_goal_async(goal, feedback_callback=lambda message: on_feedback(message.feedback))
        if not self.wait(answer.done, wait) or not answer.result().accepted:
            raise SetupError("the decider did not take the goal; is that node active?")
        result = answer.result().get_result_async()
        while not self.wait(result.done, 0.1):
            if self._interrupted.is_set():
                answer.result().cancel_goal_async()
                if not self.wait(result.done, _SERVER_TIMEOUT):
                    raise SetupError("the decider did not confirm the cancel; the robot may still be moving")
            elif not self.wait(lambda: self._client.server_is_ready() or result.done(), _SERVER_TIMEOUT):
                raise SetupError("the stack went away during the search")
        return result.result().result

    def close(self) -> None:
        self._executor.shutdown()
        self._client.destroy()
        self._node.destroy_node()


def describe(feedback: FindObject.Feedback) -> str:
    return decider.describe(feedback.step, feedback.skill, feedback.movement, feedback.reason)
