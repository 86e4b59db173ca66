"""A thread for inference, which must never delay a node's executor."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from queue import SimpleQueue
from typing import TypeVar

from objnav_ros.nodes.stage_node import StageNode
from objnav_ros.transport.channel import Slot

T = TypeVar("T")

_NICENESS = 5  # added to the nice value of the inference threads

Job = Callable[[], Callable[[], None] | None]
"""Runs in the worker's thread. What it returns is then called by the node's executor."""


class Worker:
    """Runs the newest job that it has been given, from a node's activation until its deactivation."""

    def __init__(self, node: StageNode, name: str, on_error: Callable[[BaseException], None]) -> None:
        self._node, self._on_error = node, on_error
        self._wanted, self._stopping = threading.Event(), threading.Event()
        self._jobs: Slot[Job] = Slot(self._wanted.set)
        self._reports: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._guard = node.create_guard_condition(self._deliver)
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()
        node.on_unwiring(self._stop)

    def put(self, job: Job) -> None:
        self._jobs.put(job)

    def _work(self) -> None:
        lower_priority()
        while self._wanted.wait() and not self._stopping.is_set():
            self._wanted.clear()
            try:
                report = job() if (job := self._jobs.take()) else None
            except (Exception, SystemExit) as error:  # a user's decoder may call sys.exit
                report = partial(self._on_error, error)
            if report:
                self._reports.put(report)
                self._guard.trigger()

    def _deliver(self) -> None:
        while not self._reports.empty():
            self._reports.get()()

    def _stop(self) -> None:
        self._stopping.set()
        while self._thread.is_alive():
            self._wanted.set()
            self._thread.join(0.05)
        self._node.destroy_guard_condition(self._guard)


def open_at_low_priority(open_model: Callable[[], T]) -> T:
    """Call `open_model` in a thread of low priority, which onnxruntime's own threads inherit."""
    with ThreadPoolExecutor(1, initializer=lower_priority) as loader:
        return loader.submit(open_model).result()


def lower_priority() -> None:
    """Lower the priority of the calling thread alone (on Linux), so that mapping and control go first."""
    os.nice(_NICENESS)
