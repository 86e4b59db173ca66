import math
from array import array
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import cv2
import numpy as np
import pytest
from sensor_msgs.msg import CompressedImage, Image
from tf2_msgs.msg import TFMessage

from objnav import Config
from objnav_ros.doctor import checks
from objnav_ros.doctor.examination import Examination
from objnav_ros.transport.runtime import ros
from objnav_ros.transport.sensor_inputs import SensorInputs

pytestmark = pytest.mark.slow


@pytest.fixture
def doctor(command, robot, paint_manifest):
    def doctor(*settings):
        words = [
            w
            for setting in (f"perception.model:={paint_manifest}", "use_sim_time:=true", *settings)
            for w in ("-p", setting)
        ]
        return command("doctor", "--seconds", "2", "--ros-args", *words)[:2]

    return doctor


def test_a_sound_robot_passes_and_is_not_moved(doctor, robot):
    code, out = doctor()
    assert code == 0 and "the floor is where the mount says" in out and not robot.commands, out


@pytest.mark.parametrize(
    ("setting", "finding", "fix"),
    [
        ("topics.odom:=wheels", "nothing publishes /wheels", "set topics.odom to one of /odom"),
        ("topics.cmd_vel:=drive", "no base listens to /drive", "set topics.cmd_vel to one of /cmd_vel"),
        ("topics.cmd_vel_stamped:=true", "the base takes geometry_msgs/msg/Twist", "topics.cmd_vel_stamped to false"),
        ("sensors.fixed_frame:=map", "no transform links 'odom' to 'map'", ""),
    ],
)
def test_a_wrong_setting_is_named_with_its_fix(doctor, setting, finding, fix):
    code, out = doctor(setting)
    assert code == 1 and finding in out and fix in out, out


@pytest.mark.parametrize(
    ("fault", "finding"),
    [
        ({"spoil": lambda seen: replace(seen, depth=seen.depth * 1000)}, "depth units are wrong"),
        ({"clock_offset": 30 * 10**9}, "clock skew: odom is stamped"),
        ({"mount": {"height": 0.6, "pitch": 0.1}}, "0.60 m above it, not 0.88 m, and its pitch is off by +0.100"),
        ({"mount": {"roll": math.pi}}, "the camera is roughly upside down"),
        ({"has_camera": False}, "/camera/depth/image_raw has a publisher, but no usable message came"),
    ],
)
def test_a_fault_of_the_robot_is_named(doctor, robot, fault, finding):
    vars(robot).update(fault)
    code, out = doctor()
    assert code == 1 and finding in out, out


def test_slow_png_depth_is_put_down_to_its_compression(robot, user):
    robot.has_camera = False
    depth = user.node.create_publisher(CompressedImage, "camera/depth/image_raw/compressedDepth", 1)
    png = cv2.imencode(".png", np.full((120, 160), 2000, np.uint16))[1].tobytes()
    message = CompressedImage(format="16UC1; compressedDepth", data=array("B", bytes(12) + png))
    message.header.stamp.sec = -10
    user.node.create_timer(0.8, lambda: depth.publish(message))
    with ros(["--ros-args", "-p", "topics.compressed:=true"]) as (own, _), ThreadPoolExecutor() as pool:
        examination = pool.submit(Examination, own, 3.0)
        with closing(user.wait(examination)) as seen:
            fixes = {found.text: found.fix for check in (checks.inputs, checks.clocks) for found in check(seen)}
    for symptom in ("compressedDepth comes at", "depth is stamped"):
        (fix,) = (fix for text, fix in fixes.items() if symptom in text)
        assert "unset topics.compressed" in fix and "png_level" in fix


def test_naming_the_compressed_colour_leaves_depth_raw(user):
    colour, depth = "/camera/color/image_raw", "/camera/depth/image_raw"
    for topic, transport in ((colour, "compressed"), (depth, "compressedDepth")):
        user.node.create_publisher(Image, topic, 1)
        user.node.create_publisher(CompressedImage, f"{topic}/{transport}", 1)
    inputs = SensorInputs(user.node, Config().changed([f"topics.color={colour}/compressed"]), lambda *_: None)
    wanted = {"color": f"{colour}/compressed", "depth": depth}
    user.until(lambda: inputs.match_publishers() or {n: each.topic for n, each in inputs.images.items()} == wanted, 5)
    assert inputs.topics["color_info"] == "/camera/color/camera_info"


def test_a_static_transform_that_is_not_latched_is_named(doctor, user):
    user.node.create_publisher(TFMessage, "tf_static", 1)
    assert "user publishes tf_static with volatile QoS" in doctor()[1]


def test_a_running_stack_gives_its_settings_and_tells_of_an_idle_gpu(start, context, monkeypatch, tmp_path):
    start(topics__odom="wheels")
    monkeypatch.setattr(checks, "_GPU_DEVICES", [tmp_path])
    with closing(Examination(context, 3.0)) as seen:
        out = "\n".join(str(finding) for check in checks.CHECKS for finding in check(seen))
    assert "nothing publishes /wheels" in out and "there is a GPU, but the model runs on the CPU" in out
    assert "decider: ok" in out
