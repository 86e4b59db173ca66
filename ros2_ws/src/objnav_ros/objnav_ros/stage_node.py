"""The lifecycle that all five nodes share."""

import traceback
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, ClassVar, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from objnav.config import Config
from objnav.errors import InputError, SetupError
from objnav_ros import parameters
from objnav_ros.channel import Bus, Channel, Outlet, Topic, listen

T = TypeVar("T")


class StageNode(LifecycleNode):
    """Configuring reads the parameters and builds the stage; activating wires it up; deactivating undoes the wiring."""

    NAME: ClassVar[str]
    SECTIONS: ClassVar[tuple[str, ...]]
    """The sections of `Config` that become this node's parameters."""

    def __init__(self, bus: Bus, **options: Any) -> None:
        super().__init__(self.NAME, **options)
        self.config = Config()
        self.is_configured = self.is_active = False
        self.problem = ""
        """What is wrong just now, for `diagnostics`."""
        self.handled = 0
        self._bus, self._wiring, self._steady = bus, ExitStack(), Clock(clock_type=ClockType.STEADY_TIME)
        self._settings = parameters.declare(self, self.SECTIONS)
        self.add_on_set_parameters_callback(self._check_parameters)

    def build(self) -> None:
        """Make the stage from `self.config`."""

    def release(self) -> None:
        """Drop what `build` made."""

    def wire(self) -> None:
        """Connect the stage, with the methods below."""
        raise NotImplementedError

    def halt(self, reason: str) -> None:
        """End whatever makes the robot move."""

    def outlet(self, topic: Topic[T]) -> Outlet[T]:
        outlet = Outlet(self, self._bus, topic)
        self.on_unwiring(outlet.close)
        return outlet

    def listen(self, channel: Channel[T], callback: Callable[[T], object]) -> None:
        self.on_unwiring(listen(self, self._bus, channel, callback))

    def subscribe(self, message_type: type, topic: str, callback: Callable[[Any], None], qos: Any) -> None:
        subscription = self.create_subscription(message_type, topic, callback, qos)
        self.on_unwiring(lambda: self.destroy_subscription(subscription))

    def every(self, period: float, callback: Callable[[], None]) -> None:
        """On the steady clock: a watchdog must go on when simulated time stops."""
        timer = self.create_timer(period, callback, clock=self._steady)
        self.on_unwiring(lambda: self.destroy_timer(timer))

    def on_unwiring(self, callback: Callable[[], object]) -> None:
        self._wiring.callback(callback)

    def fault(self, error: Exception) -> None:
        """Report an error that escaped a callback, and stop the robot."""
        self.problem = f"{self.NAME} failed: {error}"
        self.get_logger().error(_explain(error), throttle_duration_sec=2.0)
        self.halt(self.problem)

    def on_configure(self, state: Any) -> Any:
        def configure() -> None:
            self.config = parameters.read(self.get_parameters(self._settings))
            self.build()

        self.is_configured = self._attempt("configure", configure)
        return _result(self.is_configured)

    def on_activate(self, state: Any) -> Any:
        self.is_active = self._attempt("activate", self.wire)
        if self.is_active:
            diagnostics = self.outlet(Topic("diagnostics", DiagnosticArray, self._diagnose))
            self.every(1.0, lambda: diagnostics.publish(self.problem))
        else:
            self._wiring.close()
        return _result(self.is_active)

    def on_deactivate(self, state: Any) -> Any:
        self.is_active = False
        self.halt(f"{self.NAME} was deactivated")
        return _result(self._attempt("deactivate", self._wiring.close))

    def on_cleanup(self, state: Any) -> Any:
        was_built, self.is_configured = self.is_configured, False
        return _result(not was_built or self._attempt("clean up", self.release))

    def on_shutdown(self, state: Any) -> Any:
        self.on_deactivate(state)
        return self.on_cleanup(state)

    def _attempt(self, name: str, step: Callable[[], None]) -> bool:
        """rclpy drops exceptions in lifecycle callbacks without a word."""
        try:
            step()
        except Exception as error:
            self.problem = f"{self.NAME} could not {name}: {_explain(error)}"
            self.get_logger().error(self.problem)
            return False
        self.problem = ""
        return True

    def _check_parameters(self, changed: list[Any]) -> Any:
        ours = [parameter for parameter in changed if parameter.name in self._settings]
        if ours and self.is_configured:
            return SetParametersResult(
                successful=False, reason="settings are read at configure; clean the node up first"
            )
        try:
            parameters.read(ours)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _diagnose(self, problem: str) -> Any:
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if problem else DiagnosticStatus.OK,
            name=f"objnav: {self.NAME}",
            message=problem or "ok",
            values=[KeyValue(key="inputs handled", value=str(self.handled))],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.get_clock().now().to_msg()
        return array


def _result(succeeded: bool) -> Any:
    return TransitionCallbackReturn.SUCCESS if succeeded else TransitionCallbackReturn.FAILURE


def _explain(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | SetupError) else "".join(traceback.format_exception(error))
