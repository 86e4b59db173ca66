"""Publishes the simulated laser as its driver would."""

import math

from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from objnav.core.geometry import ORIGIN, Pose
from objnav.core.stamped import Stamped
from objnav_ros.conversions import messages
from objnav_ros.transport.channel import LATCHED
from objnav_ros.transport.sensor_publisher import BASE_FRAME
from objnav_ros.transport.simulated_publishers import SimulatedPublishers
from objnav_sim.simulator.laser import BEAMS, RANGE, Laser

_FRAME = "base_scan"


class ScanPublisher:
    def __init__(self, publishers: SimulatedPublishers, laser: Laser) -> None:
        self._laser, self._scans = laser, publishers.create_publisher(LaserScan, "scan", 2)
        self._mount = publishers.create_publisher(TFMessage, "tf_static", LATCHED)
        self._mount.publish(messages.transform(BASE_FRAME, _FRAME, ORIGIN.matrix(laser.height), 0))

    def publish(self, true_pose: Pose, stamp: int) -> None:
        scan = LaserScan(header=messages.header(Stamped(None, stamp, _FRAME)))
        scan.angle_increment = 2 * math.pi / BEAMS
        scan.angle_max, (scan.range_min, scan.range_max) = (BEAMS - 1) * scan.angle_increment, RANGE
        scan.ranges = messages.packed(self._laser.ranges(true_pose), "f")
        self._scans.publish(scan)
