"""The lifecycle that all five nodes share."""

from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, ClassVar, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import SetParametersResult
from rclpy.action import ActionClient, ActionServer
from rclpy.callback_groups import CallbackGroup, ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile

from objnav.core.config import Config
from objnav.core.errors import InputError, SetupError, explain, first_line
from objnav_ros.conversions.messages import Message
from objnav_ros.nodes import parameters
from objnav_ros.nodes.rate_meter import RateMeter
from objnav_ros.transport.channel import Bus, Channel, Outlet, Topic, listen
from objnav_ros.transport.channels import DIAGNOSTICS_PREFIX, NodeStatus, status_of

T = TypeVar("T")
M = TypeVar("M")


class StageNode(LifecycleNode):
    """A lifecycle node that holds one stage.

    Configuring reads the parameters and builds the stage; activating wires it up; deactivating undoes the wiring.
    """

    NAME: ClassVar[str]
    SECTIONS: ClassVar[tuple[str, ...]]
    """The sections of `Config` that become this node's parameters."""

    def __init__(self, bus: Bus, **options: object) -> None:
        super().__init__(self.NAME, **parameters.OPTIONS, **options)
        self.config = Config()
        self.is_configured = self.is_active = False
        self.is_simulated = bus.robot.is_simulated
        """Whether it is wired to a simulator's topics; see `follow_simulator`."""
        self.problem = ""
        """What is wrong just now, for `diagnostics`."""
        self._warnings: dict[str, str] = {}
        self.loss = ""
        """What the node was to store and could not. The process then ends with an error."""
        self.facts: dict[str, str] = {}
        self.handled = 0
        self.bus, self._wiring, self._steady = bus, ExitStack(), Clock(clock_type=ClockType.STEADY_TIME)
        self._meters: dict[str, RateMeter] = defaultdict(RateMeter)
        self._settings, self._unknown = parameters.declare(self, self.SECTIONS)
        self.add_on_set_parameters_callback(self._change_parameters)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(self._request_transition, service.callback)
        self._status = Outlet(self, bus, status_of(self.NAME).topic)
        self._status.publish(NodeStatus(active=False))
        diagnostics = Outlet(self, bus, Topic("diagnostics", DiagnosticArray, self._diagnose, depth=10))
        self.create_timer(1.0, lambda: diagnostics.publish(self.problem), clock=self._steady)

    def build(self) -> None:
        """Make the stage from `self.config`."""

    def release(self) -> None:
        """Drop what `build` made."""

    def choose_robot(self) -> None:
        """Make anew what depends on `is_simulated` and outlasts the wiring."""

    def wire(self) -> None:
        """Connect the stage, with the methods below."""
        raise NotImplementedError

    def halt(self, reason: str) -> None:
        """End whatever makes the robot move."""

    def follow_simulator(self) -> None:
        """Wire the active node anew if a simulator has appeared. If the stack was using a real robot, halt instead."""
        robot = self.bus.robot
        if self.is_simulated or not robot.has_seen_simulator(self):
            return
        if robot.conflict:
            self.warn("simulator", robot.conflict)
            self.halt(robot.conflict)
            return
        self.get_logger().info("using the simulator, and no real robot until the stack is restarted")
        self.is_simulated = True
        self.choose_robot()
        self.halt("a simulator has started")
        self._wiring.close()
        self.wire()

    def outlet(self, topic: Topic[T]) -> Outlet[T]:
        outlet = Outlet(self, self.bus, topic)
        self.on_unwiring(outlet.close)
        if topic.latched and topic.lazy:
            self.every(0.5, outlet.catch_up)
        return outlet

    def listen(self, channel: Channel[T], callback: Callable[[T], object]) -> None:
        self.on_unwiring(listen(self, self.bus, channel, callback))

    def subscribe(
        self,
        message_type: type[M],
        topic: str,
        callback: Callable[[M], None],
        qos: QoSProfile,
        group: CallbackGroup | None = None,
    ) -> None:
        subscription = self.create_subscription(message_type, topic, callback, qos, callback_group=group)
        self.on_unwiring(lambda: self.destroy_subscription(subscription))

    def serve(self, service_type: Any, name: str, answer: Callable[[Any], Awaitable[Message]]) -> None:
        """Offer a service whose `answer` may wait. An error for the user becomes the response's message."""

        waiting, is_withdrawn = 0, False

        async def respond(request: Message, response: Any) -> Message:
            nonlocal waiting
            waiting += 1
            try:
                if is_withdrawn:
                    raise SetupError(f"{self.NAME} was deactivated")
                return await answer(request)
            except (InputError, SetupError, OSError) as error:
                response.success, response.message = False, str(error)
                return response
            finally:
                waiting -= 1
                if is_withdrawn and not waiting and self.executor:
                    self.executor.create_task(self.destroy_service, service)  # after the response has been sent

        def withdraw() -> None:
            nonlocal is_withdrawn
            is_withdrawn = True
            if not waiting:
                self.destroy_service(service)

        service = self.create_service(service_type, name, respond, callback_group=ReentrantCallbackGroup())
        self.on_unwiring(withdraw)

    def every(self, period: float, callback: Callable[[], None], group: CallbackGroup | None = None) -> None:
        """Call `callback` every `period` seconds of the steady clock, which goes on when simulated time stops."""
        timer = self.create_timer(period, callback, group, clock=self._steady)
        self.on_unwiring(lambda: self.destroy_timer(timer))

    def on_unwiring(self, callback: Callable[[], object]) -> None:
        self._wiring.callback(callback)

    def measure(self, stream: str, stamp: int) -> None:
        """Count a message of an input or an output, for `diagnostics`."""
        self._meters[stream].count((self.get_clock().now().nanoseconds - stamp) / 1e9)

    def warn(self, subject: str, warning: str) -> None:
        """Log what is wrong but stops nothing, once, and show it in `diagnostics` until it is replaced by ""."""
        if warning and warning != self._warnings.get(subject):
            self.get_logger().warning(warning)
        self._warnings = self._warnings | {subject: warning}  # a new one, as another thread may be reading the old

    def fault(self, error: BaseException) -> None:
        """Stop the robot, and report an error that escaped a callback. The report is made even if stopping fails."""
        self.problem = problem = f"{self.NAME} failed: {str(error) or first_line(error)}"
        try:
            self.halt(problem)
        except Exception as second:
            self.get_logger().error(f"{self.NAME} could not halt: {explain(second)}", throttle_duration_sec=2.0)
        self._status.publish(NodeStatus(self.is_active, problem))
        self.get_logger().error(explain(error), throttle_duration_sec=2.0)

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        def configure() -> None:
            for name in self._unknown:
                if parameters.is_misspelt(name):
                    raise InputError(parameters.describe_unknown(name))
                self.get_logger().warning(parameters.describe_unknown(name))
            self.config = parameters.read(self.get_parameters(self._settings))
            self.build()

        self.is_configured = self._attempt("configure", configure)
        return _result(self.is_configured)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.is_active = self._attempt("activate", self.wire)
        if self.is_active:
            self._status.publish(NodeStatus(active=True))
        else:
            self._wiring.close()
        return _result(self.is_active)

    def on_deactivate(self, state: LifecycleState | None) -> TransitionCallbackReturn:
        """Undo the wiring. It always succeeds, as a failure would leave the node active with its wiring gone."""
        self.is_active, reason = False, f"{self.NAME} was deactivated"
        self._status.publish(NodeStatus(False, reason))
        self._attempt("halt", lambda: self.halt(reason))
        self._attempt("finish deactivating", self._wiring.close)
        self._meters.clear()
        return _result(True)

    def on_cleanup(self, state: LifecycleState | None) -> TransitionCallbackReturn:
        was_built, self.is_configured = self.is_configured, False
        return _result(not was_built or self._attempt("clean up", self.release))

    def on_shutdown(self, state: LifecycleState | None) -> TransitionCallbackReturn:
        self.on_deactivate(state)
        return self.on_cleanup(state)

    def destroy_node(self) -> None:
        """Destroy the action servers and clients too, which rclpy would leave on the graph until garbage collection."""
        for entity in list(self.waitables):
            if isinstance(entity, ActionServer | ActionClient):
                entity.destroy()
        super().destroy_node()

    def _attempt(self, name: str, step: Callable[[], None]) -> bool:
        """Run a lifecycle step and log its error, which rclpy would drop silently. Returns whether it succeeded."""
        self.problem = ""
        try:
            step()
        except Exception as error:
            self.problem = f"{self.NAME} could not {name}: {explain(error)}"
            self.get_logger().error(self.problem)
            return False
        return True

    def _request_transition(
        self,
        change_state: Callable[[ChangeState.Request, ChangeState.Response], ChangeState.Response],
        request: ChangeState.Request,
        response: ChangeState.Response,
    ) -> ChangeState.Response:
        """Refuse an invalid transition, for which rclpy would raise out of the executor and never answer."""
        try:
            return change_state(request, response)
        except RuntimeError as error:
            self.get_logger().warning(f"refused transition {request.transition.id}: {first_line(error)}")
            response.success = False
            return response

    def _change_parameters(self, changed: list[Parameter]) -> SetParametersResult:
        ours = [parameter for parameter in changed if parameter.name in self._settings]
        try:
            parameters.read(ours)
            if self.is_configured:
                if fixed := [parameter.name for parameter in ours if not parameters.is_live(parameter.name)]:
                    raise InputError(f"{fixed[0]} is read at configure; clean the node up first")
                self.config = parameters.read([*self.get_parameters(self._settings), *ours])
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _diagnose(self, problem: str) -> DiagnosticArray:
        values = {"inputs handled": str(self.handled), **self.facts}
        for stream, meter in list(self._meters.items()):
            values[f"{stream} rate (Hz)"] = f"{meter.rate:.1f}"
            values[f"{stream} age (s)"] = f"{meter.age:.2f}"
            values[f"{stream} latency (s)"] = f"{meter.latency:.3f}"
        problems = problem or ("" if self.is_active else "not active"), *self._warnings.values()
        problem = "; ".join(dict.fromkeys(filter(None, problems)))
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if problem else DiagnosticStatus.OK,
            name=DIAGNOSTICS_PREFIX + self.NAME,
            message=problem or "ok",
            hardware_id=self.get_namespace(),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.get_clock().now().to_msg()
        return array


def _result(succeeded: bool) -> TransitionCallbackReturn:
    return TransitionCallbackReturn.SUCCESS if succeeded else TransitionCallbackReturn.FAILURE
