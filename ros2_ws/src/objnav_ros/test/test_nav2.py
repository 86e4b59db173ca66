"""Both directions, against Nav2's own action definitions."""

import math
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from boxworld import BED, Box, camera, observe, room
from graph import assert_stopped
from mock_nav2 import Navigator
from nav2_msgs.action import NavigateToPose

from objnav.core.geometry import Pose, wrap
from objnav_ros.conversions import messages

pytestmark = pytest.mark.slow


@pytest.fixture
def navigator(context, robot, start, user):
    robot.ticks_per_frame = 2
    with closing(Navigator(context, robot)) as navigator:
        clients = start(motion__mode="nav2").nodes["discrete_move"]._nav2._clients
        user.until(lambda: all(client.server_is_ready() for client in clients.values()))
        yield navigator


@pytest.fixture
def under_way(navigator, move, user, robot):
    robot.body.boxes = room(-2, -2, 6, 2)
    handle = move("forward", distance=2.5)
    user.until(lambda: robot.body.pose.x > 0.05)
    return handle


def test_with_nav2_the_search_hands_over_goals_and_sends_no_velocity(request, find, user, robot):
    robot.body.pose = Pose(2.0, 1.2, 0.0)  # before the stack starts, to which it would be a jump
    navigator = request.getfixturevalue("navigator")
    _, result = user.result(find("bed"), timeout=240)
    assert result.found and BED.distance(*robot.body.pose[:2]) < 1.0 and not robot.commands
    poses = [goal.pose for goal in navigator.goals if isinstance(goal, NavigateToPose.Goal)]
    assert poses and {pose.header.frame_id for pose in poses} == {"odom"} and robot.body.collisions == 0
    assert not navigator.overlaps


def test_a_move_that_replaces_another_is_sent_only_once_nav2_has_ended_that(under_way, navigator, move, user):
    assert user.result(move("left"))[1].success
    assert navigator.cancels and not navigator.overlaps


def put_a_box_ahead(robot):
    robot.body.boxes = [*robot.body.boxes, Box(robot.body.pose.x + 0.9, -0.2, robot.body.pose.x + 1.1, 0.2, top=0.6)]


def cover_the_camera(robot):
    robot.spoil = lambda seen: replace(seen, depth=np.zeros_like(seen.depth))


def open_the_floor_ahead(robot):
    """From 2 m on, the floor lies 0.4 m lower."""
    robot.spoil = lambda seen: replace(
        observe([*robot.body.boxes, Box(-2, -2, 2, 2, top=0.4)], seen.pose, height=1.28), camera=camera()
    )


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (put_a_box_ahead, "obstacle is in the way"),
        (open_the_floor_ahead, "obstacle is in the way"),
        (cover_the_camera, "no valid readings"),
        (lambda robot: setattr(robot, "traction", 0.0), "makes no progress"),
        (lambda robot: setattr(robot, "has_camera", False), "depth is stale"),
    ],
    ids=["obstacle", "drop", "blind", "stall", "stale"],
)
def test_each_guard_cancels_the_goal_at_nav2(under_way, navigator, user, robot, fault, cause):
    fault(robot)
    assert_stopped(user, robot, under_way, cause)
    assert navigator.cancels and robot.body.collisions == 0 and robot.body.pose.x < 2.0 - robot.body.radius


def test_after_a_gap_in_depth_nav2_is_given_only_what_is_left(under_way, navigator, user, robot):
    robot.has_camera = False
    user.until(lambda: navigator.cancels)
    robot.has_camera = True
    assert user.result(under_way)[1].success
    assert len(navigator.goals) > 1 and robot.body.pose.x == pytest.approx(2.5, abs=0.1)


@pytest.mark.parametrize(
    ("verdict", "message"), [("abort", "Nav2 did not finish /backup"), ("succeed", "has not covered half of the way")]
)
def test_what_nav2_has_not_done_is_told(navigator, move, user, verdict, message):
    navigator.verdict = verdict
    _, result = user.result(move("backward"))
    assert result.blocked and message in result.message


def test_without_nav2_the_search_says_what_to_start(start, find, user):
    start(motion__mode="nav2")
    assert "start Nav2" in user.result(find("bed"))[1].reason


@pytest.fixture
def navigate(start, user):
    start(motion__mode="continuous")
    return lambda pose, frame="odom", feedback=None: user.result(
        user.send(NavigateToPose, "decider/navigate_to_pose", feedback, pose=messages.pose(pose, frame, 0)), 240
    )[0]


def test_navigate_to_pose_drives_through_the_door_and_faces_as_asked(navigate, robot):
    target, feedback = Pose(4.5, 0.5, -2.0), []
    assert navigate(target, feedback=feedback) == GoalStatus.STATUS_SUCCEEDED
    assert robot.body.pose.distance_to(target) < 0.25 and abs(wrap(robot.body.pose.yaw - target.yaw)) < 0.11
    assert robot.body.collisions == 0 and feedback[0].distance_remaining > 4 > feedback[-1].distance_remaining


def test_navigate_to_pose_takes_a_goal_in_any_frame_that_tf_links(navigate, robot):
    robot.body.pose = Pose(0.0, 0.0, math.pi / 2)
    assert navigate(Pose(1.0, 0.0, 0.0), "base_link") == GoalStatus.STATUS_SUCCEEDED
    assert robot.body.pose.distance_to((0, 1)) < 0.25


def test_navigate_to_pose_aborts_a_senseless_goal_without_moving(navigate, robot):
    for goal in ((Pose(math.nan, 0, 0),), (Pose(1e6, 0, 0),), (Pose(1, 0, 0), "moon")):
        assert navigate(*goal) == GoalStatus.STATUS_ABORTED
    assert robot.body.pose == (0, 0, 0)
