"""The composed process: the nodes, each with an executor and a thread of its own.

One shared MultiThreadedExecutor starves timers under fast topics. Apart, no stage can delay the motion loop.
"""

import threading
from collections.abc import Sequence

from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor

from objnav.core.errors import SetupError, explain, unknown_name
from objnav_ros.nodes.decider import DeciderNode
from objnav_ros.nodes.discrete_move import DiscreteMoveNode
from objnav_ros.nodes.frontiers import FrontiersNode
from objnav_ros.nodes.mapping import MappingNode
from objnav_ros.nodes.perception import PerceptionNode
from objnav_ros.nodes.stage_node import StageNode
from objnav_ros.transport.channel import Bus
from objnav_ros.transport.deadman import Deadman

NODES = {node.NAME: node for node in (DiscreteMoveNode, PerceptionNode, MappingNode, FrontiersNode, DeciderNode)}


class Stack:
    """A context manager that runs the named nodes. `options` go to each node's constructor."""

    def __init__(
        self,
        context: Context,
        names: Sequence[str] = tuple(NODES),
        autostart: bool = True,
        *,
        is_simulated: bool = False,
        deadman: Deadman | None = None,
        **options: object,
    ) -> None:
        for name in names:
            if name not in NODES:
                raise unknown_name("node", name, NODES)
        self._autostart = autostart
        self.bus = Bus(names, is_simulated=is_simulated)
        self.nodes = {name: make(self.bus, context=context, **options) for name, make in NODES.items() if name in names}
        if mover := self.nodes.get(DiscreteMoveNode.NAME):
            mover.deadman = deadman
        self._executors = {name: SingleThreadedExecutor(context=context) for name in self.nodes}
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []
        self.crashed = threading.Event()
        """An event that is set if a node's thread could not go on. All the nodes then stop."""
        self._crashes: list[str] = []

    @property
    def failures(self) -> list[str]:
        """Why the run was no success, for the exit code: a thread that ended, or a map that is not saved."""
        return [*self._crashes, *(node.loss for node in self.nodes.values() if node.loss)]

    def __enter__(self) -> "Stack":
        for name, node in self.nodes.items():
            self._executors[name].add_node(node)
        if self._autostart:
            try:
                self._activate()
            except BaseException:
                self.__exit__()
                raise
        self._threads = [
            threading.Thread(target=self._spin, args=(node,), name=name) for name, node in self.nodes.items()
        ]
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        for thread in self._threads:
            thread.join()
        for name, node in self.nodes.items():
            if not self._threads:
                node.on_shutdown(None)
            self._executors[name].shutdown()
            node.destroy_node()

    def _activate(self) -> None:
        for node in self.nodes.values():
            node.trigger_configure()
            if node.is_configured:
                node.trigger_activate()
            if not node.is_active:
                raise SetupError(node.problem)

    def _spin(self, node: StageNode) -> None:
        executor = self._executors[node.NAME]

        def spin_once(timeout: float) -> None:
            try:
                executor.spin_once(timeout_sec=timeout)
            except (Exception, SystemExit) as error:  # a user's skill may call sys.exit
                node.fault(error)

        try:
            while not self._stopping.is_set():
                spin_once(1.0)
        except BaseException as error:
            self._crashes.append(f"the thread of {node.NAME} has ended: {explain(error)}")
            node.get_logger().fatal(self._crashes[-1])
            self._stop()
            self.crashed.set()
        try:
            node.halt("the stack is shutting down")
        finally:
            node.on_shutdown(None)
        for _ in range(10):  # lets the results of aborted goals out
            spin_once(0.01)

    def _stop(self) -> None:
        self._stopping.set()
        for executor in self._executors.values():
            executor.wake()
