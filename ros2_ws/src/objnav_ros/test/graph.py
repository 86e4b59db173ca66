"""The other side of the ROS graph in tests: a robot in `boxworld`, and a user. Both speak real DDS."""

import threading
import time

import rclpy
from action_msgs.msg import GoalStatus
from boxworld import Box, Robot, lit, observe
from geometry_msgs.msg import Twist
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.srv import SetParameters
from rclpy.action import ActionClient, ActionServer
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter

from objnav.motion.motion import Velocity
from objnav_ros.transport.sensor_publisher import SensorPublisher

TICK = 0.04
WASHER = Box(2.2, -1.9, 2.8, -1.3, top=0.85, category="washing machine")


def assert_stopped(user, robot, handle, cause):
    status, result = user.result(handle)
    assert status == GoalStatus.STATUS_ABORTED
    said = result.message if hasattr(result, "message") else result.reason
    assert cause in said, said
    user.until(lambda: not any(robot.velocity))


class Peer:
    """A node that is spun only while someone waits."""

    def __init__(self, context, name, **options):
        self.node = rclpy.create_node(name, context=context, **options)
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(self.node)
        self._clients = {}

    def spin(self, condition, timeout):
        deadline = time.monotonic() + timeout
        while not condition() and (left := deadline - time.monotonic()) > 0:
            self.executor.spin_once(timeout_sec=min(left, 0.02))
        return condition()

    def until(self, condition, timeout=60):
        assert self.spin(condition, timeout), f"still not so after {timeout} s"

    def wait(self, future, timeout=60):
        self.until(future.done, timeout)
        return future.result()

    def collect(self, message_type, topic, qos=10):
        messages = []
        self.node.create_subscription(message_type, topic, messages.append, qos)
        return messages

    def call(self, service_type, name, **request):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(service_type, name)
        client = self._clients[name]
        self.until(client.service_is_ready)
        return self.wait(client.call_async(service_type.Request(**request)))

    def change(self, node, transition):
        number = getattr(Transition, f"TRANSITION_{transition.upper()}")
        return self.call(ChangeState, f"{node}/change_state", transition=Transition(id=number)).success

    def set(self, node, name, value):
        parameter = Parameter(name, value=value).to_parameter_msg()
        return self.call(SetParameters, f"{node}/set_parameters", parameters=[parameter]).results[0]

    def send(self, action, name, feedback=None, **goal):
        """Returns the goal's handle."""
        if name not in self._clients:
            self._clients[name] = ActionClient(self.node, action, name)
        self.until(self._clients[name].server_is_ready)
        on_feedback = None if feedback is None else lambda message: feedback.append(message.feedback)
        return self.wait(self._clients[name].send_goal_async(action.Goal(**goal), on_feedback))

    def result(self, handle, timeout=60):
        """The goal's status and result."""
        response = self.wait(handle.get_result_async(), timeout)
        return response.status, response.result

    def close(self):
        self.executor.shutdown()
        for entity in list(self.node.waitables):  # or a later test may find them on the graph
            if isinstance(entity, ActionClient | ActionServer):
                entity.destroy()
        self.node.destroy_node()


class RosRobot(Peer):
    """Keeps its last command for ever, so only a zero from the stack stops it.

    Unless `real_time` is set, its time passes in ticks that wait for the controller: a busy machine changes no result.
    """

    def __init__(self, context, boxes, sensors=SensorPublisher, **options):
        super().__init__(context, "robot", **options)
        self.body = Robot(boxes)
        self.has_odometry = self.has_camera = True
        self.ticks_per_frame, self.traction, self.repeats_stamp = 6, 1.0, False
        self.mount, self.spoil = {}, lambda observation: observation
        """The camera's true mount, and what happens to each frame before it is sent."""
        self.clock_offset, self.real_time = 0, False
        self.stamp_of = lambda tick: round(tick * TICK * 1e9)
        self.autopilot = Velocity()
        """Stands in for `cmd_vel` while it is not zero: Nav2's command, or the base's own reflex."""
        self.after_tick = lambda: None
        self.last_driven = 0.0
        """When it last had a command other than zero, on the steady clock."""
        self.commands = self.collect(Twist, "cmd_vel")
        self._sensors = sensors(self.node)
        self._sensors.mount(observe([]).camera.base_from_optical)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    @property
    def velocity(self):
        if any(self.autopilot):
            return self.autopilot
        return Velocity(self.commands[-1].linear.x, self.commands[-1].angular.z) if self.commands else Velocity()

    def _run(self):
        tick = odometry_stamp = 0
        while not self._stopping.is_set():
            tick, began = tick + 1, time.monotonic()
            stamp, heard, velocity = self.stamp_of(tick), len(self.commands), self.velocity
            self.body.drive(velocity.linear * TICK * self.traction, velocity.angular * TICK * self.traction)
            self.after_tick()
            odometry_stamp = odometry_stamp if self.repeats_stamp else stamp
            if self.has_odometry:
                self._sensors.base(self.body.pose.matrix(), velocity, odometry_stamp)
            if self.has_camera and tick % (self.ticks_per_frame if any(velocity) else 2) == 0:
                seen = self.spoil(lit(observe(self.body.boxes, self.body.pose, **self.mount)))
                self._sensors.images(seen, stamp + self.clock_offset)
            if self.real_time or any(self.autopilot):
                self.spin(lambda: False, max(0.002, began + TICK - time.monotonic()))
            else:
                self.spin(lambda heard=heard: len(self.commands) > heard, 0.3 if any(velocity) else TICK)
            if any(velocity):
                self.last_driven = time.monotonic()

    def close(self):
        self._stopping.set()
        self._thread.join()
        super().close()
