"""`objnav up` is killed or frozen. The robot keeps its last command, and Nav2 its goal, for ever."""

import os
import signal
from contextlib import closing, contextmanager

import psutil
import pytest
from boxworld import room
from geometry_msgs.msg import TwistStamped
from mock_nav2 import Navigator

from objnav_ros.transport.processes import running

pytestmark = pytest.mark.slow


@contextmanager
def mover(user, *settings):
    """Gives the stack's process and its deadman's, and checks that the latter is not left behind."""
    words = (word for setting in settings for word in ("-p", setting))
    with running("up", "--nodes", "discrete_move", "--ros-args", *words) as up:
        user.until(lambda: "objnav_deadman" in user.node.get_node_names())
        (deadman,) = psutil.Process(up.pid).children()
        yield up, deadman
    user.until(lambda: not deadman.is_running() or deadman.status() == psutil.STATUS_ZOMBIE)


def test_a_stack_that_hangs_or_is_killed_with_its_group_while_it_drives_is_stopped(move, user, robot):
    robot.body.boxes, robot.real_time = room(-2, -2, 12, 2), True
    with mover(user, "motion.linear_speed:=0.05") as (up, _):
        for number in (signal.SIGSTOP, signal.SIGKILL):
            move("forward", distance=10.0)
            user.until(lambda: any(robot.velocity))
            os.killpg(up.pid, number)
            user.until(lambda: not any(robot.velocity))
            if number == signal.SIGSTOP:
                up.send_signal(signal.SIGCONT)


def test_nav2s_goal_is_cancelled_and_the_zero_has_the_bases_topic_and_type(context, move, user, robot):
    robot.body.boxes, zeros = room(-2, -2, 12, 2), user.collect(TwistStamped, "base/velocity")
    settings = "motion.mode:=nav2", "topics.cmd_vel:=base/velocity", "topics.cmd_vel_stamped:=true"
    with closing(Navigator(context, robot)) as navigator, mover(user, *settings) as (up, _):
        move("forward", distance=10.0)
        user.until(lambda: any(robot.velocity))
        assert not navigator.cancels and not zeros
        up.kill()
        user.until(lambda: navigator.cancels and zeros and not any(robot.velocity))
    assert robot.body.pose.x < 5 and not any(zero.twist.linear.x for zero in zeros)


def test_a_stack_that_is_killed_while_idle_leaves_the_base_to_the_joystick(move, user, robot):
    with mover(user) as (up, _):
        assert user.result(move("forward", distance=0.05))[1].success
        user.spin(lambda: False, 1.0)  # for the stack's own last zeros
        sent = len(robot.commands)
        up.kill()
    assert len(robot.commands) == sent


def test_the_stack_does_not_go_on_without_it(user):
    with mover(user) as (up, deadman):
        deadman.kill()
        assert up.wait(60) == 2
