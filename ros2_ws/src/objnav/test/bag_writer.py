"""Writes what a robot in `boxworld` would record."""

import struct

import cv2
import numpy as np
from boxworld import SIZE, observe
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

from objnav.geometry import Pose

FRAMES = 12


def pose_at(seconds):
    """It turns on the spot fast enough that a pose from the wrong instant would smear the map."""
    return Pose(0.0, 0.0, -0.3 + 0.1 * seconds)


class Recorder:
    def __init__(self, ros1):
        self.ros1, self.store = ros1, get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
        if ros1:
            self.store.register(
                get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
            )

    def make(self, name, *values):
        return self.store.types[name.replace("/", "/msg/")](*values)

    def header(self, seconds, frame):
        stamp = self.make("builtin_interfaces/Time", *divmod(round((100 + seconds) * 1e9), 10**9))
        return self.make("std_msgs/Header", *([0] if self.ros1 else []), stamp, frame)

    def placed(self, name, vector, matrix):
        rotation = self.make("geometry_msgs/Quaternion", *Rotation.from_matrix(matrix[:3, :3]).as_quat())
        return self.make(name, self.make(vector, *matrix[:3, 3]), rotation)

    def tf(self, seconds, parent, child, matrix):
        transform = self.placed("geometry_msgs/Transform", "geometry_msgs/Vector3", matrix)
        stamped = self.make("geometry_msgs/TransformStamped", self.header(seconds, parent), child, transform)
        return self.make("tf2_msgs/TFMessage", [stamped])

    def odometry(self, seconds):
        pose = self.placed("geometry_msgs/Pose", "geometry_msgs/Point", pose_at(seconds).matrix())
        twist = self.make("geometry_msgs/Twist", *[self.make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)] * 2)
        pose, twist = (
            self.make(f"geometry_msgs/{name}WithCovariance", value, np.zeros(36))
            for name, value in (("Pose", pose), ("Twist", twist))
        )
        return self.make("nav_msgs/Odometry", self.header(seconds, "odom"), "base_link", pose, twist)

    def info(self, header, lens):
        k = np.array([lens.fx, 0, lens.cx, 0, lens.fy, lens.cy, 0, 0, 1])
        region = self.make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
        model = ("plumb_bob", np.zeros(5), k, np.eye(3).ravel(), np.zeros(12))
        return self.make("sensor_msgs/CameraInfo", header, SIZE[1], SIZE[0], *model, 0, 0, region)

    def image(self, header, pixels, encoding, compressed):
        if not compressed:
            data = np.frombuffer(pixels.tobytes(), np.uint8)
            return self.make("sensor_msgs/Image", header, SIZE[1], SIZE[0], encoding, 0, pixels[0].nbytes, data)
        kind, prefix = (
            ("png compressed bgr8", b"") if pixels.ndim == 3 else ("compressedDepth png", struct.pack("<iff", 0, 0, 0))
        )
        data = np.frombuffer(prefix + cv2.imencode(".png", pixels)[1].tobytes(), np.uint8)
        return self.make("sensor_msgs/CompressedImage", header, f"{encoding}; {kind}", data)

    def messages(self, boxes, compressed):
        """Odometry is slower than the camera, out of step with it, and recorded late."""
        yield "/tf_static", self.tf(0, "base_link", "optical", observe([]).camera.base_from_optical)
        for seconds in np.arange(FRAMES) * 0.5:
            observation, header = observe(boxes, pose_at(seconds)), self.header(seconds, "optical")
            millimetres = np.rint(np.nan_to_num(observation.depth, posinf=0) * 1000).astype(np.uint16)
            yield "/front/rgb/info", self.info(header, observation.camera)
            yield "/front/rgb/image", self.image(header, observation.rgb[..., ::-1], "bgr8", compressed)
            yield "/front/range/image", self.image(header, millimetres, "16UC1", compressed)
        for seconds in (-1.1, 2.2, 7.0):
            yield "/wheels/odom", self.odometry(seconds)
            yield "/tf", self.tf(seconds, "odom", "base_link", pose_at(seconds).matrix())


def write_bag(folder, boxes, storage="mcap", compressed=False, without=()):
    """`storage` is mcap, sqlite3 or ros1. Returns the bag's path."""
    recorder, path = Recorder(storage == "ros1"), folder / ("run.bag" if storage == "ros1" else "run")
    if recorder.ros1:
        writer, serialise = rosbag1.Writer(path), recorder.store.serialize_ros1
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
        serialise = recorder.store.serialize_cdr
    connections = {}
    with writer:
        for order, (topic, message) in enumerate(recorder.messages(boxes, compressed), 1):
            if topic not in without:
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=recorder.store)
                writer.write(connections[topic], order, serialise(message, message.__msgtype__))
    return path
