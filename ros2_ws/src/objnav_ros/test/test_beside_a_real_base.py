"""A simulator on the domain of a real robot, which `robot` plays."""

import pytest
from geometry_msgs.msg import Twist
from graph import assert_stopped
from nav_msgs.msg import Odometry
from objnav_msgs.action import DiscreteMove, FindObject
from rclpy.parameter import Parameter

from objnav.motion.motion import Velocity
from objnav_ros.conversions import messages
from objnav_ros.nodes.stack import Stack
from objnav_ros.transport.processes import running
from objnav_ros.transport.simulator_link import SIMULATED_ODOM

pytestmark = pytest.mark.slow

SIM = ("sim", "--home", "studio", "--size", "160", "120")


def has_turned(odometry):
    return bool(odometry) and abs(odometry[-1].pose.pose.orientation.z) > 0.05


def test_a_stack_that_came_first_drives_only_the_simulator_even_once_that_has_died(start, find, move, user, robot):
    robot.has_camera = False
    stack = start(safety__patience=3.0, safety__odom_timeout=2.0, safety__depth_timeout=2.0)
    simulated = user.collect(Odometry, SIMULATED_ODOM)
    with running(*SIM) as simulator:
        user.until(lambda: stack.nodes["decider"].handled, 120)
        search = find("bed")
        user.until(lambda: has_turned(simulated))
        assert [each.node_name for each in user.node.get_publishers_info_by_topic("/odom")] == ["robot"]
        assert "perception" not in [each.node_name for each in user.node.get_subscriptions_info_by_topic("/odom")]
        simulator.kill()
    assert user.result(search)[1].code == "fault"
    assert SIMULATED_ODOM in user.result(move("left"))[1].message
    assert not robot.commands


def test_a_simulator_that_came_first_is_driven_past_a_listening_base_but_not_through_nav2(context, user):
    heard, odometry = user.collect(Twist, "cmd_vel"), user.collect(Odometry, "odom")
    with running(*SIM):
        user.until(lambda: odometry, 120)
        with Stack(context, ["discrete_move"]):
            assert user.result(user.send(DiscreteMove, "discrete_move", movement="left"))[1].success
        assert has_turned(odometry) and not heard

        with Stack(context, ["discrete_move"], parameter_overrides=[Parameter("motion.mode", value="nav2")]):
            _, result = user.result(user.send(DiscreteMove, "discrete_move", movement="left"))
        assert "Nav2 could drive a real base" in result.message and "user" in result.message

        joystick = user.node.create_publisher(Twist, "cmd_vel", 1)
        user.until(lambda: joystick.publish(messages.twist(Velocity(0.1))) or odometry[-1].twist.twist.linear.x > 0.05)


def test_a_stack_on_a_real_robot_stops_it_and_maps_no_more_once_a_simulator_starts(start, crawl, user, robot):
    perception = start().nodes["perception"]
    handle = crawl()
    user.node.create_publisher(Odometry, SIMULATED_ODOM, 1)
    assert_stopped(user, robot, handle, "a simulator or a bag's player has started")
    frames, pose = perception.handled, robot.body.pose
    _, result = user.result(user.send(FindObject, "find_object", category="bed"))
    assert result.code == "refused" and "restart it" in result.reason
    user.spin(lambda: False, 0.3)
    assert perception.handled == frames and robot.body.pose.distance_to(pose) < 0.005


def test_a_stack_that_is_told_it_is_simulated_leaves_the_real_robot_alone_with_no_simulator(context, move, user, robot):
    with Stack(context, ["discrete_move"], is_simulated=True):
        assert SIMULATED_ODOM in user.result(move("left"))[1].message
    assert not robot.commands
