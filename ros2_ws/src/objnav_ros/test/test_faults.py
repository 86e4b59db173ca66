"""Faults that take the whole stack to notice. The robot keeps its last command, so only the stack can stop it."""

from dataclasses import replace

import numpy as np
import pytest
from boxworld import Box, room
from graph import assert_stopped

from objnav.exploration.frontiers import FrontierDetector
from objnav.perception.detector import Detector
from objnav_ros.nodes.stack import NODES

pytestmark = pytest.mark.slow

WORKSTATION = [name for name in NODES if name != "discrete_move"]


def test_stale_depth_stops_the_base_and_nothing_moves_until_it_is_back(start, crawl, move, user, robot):
    start()
    handle, robot.has_camera = crawl(), False
    assert_stopped(user, robot, handle, "depth is stale")
    pose = robot.body.pose
    assert_stopped(user, robot, move("left"), "depth is stale")
    assert robot.body.pose == pose
    robot.has_camera = True
    assert user.result(move("left"))[1].success


def test_a_short_gap_in_depth_only_pauses_the_move(start, crawl, user, robot):
    start(safety__patience=60.0)
    result, robot.has_camera = crawl().get_result_async(), False
    user.until(lambda: not any(robot.velocity))
    robot.has_camera = True
    user.until(lambda: any(robot.velocity))
    assert not result.done()


def test_someone_who_steps_in_the_way_is_not_hit(start, crawl, move, user, robot):
    start()
    handle = crawl()
    robot.body.boxes = [*robot.body.boxes, Box(robot.body.pose.x + 0.65, 0.05, robot.body.pose.x + 0.9, 0.4, top=1.7)]
    assert_stopped(user, robot, handle, "obstacle is in the way")
    robot.body.boxes = robot.body.boxes[:-1]
    assert robot.body.collisions == 0 and user.set("discrete_move", "motion.linear_speed", 0.3).successful
    user.until(lambda: user.result(move("forward", distance=1.0))[1].success)


def test_a_low_thing_that_has_dropped_out_of_view_is_not_hit(start, move, user, robot):
    robot.body.boxes = [*room(-2, -2, 6, 2), Box(2.0, -0.2, 2.3, 0.2, top=0.2)]
    start()
    assert_stopped(user, robot, move("forward", distance=3.0), "obstacle is in the way")
    assert robot.body.collisions == 0 and robot.body.pose.x > 1


def test_a_covered_camera_stops_a_drive(start, crawl, user, robot):
    start()
    handle = crawl()
    robot.spoil = lambda seen: replace(seen, depth=np.zeros_like(seen.depth))
    assert_stopped(user, robot, handle, "no valid readings")


def test_a_frozen_camera_stops_the_base_before_the_wall_and_is_named(start, move, user, robot):
    robot.body.boxes, frames = room(-2, -2, 2, 2), []
    robot.real_time, robot.ticks_per_frame = True, 2
    robot.spoil = lambda seen: frames.append(seen) or frames[0]
    start()
    assert_stopped(user, robot, move("forward", distance=3.0), "depth is stale")
    assert robot.body.pose.x < 0.5 and robot.body.collisions == 0
    assert_stopped(user, robot, move("forward"), "the camera is frozen")
    robot.spoil = lambda seen: seen
    user.until(lambda: user.result(move("forward"))[1].success)


def test_a_search_with_black_colour_says_so(start, find, user, robot, diagnostics):
    robot.spoil = lambda seen: replace(seen, rgb=np.zeros_like(seen.rgb))
    start()
    user.until(lambda: "black" in diagnostics("perception"))
    assert "the colour image is black" in user.result(find("bed", max_steps=2))[1].reason


def test_a_crooked_mount_shows_in_diagnostics(start, move, user, robot, diagnostics):
    robot.mount, robot.body.boxes = {"pitch": 0.07}, room(-4, -4, 4, 4)
    start(motion__angular_speed=1.5)
    user.until(lambda: user.result(move("left", angle=3.0))[1].success)
    user.until(lambda: "off by +4.0° in pitch" in diagnostics("mapping"))


@pytest.mark.parametrize("node", NODES)
def test_deactivating_any_node_ends_the_search_and_the_next_one_works(start, find, user, robot, node):
    stack = start(motion__angular_speed=0.02, search__timeout=600.0)
    handle = find("bed")
    user.until(lambda: any(robot.velocity))
    assert user.change(node, "deactivate")
    assert_stopped(user, robot, handle, f"{node} was deactivated")
    assert user.change(node, "activate") and user.set("discrete_move", "motion.angular_speed", 0.5).successful
    user.until(lambda: not stack.nodes["decider"]._preparer.inactive)
    assert "limit of 2 actions" in user.result(find("bed", max_steps=2))[1].reason


@pytest.mark.parametrize(("owner", "step"), [(Detector, "detect"), (FrontierDetector, "detect")])
def test_a_node_that_fails_ends_the_search_and_the_next_one_works(start, find, user, robot, monkeypatch, owner, step):
    start(search__timeout=600.0)
    handle = find("bed")
    user.until(lambda: any(robot.velocity))
    with monkeypatch.context() as patch:
        patch.setattr(owner, step, lambda *_: 1 / 0)
        assert_stopped(user, robot, handle, "failed: division by zero")
    user.until(lambda: "limit of 2 actions" in user.result(find("bed", max_steps=2))[1].reason)


@pytest.mark.parametrize("error", [OSError("no room"), SystemExit("no room")], ids=["error", "exit"])
def test_a_node_whose_halt_fails_too_lives_on(start, find, user, robot, monkeypatch, error):
    def fail(*_):
        raise error

    stack = start()
    handle = find("bed")
    user.until(lambda: any(robot.velocity))
    with monkeypatch.context() as patch:
        patch.setattr(FrontierDetector, "detect", fail)
        patch.setattr(stack.nodes["frontiers"], "halt", lambda _: 1 / 0)
        assert_stopped(user, robot, handle, "frontiers failed: no room")
    user.until(lambda: "limit of 2 actions" in user.result(find("bed", max_steps=2))[1].reason)
    assert not stack.failures


def test_a_thread_that_cannot_go_on_stops_the_base_and_the_whole_stack(start, crawl, user, robot, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    stack = start()
    crawl()
    monkeypatch.setattr(FrontierDetector, "detect", interrupt)
    user.until(lambda: stack.crashed.is_set() and not any(robot.velocity))
    assert "the thread of frontiers has ended" in stack.failures[0]


def test_a_base_that_cannot_move_ends_the_search(start, find, user, robot):
    start()
    robot.traction = 0.0
    assert_stopped(user, robot, find("bed"), "makes no progress")


def test_in_split_mode_a_lost_heartbeat_stops_the_base(start, crawl, move, user, robot):
    start(["discrete_move"], safety__split=True)
    assert_stopped(user, robot, move("left"), "no heartbeat")
    assert not any(command.angular.z for command in robot.commands)
    start(WORKSTATION, safety__split=True)
    handle = crawl()
    assert user.change("decider", "deactivate")
    assert_stopped(user, robot, handle, "no heartbeat")
    assert user.change("decider", "activate") and user.result(move("left"))[1].success
