"""Servers with Nav2's own action definitions. They drive straight at their goals, blindly."""

import math
import threading
from functools import partial

import numpy as np
from graph import TICK, Peer
from nav2_msgs.action import BackUp, DriveOnHeading, NavigateToPose, Spin
from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future

from objnav.core.geometry import wrap
from objnav.motion.motion import Velocity

TOLERANCE = 0.25  # m, as in Nav2's stock goal checker


class Navigator(Peer):
    """With `verdict` set to "succeed" or "abort", each goal ends that way at once."""

    def __init__(self, context, robot):
        super().__init__(context, "navigator")
        self.robot, self.goals, self.verdict, self.cancels = robot, [], None, 0
        self._running, self.overlaps = [], 0
        names = {NavigateToPose: "navigate_to_pose", Spin: "spin", BackUp: "backup", DriveOnHeading: "drive_on_heading"}
        for action, name in names.items():
            ActionServer(self.node, action, name, partial(self._execute, action), cancel_callback=self._cancel)
        self._wake = self.node.create_guard_condition(self._control)
        robot.after_tick = self._wake.trigger
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self.spin, args=(self._stopping.is_set, math.inf))
        self._thread.start()

    def _cancel(self, _):
        self.cancels += 1
        return CancelResponse.ACCEPT

    async def _execute(self, action, handle):
        self.goals.append(handle.request)
        is_path = isinstance(handle.request, NavigateToPose.Goal)
        self.overlaps += any(not is_path or type(other.request) is not action.Goal for other, *_ in self._running)
        self._running.append((handle, self.robot.body.pose, ended := Future()))
        getattr(handle, await ended)()
        return action.Result()

    def _control(self):
        while len(self._running) > 1:
            self._running.pop(0)[2].set_result("abort")
        if not self._running:
            return
        handle, start, ended = self._running[0]
        velocity = steer(handle.request, start, self.robot.body.pose)
        verdict = "canceled" if handle.is_cancel_requested else self.verdict or (None if any(velocity) else "succeed")
        self.robot.autopilot = Velocity() if verdict else velocity
        if verdict:
            self._running.clear()
            ended.set_result(verdict)

    def close(self):
        self.robot.after_tick = lambda: None
        self._stopping.set()
        self._thread.join()
        super().close()


def steer(goal, start, pose):
    """Zero at the goal."""

    def speed(error, top):
        return 0.0 if abs(error) < 0.01 else float(np.clip(error / (3 * TICK), -top, top))

    if isinstance(goal, Spin.Goal):
        return Velocity(angular=speed(wrap(start.yaw + goal.target_yaw - pose.yaw), 2.5))
    if not isinstance(goal, NavigateToPose.Goal):
        target = goal.target.x * (-1 if isinstance(goal, BackUp.Goal) else 1)
        return Velocity(speed(target - start.to_local(pose.position)[0], goal.speed))
    place = goal.pose.pose.position.x, goal.pose.pose.position.y
    if pose.distance_to(place) < TOLERANCE:
        return Velocity()
    return Velocity(0.5 * (abs(pose.bearing_to(place)) < 0.3), speed(pose.bearing_to(place), 2.5))
