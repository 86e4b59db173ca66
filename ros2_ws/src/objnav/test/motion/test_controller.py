import math

import numpy as np
import pytest

from objnav import Config
from objnav.geometry import Pose, wrap
from objnav.motion.controller import Move, Status

START = Pose(10.0, -5.0, 3.0)


def run(move, traction=1.0, veer=0.0, period=0.02):
    pose, commands = START, []
    while move.status is Status.MOVING:
        commands.append(velocity := move.command(pose, len(commands) * period))
        pose = pose.moved(
            traction * velocity.linear * period, (traction * velocity.angular + veer * velocity.linear) * period
        )
    return pose, np.array(commands)


@pytest.mark.parametrize("traction", [1.0, 0.6, 1.2])
@pytest.mark.parametrize(
    ("movement", "size", "distance", "angle"),
    [
        ("forward", {}, 0.25, 0),
        ("BACKWARD", {"distance": 1.0}, -1.0, 0),
        ("Left", {}, 0, math.pi / 6),
        ("right", {"angle": 4.0}, 0, -4.0),
        ("stop", {}, 0, 0),
    ],
)
def test_a_move_ends_within_5_mm_and_a_tenth_of_a_degree(movement, size, distance, angle, traction):
    move = Move(movement, Config(), **size)
    pose, commands = run(move, traction)
    wanted = START.moved(distance, angle)
    assert move.status is Status.DONE and not commands[-1].any()
    assert pose.distance_to(wanted) <= 0.005 and abs(wrap(pose.yaw - wanted.yaw)) <= math.radians(0.1)


@pytest.mark.parametrize(("movement", "axis", "top"), [("forward", 0, 0.3), ("left", 1, 0.5)])
def test_speed_ramps_up_to_its_limit_and_down_again(movement, axis, top):
    speeds = run(Move(movement, Config()))[1][:, axis]
    assert speeds.max() == pytest.approx(top) and np.abs(np.diff(speeds, prepend=0)).max() <= 0.21 * top


def test_a_base_that_veers_is_steered_straight():
    pose, _ = run(Move("forward", Config(), distance=2.0), veer=0.1)
    assert abs(wrap(pose.yaw - START.yaw)) < 0.02  # unsteered, it would turn by 0.2


@pytest.mark.parametrize(("traction", "status"), [(0.0, Status.BLOCKED), (0.1, Status.LATE)])
def test_a_base_that_is_held_back_is_stopped(traction, status):
    move = Move("forward", Config())
    _, commands = run(move, traction)
    assert move.status is status and not commands[-1].any()


@pytest.mark.parametrize(
    ("movement", "size", "cause"),
    [("up", {}, "movement 'up'"), ("forward", {"distance": -1}, "distance"), ("left", {"angle": math.nan}, "angle")],
)
def test_a_senseless_move_is_refused(movement, size, cause):
    with pytest.raises(ValueError, match=cause):
        Move(movement, Config(), **size)
