"""Runs each launch file, where ROS's launch packages are installed."""

import os
import re
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from importlib.util import find_spec
from pathlib import Path

import pytest
from ament_index_python import has_resource
from geometry_msgs.msg import Twist
from graph import Peer
from nav_msgs.msg import OccupancyGrid
from objnav_msgs.action import FindObject
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

from objnav_ros.nodes.stack import NODES
from objnav_ros.transport.runtime import ros

pytest.importorskip("launch_ros", reason="launch and launch_ros come with a ROS install, not with the wheels")

LAUNCHER = """
import signal, sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource as Source
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs start with it ignored
service = LaunchService(noninteractive=True)
arguments = [word.split(":=") for word in sys.argv[2:]]
include = IncludeLaunchDescription(Source(sys.argv[1]), launch_arguments=arguments)
service.include_launch_description(LaunchDescription([include]))
sys.exit(service.run())
"""


@contextmanager
def launched(name, *arguments):
    """Yields a user in the launched namespace, and checks that all processes end cleanly."""
    path = Path(__file__).parents[1] / "launch" / f"{name}.launch.py"
    words = [sys.executable, "-c", LAUNCHER, path, "namespace:=rover", *arguments]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True
    ) as launch:
        try:
            with ros() as (context, _), closing(Peer(context, "user", namespace="rover")) as user:
                yield user
        finally:
            # ros_gz_sim starts Gazebo through a shell, which passes no signal on. Ctrl-C reaches the whole group.
            (os.killpg if name == "gazebo" else os.kill)(launch.pid, signal.SIGINT)
            print(log := launch.communicate(timeout=60)[0])
    assert launch.returncode == 0 and not re.search(r"\[objnav-\d+\]: process has died", log)


def test_robot_launch_starts_five_nodes_with_their_parameters_in_a_namespace(tmp_path):
    (tmp_path / "params.yaml").write_text("/**: {ros__parameters: {robot: {radius: 0.3}}}")
    with launched("robot", f"params_file:={tmp_path / 'params.yaml'}") as user:
        user.until(lambda: {(name, "/rover") for name in NODES} <= set(user.node.get_node_names_and_namespaces()))
        assert user.call(GetParameters, "mapping/get_parameters", names=["robot.radius"]).values[0].double_value == 0.3


@pytest.mark.parametrize(
    ("name", "argument"), [("sim", "speed:=10"), ("habitat", "speed:=10"), ("gazebo", "headless:=true")]
)
def test_each_simulator_gives_a_robot_that_takes_goals(name, argument, monkeypatch):
    if name == "habitat" and not find_spec("habitat_sim"):
        pytest.skip("habitat-sim is not installed; see docs/simulators.md")
    if name == "gazebo" and not has_resource("packages", "ros_gz_sim"):
        pytest.skip("ros_gz is not installed; see docs/simulators.md")
    monkeypatch.setenv("IGN_IP", "127.0.0.1")
    monkeypatch.setenv("IGN_PARTITION", f"objnav-test-{os.getpid()}")
    with launched(name, argument, *[f"python:={sys.executable}"] * (name == "habitat")) as user:
        maps, real_base = user.collect(OccupancyGrid, "mapping/occupancy"), user.collect(Twist, "cmd_vel")
        user.until(lambda: maps, 180)
        _, result = user.result(user.send(FindObject, "find_object", category="bed", max_steps=3), 180)
        assert "limit of 3 actions" in result.reason and not real_base


def test_a_profile_is_overridden_by_a_file_and_that_by_an_argument(tmp_path):
    (tmp_path / "own.yaml").write_text("/**: {ros__parameters: {robot: {height: 1.0}, topics: {cmd_vel: mine}}}")
    given = "profile:=husky_zed", f"params_file:={tmp_path / 'own.yaml'}", "cmd_vel:=drive", "role:=robot"
    with launched("robot", *given) as user:
        names = ["robot.radius", "robot.height", "topics.cmd_vel", "safety.split"]
        values = user.call(GetParameters, "discrete_move/get_parameters", names=names).values
        assert list(map(parameter_value_to_python, values)) == [0.6, 1.0, "drive", True]
        assert ("decider", "/rover") not in user.node.get_node_names_and_namespaces()
