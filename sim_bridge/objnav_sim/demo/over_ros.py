"""The demo through the ROS graph: the simulator and the stack are processes of their own, and we are a client."""

import json
import math
import sys
import threading
import time
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Image
from std_srvs.srv import Trigger

from objnav import Outcome
from objnav.core.config import SearchConfig, TopicConfig
from objnav.core.errors import SetupError
from objnav.core.geometry import Pose
from objnav.sensors.images import colour_image
from objnav.sensors.transforms import stamp_of
from objnav_ros.client import Progress, Robot
from objnav_ros.client.connection import Connection
from objnav_ros.transport.channel import Topic
from objnav_ros.transport.channels import FRONTIER_MAPS
from objnav_ros.transport.processes import running
from objnav_ros.transport.runtime import isolate
from objnav_ros.visualization import displays
from objnav_sim.demo.video import Film
from objnav_sim.simulator.clocked_robot import CAMERA_RATE, ODOMETRY_RATE
from objnav_sim.simulator.episodes import Verdict
from objnav_sim.simulator.ros_robot import JUDGE_SERVICE

# Step by step, the demo is kept short by slow sensors and a fast clock, as the model runs only between moves.
_ACCELERATED = ("--odom-rate", "10", "--camera-rate", "5", "--speed", "100")
_REAL_TIME = ("--odom-rate", str(ODOMETRY_RATE), "--camera-rate", str(CAMERA_RATE), "--speed", "1")
_STACK = ("--simulated", "--ros-args", "-p", "perception.interval:=60")
_START_TIMEOUT = 120.0  # s
_JUDGE_TIMEOUT = 10.0  # s
_POLL = 0.05  # s


def run_over_ros(
    world: list[str],
    goal: str,
    search: SearchConfig,
    film: Film,
    log_folder: Path | None,
    interrupted: threading.Event,
    *,
    mode: str = "discrete",
    real_time: bool = False,
) -> tuple[Outcome, Verdict]:
    """Run one search over ROS. `world` holds the arguments for `objnav sim`.

    Continuous motion always runs in real time, since the detector must keep up with it.
    """
    isolate()
    real_time |= mode == "continuous"
    logging = ("-p", f"log.folder:={json.dumps(str(log_folder))}") if log_folder else ()
    with ExitStack() as cleanup:
        children = [
            cleanup.enter_context(running("sim", *world, "--goal", goal, *(_REAL_TIME if real_time else _ACCELERATED))),
            cleanup.enter_context(running("up", *_STACK, "-p", f"motion.mode:={mode}", *logging)),
        ]
        robot = cleanup.enter_context(Robot())
        judge = cleanup.enter_context(closing(Connection("", None, ())))
        viewer = _Viewer(robot, film, films_camera=real_time)
        deadline = time.monotonic() + _START_TIMEOUT
        while not viewer.is_ready:
            if interrupted.wait(_POLL):
                raise KeyboardInterrupt
            if time.monotonic() > deadline or any(child.poll() is not None for child in children):
                raise SetupError("the simulator and the stack did not start; their messages are above")
        viewer.start_clock()
        running_goal = robot.start_find(goal, method=search.method, max_steps=search.max_steps, on_progress=viewer.show)
        while not (running_goal.future.done() or interrupted.wait(_POLL)):
            pass
        outcome = running_goal.cancel_and_wait()
        answer = judge.call(Trigger, JUDGE_SERVICE, Trigger.Request(), _JUDGE_TIMEOUT, _JUDGE_TIMEOUT)
    verdict = Verdict(**json.loads(answer.message))
    return outcome, verdict if outcome.has_stopped_at_object else verdict.failed()


class _Viewer:
    """Films the stack's topics, as any outside subscriber could."""

    def __init__(self, robot: Robot, film: Film, *, films_camera: bool) -> None:
        self._film = film
        self._latest: dict[str, Any] = {}
        self._began: int | None = None
        robot.watch(Topic(TopicConfig().odom, Odometry, lambda each: each), partial(self._keep, "odom"))
        if films_camera:
            robot.watch(Topic(TopicConfig().color, Image, lambda each: each), self._on_image)
        topics: tuple[Topic[Any], ...] = (displays.OVERLAY, displays.PATH, FRONTIER_MAPS.topic)
        for topic in topics:
            robot.watch(topic, partial(self._keep, topic.name))

    def _keep(self, name: str, message: Any) -> None:
        self._latest[name] = message

    @property
    def is_ready(self) -> bool:
        """It does not wait for an overlay. If it has missed the first, the next comes only once the robot moves."""
        return {"odom", FRONTIER_MAPS.topic.name} <= self._latest.keys()

    def start_clock(self) -> None:
        self._began = stamp_of(self._latest["odom"])

    @property
    def _clock(self) -> float:
        return (stamp_of(self._latest["odom"]) - (self._began or 0)) / 1e9

    def _on_image(self, message: Image) -> None:
        if self._began is not None and self.is_ready:
            pose = self._latest["odom"].pose.pose
            yaw = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
            self._film.add_camera(colour_image(message), Pose(pose.position.x, pose.position.y, yaw), self._clock)

    def show(self, progress: Progress) -> None:
        print(progress, file=sys.stderr)
        latest = self._latest
        self._film.clock = self._clock
        if displays.OVERLAY.name not in latest:
            return
        poses = latest[displays.PATH.name].poses if displays.PATH.name in latest else []
        path = np.array([(p.pose.position.x, p.pose.position.y) for p in poses]) if poses else None
        frontier_map = FRONTIER_MAPS.decode(latest[FRONTIER_MAPS.topic.name]).value
        self._film.add(colour_image(latest[displays.OVERLAY.name]), frontier_map, path, str(progress))
