"""Gazebo Fortress itself, wherever `ign` is installed. The whole search also needs ros_gz and `ros2 launch`."""

import base64
import json
import os
import shutil
import signal
import subprocess
import time
from contextlib import closing, contextmanager, suppress
from importlib.util import find_spec

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from graph import Peer
from nav_msgs.msg import Odometry

from objnav import Config
from objnav_ros import Robot
from objnav_ros.transport.runtime import ros
from objnav_sim.gazebo.export import write_world
from objnav_sim.homes.names import load_home
from objnav_sim.simulator.episodes import Episode
from objnav_sim.simulator.world import World

pytestmark = [
    pytest.mark.slow,
    pytest.mark.alone,
    pytest.mark.skipif(not shutil.which("ign"), reason="Gazebo Fortress is not installed; see docs/simulators.md"),
]


@pytest.fixture(scope="module")
def episode():
    return Episode(World(load_home("studio"), Config().robot), "bed", 17)


@pytest.fixture
def user():
    with ros() as (context, _), closing(Peer(context, "user")) as user:
        yield user


@contextmanager
def started(*command):
    """Runs a command and all that it starts, on a virtual display if there is no other."""
    screen = [] if os.environ.get("DISPLAY") else ["xvfb-run", "--auto-servernum"]
    with subprocess.Popen([*screen, *command], start_new_session=True) as process:
        try:
            yield
        finally:
            os.killpg(process.pid, signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(30)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture(autouse=True)
def on_loopback(monkeypatch):
    monkeypatch.setenv("IGN_IP", "127.0.0.1")
    monkeypatch.setenv("IGN_PARTITION", f"objnav-test-{os.getpid()}")


def next_message(topic):
    echo = ["ign", "topic", "--echo", "--num", "1", "--json-output", "--topic", topic]
    return json.loads(subprocess.run(echo, capture_output=True, timeout=180, check=True).stdout.splitlines()[0])


def test_the_export_looks_as_in_our_simulator_and_its_walls_stop_the_robot(episode, tmp_path):
    ours = episode.world.observe()
    with started("ign", "gazebo", "-s", "-r", write_world(episode, tmp_path)):
        rgb, depth = (base64.b64decode(next_message(f"/robot/camera/{t}")["data"]) for t in ("image", "depth_image"))
        drive = ["--topic", "/model/robot/cmd_vel", "--msgtype", "ignition.msgs.Twist", "--pub", "linear: {x: 0.5}"]
        subprocess.run(["ign", "topic", *drive], check=True)
        assert "fence" in json.dumps(next_message("/robot/bumper"))
        place = next_message("/robot/ground_truth")["pose"]["position"]

    assert np.abs(np.frombuffer(rgb, np.uint8) - ours.rgb.ravel().astype(float)).mean() < 25
    assert np.mean(np.abs(np.frombuffer(depth, np.float32) - ours.depth.ravel()) < 0.03) > 0.95
    plan = episode.world.plan
    assert plan.frame.lookup(plan.clearance, np.array([place["x"], place["y"]])) == pytest.approx(plan.radius, abs=0.05)


@pytest.mark.skipif(not find_spec("ros_gz_interfaces"), reason="ros_gz is not installed")
def test_a_search_ends_at_the_bed_and_a_base_left_driving_stops(episode, user):
    from ros_gz_interfaces.msg import Contacts

    truths, contacts = user.collect(Odometry, "simulator/ground_truth"), user.collect(Contacts, "simulator/contacts")
    arguments = "world:=studio", "goal:=bed", "seed:=17", "headless:=true"
    with started("ros2", "launch", "bringup", "gazebo.launch.py", *arguments), Robot(wait=300) as robot:
        robot.camera(timeout=300)
        search = robot.start_find("bed")
        user.until(search.future.done, timeout=600)
        place = truths[-1].pose.pose.position
        assert search.result().found and not contacts
        assert episode.world.plan.distance_in_sight(np.array([place.x, place.y]), episode.footprint) <= 1.0

        commands = user.node.create_publisher(Twist, "cmd_vel", 1)
        user.until(lambda: commands.get_subscription_count() == 2)  # the bridge and the watchdog
        time.sleep(1.0)
        turn = Twist()
        turn.angular.z = 1.0
        commands.publish(turn)
        user.until(lambda: truths[-1].twist.twist.angular.z > 0.1)
        user.until(lambda: abs(truths[-1].twist.twist.angular.z) < 0.01)
