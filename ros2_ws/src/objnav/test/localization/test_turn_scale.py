"""Odometry whose turns read short or long, as a skid-steered base's do."""

import math

import pytest
from boxworld import BED, Box, Odometry, is_near, two_rooms

from objnav import Config
from objnav.core.geometry import ORIGIN, wrap
from objnav.memory.map_keeper import MapKeeper

HOME = [*two_rooms(), BED, Box(0.2, -1.9, 0.8, -1.3, top=0.9), Box(-1.0, 1.2, 0.4, 2.0, top=2.0)]


def move(keeper, odometry, pose, distance, angle, frames, boxes=HOME):
    """Gives the pose at the end, and the greatest error of the heading on the way, in degrees."""
    worst, weight = 0.0, Config().robot.actions_between(ORIGIN, ORIGIN.moved(distance / frames, angle / frames))
    for _ in range(frames):
        pose = pose.moved(distance / frames, angle / frames)
        view = keeper.place(odometry(boxes, pose), min(weight, 1.0))
        worst = max(worst, abs(wrap(view.base.yaw - pose.yaw)))
    return pose, math.degrees(worst)


def begun(scale):
    keeper, odometry = MapKeeper(Config()), Odometry(turn_scale=scale - 1)
    keeper.place(odometry(HOME, ORIGIN), 1.0)
    return keeper, odometry


@pytest.mark.parametrize("frames", [6, 60], ids=["in lockstep", "at a camera's rate"])
@pytest.mark.parametrize("scale", [0.75, 1.25])
def test_turns_that_read_a_quarter_off_are_learned_in_half_a_turn(scale, frames):
    keeper, odometry = begun(scale)
    pose, worst = move(keeper, odometry, ORIGIN, 0.0, math.pi, frames)
    assert worst < 2.5 and is_near(keeper.home.last_pose, pose, 0.05)
    _, with_nothing_to_match = move(keeper, odometry, pose, 0.0, -math.pi / 2, frames // 2, boxes=[])
    assert with_nothing_to_match < 1.0


def test_the_scale_is_learned_again_on_another_floor():
    keeper, odometry = begun(1.0)
    pose, _ = move(keeper, odometry, ORIGIN, 0.0, math.tau, 12)
    pose, _ = move(keeper, odometry, pose, 1.5, 0.0, 6)
    odometry.turn_scale = -0.25
    pose, _ = move(keeper, odometry, pose, 0.0, math.tau, 12)
    assert keeper.epoch == 0 and is_near(keeper.home.last_pose, pose)


def test_exact_odometry_is_left_as_it_is():
    keeper, odometry = begun(1.0)
    move(keeper, odometry, ORIGIN, 1.0, math.tau, 20)
    assert keeper.correction == ORIGIN
