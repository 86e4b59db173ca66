import math

import pytest
from action_msgs.msg import GoalStatus
from boxworld import Box
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from objnav_msgs.action import DiscreteMove

from objnav.geometry import Pose, wrap


@pytest.fixture
def move(start, user, robot):
    start(["discrete_move"], motion__odom_timeout=2.0)
    robot.body.boxes, robot.has_camera = [], False
    return lambda movement, **goal: user.send(DiscreteMove, "discrete_move", movement=movement, **goal)


@pytest.fixture
def under_way(move, user, robot):
    handle = move("forward", distance=10.0)
    user.until(lambda: robot.velocity.linear > 0)
    return handle


def test_moves_end_where_they_should_with_odometry_alone(move, user, robot):
    for movement, size, motion in [
        ("forward", {}, (0.25, 0)),
        ("LEFT", {"angle": 3.5}, (0, 3.5)),
        ("backward", {"distance": 0.4}, (-0.4, 0)),
        ("right", {}, (0, -math.pi / 6)),
    ]:
        feedback, wanted = [], robot.body.pose.moved(*motion)
        status, result = user.result(move(movement, feedback=feedback, **size))
        assert status == GoalStatus.STATUS_SUCCEEDED and result.success
        assert robot.body.pose.distance_to(wanted) <= 0.005
        assert abs(wrap(robot.body.pose.yaw - wanted.yaw)) <= math.radians(0.1)
        assert feedback[0].remaining > feedback[-1].remaining


def test_a_cancel_stops_the_base(under_way, user, robot):
    under_way.cancel_goal_async()
    status, result = user.result(under_way)
    assert (status, result.message) == (GoalStatus.STATUS_CANCELED, "cancelled")
    user.until(lambda: not any(robot.velocity))


def test_a_new_goal_replaces_the_one_under_way(under_way, move, user, robot):
    assert user.result(move("stop"))[1].success
    assert "replaced" in user.result(under_way)[1].message and not any(robot.velocity)


def test_silent_odometry_stops_the_base_and_the_next_goal_works(under_way, move, user, robot):
    robot.has_odometry = False
    status, result = user.result(under_way)
    assert status == GoalStatus.STATUS_ABORTED and "no odometry on /odom" in result.message
    user.until(lambda: not any(robot.velocity))
    robot.has_odometry = True
    assert user.result(move("left"))[1].success


def test_deactivating_stops_the_base_and_refuses_goals(under_way, move, user, robot):
    user.call(ChangeState, "discrete_move/change_state", transition=Transition(id=Transition.TRANSITION_DEACTIVATE))
    assert "deactivated" in user.result(under_way)[1].message
    user.until(lambda: not any(robot.velocity))
    assert not move("forward").accepted


def test_a_wall_ends_the_move_as_blocked(move, user, robot):
    robot.body.boxes = [Box(0.3, -1, 0.4, 1)]
    _, result = user.result(move("forward"))
    assert result.blocked and not result.success
    user.until(lambda: not any(robot.velocity))


def test_a_senseless_goal_is_told_why_and_moves_nothing(move, user, robot):
    assert "unknown movement 'sideways'" in user.result(move("sideways"))[1].message
    assert "distance is -1" in user.result(move("forward", distance=-1.0))[1].message
    assert robot.body.pose == Pose(0, 0, 0)
