"""The correction on tf, and a hint from RViz."""

import math
from dataclasses import replace

import pytest
from boxworld import Robot, is_near, observe
from geometry_msgs.msg import PoseWithCovarianceStamped
from objnav_msgs.msg import Localization
from tf2_msgs.msg import TFMessage

from objnav import Agent
from objnav.core.geometry import ORIGIN, Pose
from objnav.sensors.transforms import pose_values, to_matrix
from objnav_ros.conversions import messages
from objnav_ros.transport.channel import LATCHED

pytestmark = pytest.mark.slow


@pytest.fixture
def corrections(user):
    """Gives the poses of `odom` in `map` that have come on tf so far."""
    received = user.collect(TFMessage, "tf", 100)

    def corrections():
        own = (each.transform for message in received for each in message.transforms if each.header.frame_id == "map")
        return [Pose.from_matrix(to_matrix(pose_values(each.translation, each.rotation))) for each in own]

    return corrections


def test_an_initial_pose_places_a_standing_robot_on_its_stored_map(start, user, robot, corrections, tmp_path):
    earlier, agent = Pose(1.0, -1.0, 2.0), Agent()

    def from_elsewhere(boxes, pose):
        return replace(observe(boxes, pose), pose=earlier.compose(pose))

    Robot(robot.body.boxes).search(agent, "tv", from_elsewhere)
    agent.save_map(tmp_path / "home.npz")
    robot.body.pose = Pose(0.0, 0.0, -0.5)
    states = user.collect(Localization, "mapping/localization", 10)
    start(["perception", "mapping"], mapping__file=str(tmp_path / "home.npz"))
    user.until(lambda: len(states) > 10)
    assert states[-1].state == "locating"

    hint, publisher = (
        PoseWithCovarianceStamped(),
        user.node.create_publisher(PoseWithCovarianceStamped, "initialpose", 1),
    )
    pointed = messages.pose(earlier.compose(Pose(0.2, -0.1, -0.5 + math.radians(5))), "map", 0)
    hint.header, hint.pose.pose = pointed.header, pointed.pose
    user.until(publisher.get_subscription_count)
    publisher.publish(hint)
    user.until(lambda: states[-1].state == "tracking" and corrections() and is_near(corrections()[-1], earlier))


def test_the_correction_gives_way_to_another_node_that_publishes_one(start, user, robot, corrections, diagnostics):
    start(["perception", "mapping"])
    user.until(corrections)
    assert is_near(corrections()[-1], ORIGIN)
    slam = user.node.create_publisher(TFMessage, "tf_static", LATCHED)
    slam.publish(messages.transform("world", "odom", ORIGIN.matrix(), 0))
    user.until(lambda: "set sensors.fixed_frame to world" in diagnostics("perception"))
    count = len(corrections())
    assert not user.spin(lambda: len(corrections()) > count + 1, 2)
