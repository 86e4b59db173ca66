"""Both directions, against Nav2's own action definitions. The servers here only record goals and move the body."""

import math
import threading
from contextlib import closing
from functools import partial

import pytest
from action_msgs.msg import GoalStatus
from boxworld import BED
from graph import Peer
from nav2_msgs.action import BackUp, DriveOnHeading, NavigateToPose, Spin
from objnav_msgs.action import DiscreteMove
from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future

from objnav.geometry import Pose, wrap
from objnav_ros import messages


class Navigator(Peer):
    def __init__(self, context, robot):
        super().__init__(context, "navigator")
        self.robot, self.goals, self.holds, self.fails, self.cancelled = robot, [], False, False, Future()
        names = {NavigateToPose: "navigate_to_pose", Spin: "spin", BackUp: "backup", DriveOnHeading: "drive_on_heading"}
        for action, name in names.items():
            ActionServer(self.node, action, name, partial(self._execute, action), cancel_callback=self._cancel)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self.spin, args=(self._stopping.is_set, math.inf))
        self._thread.start()

    def _cancel(self, _):
        self.cancelled.set_result(True)
        return CancelResponse.ACCEPT

    async def _execute(self, action, handle):
        goal, body = handle.request, self.robot.body
        self.goals.append(goal)
        if self.holds:
            await self.cancelled
        if self.holds or self.fails:
            handle.abort()
            return action.Result()
        if action is NavigateToPose:
            place, turn = goal.pose.pose.position, goal.pose.pose.orientation
            body.pose = Pose(place.x, place.y, 2 * math.atan2(turn.z, turn.w))
        elif action is Spin:
            body.drive(0, goal.target_yaw)
        else:
            body.drive(goal.target.x * (-1 if action is BackUp else 1), 0)
        handle.succeed()
        return action.Result()

    def close(self):
        self._stopping.set()
        self._thread.join()
        super().close()


@pytest.fixture
def navigator(context, robot, start, user):
    with closing(Navigator(context, robot)) as navigator:
        clients = start(motion__mode="nav2", safety__depth_timeout=2.0).nodes["discrete_move"]._nav2._clients
        user.until(lambda: all(client.server_is_ready() for client in clients.values()))
        yield navigator


def test_with_nav2_the_search_hands_over_goals_and_sends_no_velocity(navigator, find, user, robot):
    _, result = user.result(find("bed"), timeout=240)
    assert result.found and BED.distance(*robot.body.pose[:2]) < 1.0 and not robot.commands
    poses = [goal.pose for goal in navigator.goals if isinstance(goal, NavigateToPose.Goal)]
    assert poses and {pose.header.frame_id for pose in poses} == {"odom"}


def test_a_fault_cancels_the_goal_at_nav2(navigator, find, user, robot):
    navigator.holds, handle = True, find("bed")
    user.until(lambda: navigator.goals)
    robot.has_camera = False
    assert "depth is stale" in user.result(handle)[1].reason
    user.until(navigator.cancelled.done)


def test_what_nav2_cannot_do_is_told(navigator, user):
    navigator.fails = True
    _, result = user.result(user.send(DiscreteMove, "discrete_move", movement="backward"))
    assert result.blocked and result.message == "Nav2 did not finish /backup"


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
