"""Listens to a robot as the stack would. It publishes nothing."""

import time
from collections import defaultdict, deque

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.srv import GetParameters
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python

from objnav.core.config import Config
from objnav.core.errors import InputError, SetupError
from objnav.core.observation import Observation
from objnav.sensors.locator import Locator
from objnav.sensors.transforms import stamp_of
from objnav.sensors.warning_log import WarningLog
from objnav_ros.nodes import parameters
from objnav_ros.nodes.rate_meter import RateMeter
from objnav_ros.transport.channels import DIAGNOSTICS_PREFIX
from objnav_ros.transport.sensor_inputs import POSE_HISTORY, SensorInputs, SensorMessage

_SETTINGS = {
    "perception": ("robot", "topics", "sensors", "perception", "mapping"),
    "discrete_move": ("motion", "safety"),
}
"""Which node of a running stack is asked for which sections."""
_DISCOVERY = 1.5  # s for DDS to discover the other nodes
_KEPT_FRAMES = 4


class Examination:
    """Everything that was heard from the robot. The settings are those of the running stack, or else our own."""

    def __init__(self, context: Context, seconds: float) -> None:
        self.node = node = rclpy.create_node("objnav_doctor", context=context, **parameters.OPTIONS)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(node)
        self.meters: dict[str, RateMeter] = defaultdict(RateMeter)
        self.newest: dict[str, SensorMessage] = {}
        self.errors: dict[str, None] = {}
        self.frames: deque[Observation] = deque(maxlen=_KEPT_FRAMES)
        self.warnings: dict[str, str] = {}
        self.statuses: dict[str, DiagnosticStatus] = {}
        """The diagnostics of the stack's nodes."""

        node.create_subscription(DiagnosticArray, "diagnostics", self._on_diagnostics, 50)
        self._spin(_DISCOVERY)
        self.config = self._read_settings()
        locator = Locator(POSE_HISTORY, self.config.sensors, WarningLog(self.warnings.__setitem__))
        self.inputs = SensorInputs(node, self.config, self._on_input, locator=locator)
        for _ in range(4):
            self._spin(seconds / 4)
            self.inputs.match_publishers()

    def close(self) -> None:
        self._executor.shutdown()
        self.node.destroy_node()

    def _read_settings(self) -> Config:
        declared, _ = parameters.declare(self.node, sum(_SETTINGS.values(), ()))
        found = self.node.get_parameters(declared)
        for owner, sections in _SETTINGS.items():
            names = [name for name in declared if name.partition(".")[0] in sections]
            client = self.node.create_client(GetParameters, f"{owner}/get_parameters")
            if not client.wait_for_service(0.2):
                continue
            answer = client.call_async(GetParameters.Request(names=["use_sim_time", *names]))
            self._executor.spin_until_future_complete(answer, timeout_sec=3.0)
            if answer.done():
                sim_time, *values = map(parameter_value_to_python, answer.result().values)
                self.node.set_parameters([Parameter("use_sim_time", value=sim_time)])
                found += [Parameter(name, value=value) for name, value in zip(names, values, strict=True)]
        return parameters.read(found)

    def _spin(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            try:
                self._executor.spin_once(timeout_sec=left)
            except (InputError, SetupError) as error:
                self.errors[str(error)] = None

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        ours = (status for status in message.status if status.name.startswith(DIAGNOSTICS_PREFIX))
        self.statuses |= {status.name.removeprefix(DIAGNOSTICS_PREFIX): status for status in ours}

    def _on_input(self, name: str, message: SensorMessage | None) -> None:
        if message is not None:
            self.meters[name].count((self.node.get_clock().now().nanoseconds - stamp_of(message)) / 1e9)
            self.newest[name] = message
        self.inputs.synchronizer.place()
        self.frames.extend(frame.value for frame in self.inputs.synchronizer.pair())
