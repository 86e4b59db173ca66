"""`objnav up` in a process of its own, fed in real time by a robot that turns on the spot.

Rendering would take a core, so the camera plays the nearest of a ring of frames that were rendered first.
"""

import json
import math
import os
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from objnav_msgs.action import DiscreteMove
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor

from objnav import Observation
from objnav.core.errors import SetupError
from objnav.core.geometry import Pose
from objnav.motion.motion import Velocity
from objnav_ros.transport.channels import DIAGNOSTICS_PREFIX
from objnav_ros.transport.processes import running
from objnav_ros.transport.sensor_publisher import SensorPublisher
from objnav_sim.bench.figures import Figure

_RATE = 30
"""The rate in Hz of the camera and the odometry, and so of the control loop."""
_START_TIMEOUT = 300.0  # s
_SETTLING = 6.0  # s before each measurement


def stack(context: Any, ring: Sequence[Observation], model: str, seconds: float) -> list[Figure]:
    """Measure the running stack. `ring` holds views at equal turns to the left, all the way round."""
    speed = min(0.5, 0.8 * math.tau / (_SETTLING + seconds))  # so that one turn lasts throughout
    settings = f"perception.model:={json.dumps(model)}", f"motion.angular_speed:={speed}"
    with ExitStack() as cleanup:
        process = cleanup.enter_context(running("up", "--ros-args", *(word for s in settings for word in ("-p", s))))
        robot = _Robot(context, ring)
        cleanup.callback(robot.close)
        deadline = time.monotonic() + _START_TIMEOUT
        while not robot.readings("frontiers", "survey rate (Hz)"):
            if process.poll() is not None or time.monotonic() > deadline:
                raise SetupError("the stack did not start mapping; its messages are above")
            robot.spin(0.5)
        robot.spin(_SETTLING)
        idle = _load(process.pid, robot, seconds)

        robot.turn()
        robot.spin(_SETTLING)
        robot.forget()
        busy = _load(process.pid, robot, seconds)
        if len(robot.commanded) < 2:
            raise SetupError("the stack did not turn the robot; its messages are above")
        latencies = robot.readings("mapping", "mapped depth latency (s)")
        status = dict(line.split(":", 1) for line in Path(f"/proc/{process.pid}/status").read_text().splitlines())
        return [
            Figure("stack: idle, share of a core", "%", idle),
            Figure("stack: turning, share of a core", "%", busy),
            Figure("stack: frames sent", "Hz", robot.frames_sent / seconds),
            Figure("stack: frames mapped", "Hz", robot.rate("mapping")),
            Figure("stack: maps with detections", "Hz", robot.rate("frontiers")),
            Figure.of("stack: from camera to map", latencies),
            Figure("stack: growth of that, last half less first", "ms", _growth(latencies) * 1e3),
            Figure.of("stack: between velocity commands", np.diff(robot.commanded).tolist()),
            Figure("stack: longest such gap", "ms", np.diff(robot.commanded).max() * 1e3),
            Figure("stack: peak memory", "MB", int(status["VmHWM"].split()[0]) / 1e3),
        ]


def _load(pid: int, robot: "_Robot", seconds: float) -> float:
    def used() -> float:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    before = used()
    robot.spin(seconds)
    return 100 * (used() - before) / seconds


def _growth(values: Sequence[float]) -> float:
    return float(np.median(values[len(values) // 2 :]) - np.median(values[: len(values) // 2]))


class _Robot:
    def __init__(self, context: Any, ring: Sequence[Observation]) -> None:
        self._node = node = rclpy.create_node("objnav_bench", context=context)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(node)
        self._ring, self._sensors, self._velocity = ring, SensorPublisher(node), Velocity()
        self._moves = ActionClient(node, DiscreteMove, "discrete_move")
        self.forget()
        node.create_subscription(Twist, "cmd_vel", self._on_command, 100)
        node.create_subscription(DiagnosticArray, "diagnostics", self._on_diagnostics, 100)
        self._sensors.mount(ring[0].camera.base_from_optical)
        self._stopping, self._thread = threading.Event(), threading.Thread(target=self._sense)
        self._thread.start()

    def forget(self) -> None:
        self.commanded: list[float] = []
        self.frames_sent = 0
        self._reports: list[tuple[float, str, dict[str, str]]] = []

    def readings(self, node: str, key: str) -> list[float]:
        return [float(values[key]) for _, name, values in self._reports if name == node and key in values]

    def rate(self, node: str) -> float:
        times, counts = [at for at, name, _ in self._reports if name == node], self.readings(node, "inputs handled")
        return (counts[-1] - counts[0]) / (times[-1] - times[0])

    def turn(self) -> None:
        self._moves.wait_for_server(10.0)
        self._moves.send_goal_async(DiscreteMove.Goal(movement="left", angle=math.tau))

    def spin(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()
        self._executor.shutdown()
        self._moves.destroy()
        self._node.destroy_node()

    def _on_command(self, message: Any) -> None:
        self._velocity = Velocity(0.0, message.angular.z)
        self.commanded.append(time.monotonic())

    def _on_diagnostics(self, message: Any) -> None:
        at = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        for status in message.status:
            values = {entry.key: entry.value for entry in status.values}
            self._reports.append((at, status.name.removeprefix(DIAGNOSTICS_PREFIX), values))

    def _sense(self) -> None:
        pose, due = Pose(0.0, 0.0, 0.0), time.monotonic()
        while not self._stopping.wait(max(0.0, (due := due + 1 / _RATE) - time.monotonic())):
            stamp, pose = time.time_ns(), pose.moved(0.0, self._velocity.angular / _RATE)
            self._sensors.base(pose.matrix(), self._velocity, stamp)
            self._sensors.images(self._ring[round(pose.yaw / math.tau * len(self._ring)) % len(self._ring)], stamp)
            self.frames_sent += 1
