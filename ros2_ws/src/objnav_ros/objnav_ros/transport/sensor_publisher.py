"""Publishes observations as a robot's drivers would, for the simulator and the bag player."""

import numpy as np
from geometry_msgs.msg import Pose as PoseMessage
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from objnav.core.geometry import Array
from objnav.core.observation import Observation
from objnav.core.stamped import Stamped
from objnav.motion.motion import Velocity
from objnav_ros.conversions import messages
from objnav_ros.transport.channel import LATCHED
from objnav_ros.transport.simulated_publishers import SimulatedPublishers

_FIXED_FRAME = "odom"
BASE_FRAME = "base_link"
_CAMERA_FRAME = "camera_color_optical_frame"


class SensorPublisher:
    def __init__(self, node: Node | SimulatedPublishers) -> None:
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._odometry = node.create_publisher(Odometry, "odom", 10)
        self._tf = node.create_publisher(TFMessage, "tf", 100)
        self._tf_static = node.create_publisher(TFMessage, "tf_static", LATCHED)
        self._info = node.create_publisher(CameraInfo, "camera/color/camera_info", 2)
        self._colour = node.create_publisher(Image, "camera/color/image_raw", 2)
        self._depth = node.create_publisher(Image, "camera/depth/image_raw", 2)

    @property
    def has_audience(self) -> bool:
        return all(
            p.get_subscription_count() for p in (self._odometry, self._tf, self._info, self._colour, self._depth)
        )

    def base(self, world_from_base: Array, velocity: Velocity, stamp: int) -> None:
        """Publish the clock, the odometry and its transform."""
        self._clock.publish(Clock(clock=messages.time(stamp)))
        odometry = Odometry(header=Header(stamp=messages.time(stamp), frame_id=_FIXED_FRAME), child_frame_id=BASE_FRAME)
        position, orientation = messages.point(*world_from_base[:3, 3]), messages.quaternion(world_from_base)
        odometry.pose.pose = PoseMessage(position=position, orientation=orientation)
        odometry.twist.twist = messages.twist(velocity)
        self._odometry.publish(odometry)
        self._tf.publish(messages.transform(_FIXED_FRAME, BASE_FRAME, world_from_base, stamp))

    def mount(self, base_from_optical: Array, stamp: int | None = None) -> None:
        """Publish the camera's mount on tf, or on tf_static if there is no stamp."""
        publisher = self._tf_static if stamp is None else self._tf
        publisher.publish(messages.transform(BASE_FRAME, _CAMERA_FRAME, base_from_optical, stamp or 0))

    def images(self, observation: Observation, stamp: int) -> None:
        depth, k = Stamped(observation.depth, stamp, _CAMERA_FRAME), observation.camera.matrix
        info = CameraInfo(header=messages.header(depth), distortion_model="plumb_bob", d=[0.0] * 5)
        info.height, info.width = observation.depth.shape
        info.k, info.r, info.p = k.ravel(), np.eye(3).ravel(), np.column_stack([k, np.zeros(3)]).ravel()
        self._info.publish(info)
        if observation.rgb is not None:
            self._colour.publish(messages.image(depth.with_value(observation.rgb)))
        self._depth.publish(messages.image(depth))
