"""Clocks that jump, and bases that back off by reflex or are driven by another controller."""

import math

import numpy as np
import pytest

from objnav import Config
from objnav.core.geometry import Pose
from objnav.motion.controller import Move
from objnav.motion.delegated import Delegated
from objnav.motion.motion import Status
from objnav.motion.overshoot import Overshoot
from objnav.motion.pursuit import Pursuit

PERIOD = 0.05
MOTIONS = {
    "step": lambda: Move("forward", Config(), distance=1.0),
    "turn": lambda: Move("left", Config(), angle=3.0),
    "path": lambda: Pursuit(np.array([(0, 0), (1.0, 0)]), Config()),
}


@pytest.mark.parametrize("jump", [-3600.0, -5.0, -0.06, 3.0, 3600.0])
@pytest.mark.parametrize("kind", MOTIONS)
def test_any_jump_in_time_stops_the_base_at_once(kind, jump):
    motion, pose = MOTIONS[kind](), Pose(0, 0, 0)
    for tick in range(10):
        velocity = motion.command(pose, 5000 + tick * PERIOD)
        pose = pose.moved(velocity.linear * PERIOD, velocity.angular * PERIOD)
    assert any(velocity)
    assert not any(motion.command(pose, 5000 + 10 * PERIOD + jump)) and motion.status is Status.CLOCK_JUMPED


def test_a_gap_in_the_odometry_is_no_jump_if_the_steady_clock_agrees():
    move = MOTIONS["step"]()
    move.command(Pose(0, 0, 0), 100.0, now=7.0)
    move.pause()
    assert any(move.command(Pose(0, 0, 0), 101.8, now=8.8))
    move.pause()
    move.observe(Pose(0, 0, 0), 103.6, now=8.9)
    assert move.status is Status.CLOCK_JUMPED


@pytest.mark.parametrize(("kind", "wall"), [("step", 0.4), ("path", 0.4), ("step", 0.98), ("step", 0.995)])
def test_a_base_that_backs_off_by_reflex_hits_an_obstacle_once(kind, wall):
    motion, x, reflex, hits = MOTIONS[kind](), 0.0, 0, 0
    for tick in range(1000):
        speed = motion.command(Pose(x, 0, 0), tick * PERIOD).linear
        if motion.status is not Status.MOVING:
            break
        x, reflex = x + (-0.14 if reflex else speed) * PERIOD, max(0, reflex - 1)
        if x > wall:
            x, reflex, hits = wall, 7, hits + 1
    assert (hits, motion.status) == (1, Status.BLOCKED)


def watch(motion, poses, arrives_at=None):
    for tick, pose in enumerate(poses):
        assert not any(motion.command(pose, tick * PERIOD))
        if tick == arrives_at:
            motion.arrived()
        if motion.status is not Status.MOVING:
            break
    return motion.status


@pytest.mark.parametrize("kind", MOTIONS)
def test_success_from_another_controller_that_has_not_moved_the_base_is_not_believed(kind):
    assert watch(Delegated(MOTIONS[kind](), Config()), [Pose(0, 0, 0)] * 20, arrives_at=3) is Status.FELL_SHORT


def test_another_controller_may_plan_turn_and_stop_short_by_its_tolerance():
    poses = [Pose(0, 0, 2.0)] * 30 + [Pose(0, 0, yaw) for yaw in np.linspace(2, 0, 80)]
    poses += [Pose(x, 0, 0) for x in np.linspace(0, 0.75, 80)] + [Pose(0.75, 0, 0)] * 10
    assert watch(Delegated(MOTIONS["path"](), Config()), poses, arrives_at=190) is Status.DONE


@pytest.mark.parametrize("swing", [(0.1, 0.0), (0.0, 0.4)], ids=["to and fro", "left and right"])
def test_another_controller_that_only_dithers_is_blocked_long_before_the_deadline(swing):
    poses = [Pose(swing[0] * share, 0, swing[1] * share) for share in np.sin(np.arange(100) / 3)]
    assert watch(Delegated(MOTIONS["path"](), Config()), poses) is Status.BLOCKED


@pytest.mark.parametrize(("movement", "target"), [("left", math.pi / 6), ("forward", 0.25)])
def test_another_controller_that_overshoots_is_soon_asked_for_that_much_less(movement, target):
    overshoot, errors = Overshoot(), []
    for _ in range(6):
        motion = Delegated(Move(movement, Config()), Config(), overshoot)
        amount, speed = motion.request()
        end = amount + (0.5 * speed or 0.12)
        poses = [Pose(way, 0, 0) if speed else Pose(0, 0, way) for way in np.linspace(0, end, 30)]
        assert watch(motion, poses + poses[-1:] * 30, arrives_at=29) is Status.DONE
        errors.append(end - target)
    assert errors[0] > 0.05 and abs(errors[-1]) < 0.01
