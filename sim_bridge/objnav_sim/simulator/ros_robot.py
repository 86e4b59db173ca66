"""A simulator as a ROS robot: `cmd_vel` in; images, camera info, `odom`, `tf` and `/clock` out."""

import json
import math
import threading
import time
from dataclasses import asdict
from typing import Any, Protocol

import rclpy
from geometry_msgs.msg import Twist
from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import Trigger

from objnav.core.observation import Camera, Observation
from objnav.motion.motion import Velocity
from objnav_ros.transport.sensor_publisher import SensorPublisher
from objnav_ros.transport.simulated_publishers import SimulatedPublishers
from objnav_ros.transport.simulator_link import SIMULATED_CMD_VEL
from objnav_sim.simulator.base import Base
from objnav_sim.simulator.episodes import Episode
from objnav_sim.simulator.laser import Laser
from objnav_sim.simulator.scan_publisher import ScanPublisher
from objnav_sim.simulator.world import Trip

JUDGE_SERVICE = "simulator/judge"
RESET_SERVICE = "simulator/reset"
_COMMAND_TIMEOUT = 0.5
"""Seconds without a command after which the base stops, as a real one does."""
_LONGEST_FRAME_INTERVAL = 0.5
"""The most simulated seconds between frames while time runs faster than real time."""


class Drivable(Protocol):
    """A world with a robot in it: ours, or Habitat."""

    camera: Camera
    trip: Trip

    def drive(self, distance: float, angle: float) -> None: ...
    def observe(self) -> Observation: ...
    def reset(self) -> None: ...


class SimulatedRobot:
    """Publishes a simulated robot's sensors and obeys `cmd_vel`. It runs in real time while the robot stands still.

    While it moves, time goes up to `speed` times faster, but a tick is cut short only once the controller has answered
    the last odometry. So the control loop gets the same steps on a slow computer as on a fast one. Rendering is
    costly, so the camera then keeps its rate by the wall clock, on which the stack's timeouts run. It takes one more
    frame as soon as the base has come to rest.
    """

    def __init__(
        self,
        episode: Episode | Drivable,
        context: Any,
        odom_rate: float,
        camera_rate: float,
        speed: float,
        laser: Laser | None = None,
    ) -> None:
        """Create the node. The judge's service is offered only for an `Episode`, which has a goal."""
        world: Drivable = episode.world if isinstance(episode, Episode) else episode
        self._world, self._speed, self._period = world, speed, 1 / odom_rate
        self._ticks_per_frame = max(1, round(odom_rate / camera_rate))
        self._framed_at, self._framed_when = 0, -math.inf
        self._node = node = rclpy.create_node("simulator", context=context)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(node)
        self._publishers = SimulatedPublishers(node)
        self._sensors = SensorPublisher(self._publishers)
        self._sensors.mount(world.camera.base_from_optical)
        self._scans = ScanPublisher(self._publishers, laser) if laser else None
        node.create_subscription(Twist, SIMULATED_CMD_VEL, self._on_command, 1)
        node.create_subscription(Twist, "cmd_vel", self._on_shared_command, 1)
        node.create_service(Trigger, RESET_SERVICE, self._reset)
        if isinstance(episode, Episode):
            node.create_service(Trigger, JUDGE_SERVICE, lambda _, response: _judge(episode, response))
        self._tick = self._commanded_at = self._moved_at = 0
        self._command, self._base = Velocity(), Base()
        self._frame: Observation = world.observe()

    def run(self, interrupted: threading.Event) -> None:
        while not interrupted.is_set():
            began = time.monotonic()
            self._publishers.update()
            self._advance()
            self._wait(began)
        self._executor.shutdown()
        self._node.destroy_node()

    def _advance(self) -> None:
        world = self._world
        if (self._tick - self._commanded_at) * self._period > _COMMAND_TIMEOUT:
            self._command = Velocity()
        self._tick += 1
        before = world.trip.pose
        world.drive(*self._base.follow(self._command, self._period))
        if world.trip.pose != before:
            self._moved_at = self._tick
        stamp = round(self._tick * self._period * 1e9)
        velocity = self._base.velocity if self._moved_at == self._tick else Velocity()
        self._sensors.base(world.trip.odometry.matrix(world.trip.elevation), velocity, stamp)
        if self._is_frame_due() or self._tick == self._moved_at + 1:
            self._framed_at, self._framed_when = self._tick, time.monotonic()
            if self._frame.pose != world.trip.odometry:
                self._frame = world.observe()
            self._sensors.images(self._frame, stamp)
            if self._scans:
                self._scans.publish(world.trip.pose, stamp)

    def _is_frame_due(self) -> bool:
        ticks = self._tick - self._framed_at
        is_hurried = time.monotonic() - self._framed_when < (self._ticks_per_frame - 0.5) * self._period
        return ticks >= self._ticks_per_frame and (not is_hurried or ticks * self._period >= _LONGEST_FRAME_INTERVAL)

    def _wait(self, began: float) -> None:
        while True:
            answered = self._commanded_at == self._tick
            hurried = answered and (any(self._command) or self._moved_at == self._tick)
            left = began + self._period / (self._speed if hurried else 1) - time.monotonic()
            self._executor.spin_once(timeout_sec=max(left, 0.0))
            if left <= 0:
                return

    def _on_shared_command(self, message: Any) -> None:
        """Obey a joystick or Nav2 on the usual topic, unless a real robot is there for which they may be meant."""
        if self._publishers.is_sharing:
            self._on_command(message)

    def _on_command(self, message: Any) -> None:
        command = Velocity(message.linear.x, message.angular.z)
        self._command = command if all(map(math.isfinite, command)) else Velocity()
        self._commanded_at = self._tick

    def _reset(self, request: Any, response: Any) -> Any:
        """Put the robot back at its start. Odometry counts from there, so an earlier map holds. The clock runs on."""
        self._world.reset()
        self._command, self._base, self._moved_at = Velocity(), Base(), self._tick
        response.success, response.message = True, "the robot is back at its start"
        return response


def _judge(episode: Episode, response: Any) -> Any:
    """The verdict if the robot claimed its goal here and now."""
    verdict = episode.judge(claimed=True)
    response.success, response.message = bool(verdict.success), json.dumps(asdict(verdict))
    return response
