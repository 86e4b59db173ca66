"""A node of the client's own, spun by a thread of its own.

So a blocking call works from any thread, even in a callback of the user's node. Everything that touches ROS runs in
this thread, since rclpy can lose a goal that another one sends.
"""

import logging
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from concurrent.futures import TimeoutError as Overdue
from itertools import count
from queue import SimpleQueue
from typing import Any, TypeVar

import rclpy
from rclpy.action import ActionClient
from rclpy.context import Context
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from objnav.core.errors import InputError, SetupError, first_line
from objnav_ros.conversions.messages import Message

T = TypeVar("T")

_POLL = 0.05  # s
_log = logging.getLogger(__name__)
_numbers = count()


class Connection:
    def __init__(self, namespace: str, context: Context | None, ros_args: Sequence[str]) -> None:
        self._own_context = None if context else Context()
        try:
            if self._own_context:
                options = {"context": self._own_context, "signal_handler_options": SignalHandlerOptions.NO}
                rclpy.init(args=["objnav", *ros_args], **options)
            name, shared = f"objnav_client_{os.getpid()}_{next(_numbers)}", {"context": context or self._own_context}
            # In a user's context, the process's remapping of the node's name must not hit this one too.
            self.node = rclpy.create_node(name, namespace=namespace or None, use_global_arguments=not context, **shared)
        except Exception as error:  # rclpy's exceptions for bad names and arguments share no base class
            if self._own_context:
                self._own_context.try_shutdown()
            raise InputError(f"ROS did not start: {first_line(error)}") from None
        self._executor = SingleThreadedExecutor(**shared)
        self._executor.add_node(self.node)
        self._jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._guard = self.node.create_guard_condition(self._run_jobs)
        self._clients: dict[str, Any] = {}
        self._is_closed = threading.Event()
        self._thread = threading.Thread(target=self._spin, name="objnav client", daemon=True)
        self._thread.start()

    def run(self, job: Callable[[], T]) -> T:
        """Run `job` in the node's thread, and give what it returns."""
        if threading.current_thread() is self._thread:
            return job()
        done: Future[T] = Future()

        def work() -> None:
            try:
                done.set_result(job())
            except Exception as error:
                done.set_exception(error)

        if self._thread.is_alive():
            self._jobs.put(work)
            self._guard.trigger()
        while self._thread.is_alive() or done.done():
            try:
                return done.result(_POLL)
            except Overdue:
                continue
        raise SetupError("the client is closed")

    def check_may_block(self) -> None:
        if threading.current_thread() is self._thread:
            raise InputError("a callback of the client must not wait for the robot; do that in another thread")

    def action(self, action_type: Any, name: str, wait: float) -> ActionClient:
        """The client of an action, once its server is there."""
        client = self._client(name, lambda: ActionClient(self.node, action_type, name))
        self._wait_for(name, client.server_is_ready, wait)
        return client

    def call(self, service_type: Any, name: str, request: Message, wait: float, timeout: float) -> Any:
        client = self._client(name, lambda: self.node.create_client(service_type, name))
        self._wait_for(name, client.service_is_ready, wait)
        answered, future = threading.Event(), self.run(lambda: client.call_async(request))
        self.run(lambda: future.add_done_callback(lambda _: answered.set()))
        if not answered.wait(timeout):
            self.run(lambda: client.remove_pending_request(future))
            raise SetupError(f"{self.node.resolve_topic_name(name)} gave no answer within {timeout:g} s")
        return future.result()

    def close(self) -> None:
        if self._is_closed.is_set():
            return
        self._is_closed.set()
        if self._thread.is_alive():
            self._guard.trigger()
            self._thread.join()
        self._executor.shutdown()
        for client in self._clients.values():
            if isinstance(client, ActionClient):
                client.destroy()
        self.node.destroy_node()
        if self._own_context:
            self._own_context.try_shutdown()

    def _client(self, name: str, make: Callable[[], Any]) -> Any:
        return self.run(lambda: self._clients.get(name) or self._clients.setdefault(name, make()))

    def _wait_for(self, name: str, is_ready: Callable[[], bool], wait: float) -> None:
        self.check_may_block()
        deadline = time.monotonic() + wait
        while not self.run(is_ready):
            if time.monotonic() > deadline:
                name = self.node.resolve_topic_name(name)
                raise SetupError(f"nothing serves {name}; start `objnav up`, in the same ROS domain and namespace")
            time.sleep(_POLL)

    def _run_jobs(self) -> None:
        while not self._jobs.empty():
            self._jobs.get()()

    def _spin(self) -> None:
        while not self._is_closed.is_set() and self.node.context.ok():
            try:
                self._executor.spin_once(timeout_sec=1.0)
            except ExternalShutdownException:
                return
            except Exception:
                _log.exception("a callback of the client failed")
