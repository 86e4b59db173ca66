"""The Gazebo export, and the stack on what Fortress publishes for it. Gazebo itself runs in test_gazebo_real."""

import subprocess
import sys
import threading
from contextlib import closing
from ctypes.util import find_library
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import yaml
from boxworld import BED, SIZE, two_rooms
from geometry_msgs.msg import Twist
from graph import Peer, RosRobot
from nav_msgs.msg import Odometry
from objnav_msgs.action import FindObject
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage

from objnav import Config
from objnav.commands.cli import main
from objnav.core.geometry import Pose
from objnav.core.stamped import Stamped
from objnav.motion.motion import Velocity
from objnav_ros.conversions import messages
from objnav_ros.nodes.stack import NODES, Stack
from objnav_ros.transport.runtime import ros
from objnav_ros.transport.simulator_link import PREFIX, SIMULATED_ODOM
from objnav_sim.gazebo.watchdog import watch
from objnav_sim.homes.names import load_home
from objnav_sim.simulator.floor_plan import FloorPlan

BRIDGE = yaml.safe_load((Path(__file__).parents[1] / "config" / "gazebo_bridge.yaml").read_text())
CHECK = "import ctypes, sys; sys.exit(ctypes.CDLL(sys.argv[1]).cmdCheck(sys.argv[2].encode()))"
"""What `ign sdf --check` calls."""


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a home")
    assert main(["export", "--to", "gazebo", "--home", "studio", "--size", *map(str, SIZE), "--out", str(folder)]) == 0
    return folder


@pytest.mark.parametrize("name", ["world.sdf", "robot.sdf"])
def test_sdformat_12_loads_it_without_a_warning(exported, name):
    if not (library := find_library("sdformat12")):
        pytest.skip("libsdformat 12 is not installed; on Debian 12 it is libsdformat12-12")
    run = subprocess.run([sys.executable, "-c", CHECK, library, exported / name], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "Valid.\n", "")


def test_every_mesh_material_and_texture_that_is_named_exists(exported):
    meshes = [exported / uri.text for uri in ElementTree.parse(exported / "world.sdf").iter("uri")]

    def named(files, key):
        lines = (line for file in files for line in file.read_text().splitlines() if line.startswith(key))
        return [exported / "meshes" / line.split()[1] for line in lines]

    materials = named(meshes, "mtllib")
    textures = named(materials, "map_Kd")
    colours = {line for file in materials for line in file.read_text().splitlines() if line.startswith("Kd")}
    assert len(materials) == len(meshes) and len(colours) > 10 and all(map(Path.is_file, textures))
    assert "eTeks" in (exported / "CREDITS.md").read_text()


def test_few_collision_boxes_stop_the_robot_where_our_simulator_does(exported):
    world, plan = ElementTree.parse(exported / "world.sdf"), FloorPlan(load_home("studio"), Config().robot)
    lines = []
    for fence in world.iterfind(".//model[@name='home']//collision[pose]"):
        x, y, _, _, _, yaw = map(float, fence.findtext("pose").split())
        half = float(fence.findtext(".//size").split()[0]) / 2
        lines.append([Pose(x, y, yaw).moved(way).position for way in (-half, half)])
    fences = shapely.multilinestrings(lines)
    gaps = shapely.distance(fences, shapely.points(plan.frame.points(plan.navigable & ~plan.roomy)))
    start = shapely.Point(*map(float, world.findtext(".//model[@name='robot']/pose").split()[:2]))
    assert len(lines) < 400 and gaps.min() > 0.15 and gaps.max() < 0.26 and fences.distance(start) > 0.2


@pytest.mark.parametrize("plugin", ["", '<plugin filename="x" name="gz::sim::systems::Sensors"/>'])
def test_with_the_users_world_the_sensors_system_is_loaded_exactly_once(command, tmp_path, plugin):
    (tmp_path / "own.sdf").write_text(f'<sdf version="1.9"><world name="own">{plugin}</world></sdf>')
    assert command("export", "--to", "gazebo", "--home", tmp_path / "own.sdf", "--out", tmp_path)[0] == 0
    assert (plugin + (tmp_path / "robot.sdf").read_text()).count("systems::Sensors") == 1


@pytest.mark.parametrize(("text", "cause"), [("<sdf", "is not SDF"), ("<sdf><model/></sdf>", "has no <world>")])
def test_a_file_that_is_no_world_is_refused(command, tmp_path, text, cause):
    (tmp_path / "own.sdf").write_text(text)
    code, _, err = command("export", "--to", "gazebo", "--home", tmp_path / "own.sdf", "--out", tmp_path)
    assert code == 2 and cause in err


class GazeboSensors:
    """Publishes as Fortress 6.16 does for the model in `file`, on the topics that the bridge gives.

    The camera's frame is x-forward and comes on tf, depth is infinite where it is clipped, and the projection matrix
    is that of a 320x240 camera.
    """

    def __init__(self, file, node):
        self._model = model = ElementTree.parse(file).find("model")
        name, sensor = model.get("name"), model.find("link/sensor[camera]")
        self._link = f"{name}/{model.find('link[sensor]').get('name')}"
        self._frame, self._camera = f"{self._link}/{sensor.get('name')}", sensor.find("camera")
        self._eye = Pose(0, 0, 0).matrix(float(sensor.findtext("pose").split()[2]))
        routes = {entry["gz_topic_name"]: entry["ros_topic_name"] for entry in BRIDGE}
        assert routes[f"/model/{name}/cmd_vel"] == "cmd_vel"
        kinds = {"/clock": Clock} | {f"/model/{name}/{t}": k for t, k in (("odometry", Odometry), ("tf", TFMessage))}
        kinds[f"/model/{name}/pose"] = TFMessage
        for topic, kind in (("image", Image), ("depth_image", Image), ("camera_info", CameraInfo)):
            kinds[f"/{sensor.findtext('topic')}/{topic}"] = kind
        self._out = {t.rpartition("/")[2]: node.create_publisher(kind, routes[t], 10) for t, kind in kinds.items()}

    def mount(self, _):
        """Nothing is static."""

    def base(self, pose, velocity, stamp):
        fixed, base = (self._model.findtext(f"plugin/{key}") for key in ("frame_id", "child_frame_id"))
        odometry = Odometry(header=messages.header(Stamped(None, stamp, fixed)), child_frame_id=base)
        odometry.pose.pose.position, odometry.twist.twist = messages.point(*pose[:3, 3]), messages.twist(velocity)
        odometry.pose.pose.orientation = messages.quaternion(pose)
        self._out["clock"].publish(Clock(clock=messages.time(stamp)))
        self._out["odometry"].publish(odometry)
        self._out["tf"].publish(messages.transform(fixed, base, pose, stamp))
        self._out["pose"].publish(messages.transform(self._model.get("name"), self._link, np.eye(4), stamp))
        self._out["pose"].publish(messages.transform(self._link, self._frame, self._eye, stamp))

    def images(self, seen, stamp):
        keys = "fx", "fy", "cx", "cy", "near", "far"
        fx, fy, cx, cy, near, far = (float(self._camera.findtext(f".//{key}")) for key in keys)
        depth = np.select([seen.depth < near, seen.depth > far], [-np.inf, np.inf], seen.depth).astype(np.float32)
        frame = Stamped(depth, stamp, self._frame)
        info = CameraInfo(header=messages.header(frame), width=SIZE[0], height=SIZE[1], distortion_model="plumb_bob")
        info.k, info.d = np.array([fx, 0, cx, 0, fy, cy, 0, 0, 1]), [0.0] * 5
        info.r, info.p = np.eye(3).ravel(), np.array([277.0, 0, 160, 0, 0, 277, 120, 0, 0, 0, 1, 0])
        self._out["camera_info"].publish(info)
        self._out["image"].publish(messages.image(frame.with_value(seen.rgb)))
        self._out["depth_image"].publish(messages.image(frame))


@pytest.mark.slow
def test_the_stack_finds_the_bed_on_gazebos_topics_frames_and_encodings(exported, paint_manifest):
    settings = {"perception__model": str(paint_manifest), "use_sim_time": True}
    overrides = [Parameter(name.replace("__", "."), value=value) for name, value in settings.items()]
    with (
        ros() as (context, _),
        closing(RosRobot(context, [*two_rooms(), BED], partial(GazeboSensors, exported / "robot.sdf"))) as robot,
        Stack(context, tuple(NODES), True, parameter_overrides=overrides),
        closing(Peer(context, "user")) as user,
    ):
        _, result = user.result(user.send(FindObject, "find_object", category="bed"), 400)
    assert result.found and BED.distance(*robot.body.pose[:2]) < 1 and not robot.body.collisions


def test_the_bridge_has_each_topic_of_the_robot_under_simulator_too_and_announces_itself_first():
    routes = [(entry["ros_topic_name"], entry["gz_topic_name"], entry["direction"]) for entry in BRIDGE]
    usual = [route for route in routes if not route[0].startswith(("/", PREFIX))]
    assert routes[0][0] == SIMULATED_ODOM and {(PREFIX + name, *rest) for name, *rest in usual} <= set(routes)


@pytest.mark.parametrize("prefix", ["", PREFIX])
def test_the_watchdog_stops_the_base_by_simulated_time_however_slowly_that_runs(prefix):
    interrupted = threading.Event()
    with ros() as (context, _), closing(Peer(context, "user")) as user:
        (watchdog := threading.Thread(target=watch, args=(context, 0.5, interrupted))).start()
        try:
            odometry = user.node.create_publisher(Odometry, f"{prefix}odom", 1)
            commands, others = (user.collect(Twist, f"{each}cmd_vel") for each in (prefix, "" if prefix else PREFIX))
            driver = user.node.create_publisher(Twist, f"{prefix}cmd_vel", 1)
            user.until(lambda: odometry.get_subscription_count() and driver.get_subscription_count() == 2)

            def is_stopped_at(seconds):
                odometry.publish(Odometry(header=messages.header(Stamped(None, int(seconds * 1e9), "odom"))))
                return Twist() in commands

            driver.publish(messages.twist(Velocity(0.3)))
            assert not user.spin(lambda: is_stopped_at(10.0), 1.0) and not user.spin(lambda: is_stopped_at(10.4), 0.3)
            user.until(lambda: is_stopped_at(10.6))
            assert not others
        finally:
            interrupted.set()
            watchdog.join()
