"""A layer over `Robot` for a caller who spins no node itself, and wants the action's own messages."""

import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from queue import SimpleQueue

from objnav_msgs.action import FindObject
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from objnav.decision import decider
from objnav_ros.client.results import Progress
from objnav_ros.client.robot import Robot


class Finder:
    """A blocking client of the `find_object` action.

    Spins `node` on the caller's thread while it waits. Setting `interrupted` cancels the search.
    """

    def __init__(self, node: Node, interrupted: threading.Event) -> None:
        self._node, self._interrupted = node, interrupted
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
        if self._interrupted.is_set():
            raise KeyboardInterrupt
        steps: SimpleQueue[Progress] = SimpleQueue()
        request = FindObject.Goal(category=category, method=method, max_steps=max_steps, text=text)
        with Robot(node=self._node, wait=wait) as robot:
            goal = robot.start(FindObject, "find_object", request, lambda result: result, steps.put)
            while not (goal.future.done() and steps.empty()):
                if self._interrupted.is_set():
                    return goal.cancel_and_wait()
                if self.wait(lambda: not steps.empty(), 0.05):
                    on_feedback(FindObject.Feedback(**asdict(steps.get())))
            return goal.result()

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()


def describe(feedback: FindObject.Feedback) -> str:
    return decider.describe(feedback.step, feedback.skill, feedback.movement, feedback.reason)
