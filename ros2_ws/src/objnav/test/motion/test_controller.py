import copy
import math
from collections import deque

import numpy as np
import pytest

from objnav import Config
from objnav.core.geometry import Pose, wrap
from objnav.motion.controller import Move
from objnav.motion.motion import Status

START = Pose(10.0, -5.0, 3.0)


def run(move, traction=1.0, veer=0.0, period=0.02):
    pose, commands = START, []
    while move.status is Status.MOVING:
        commands.append(velocity := move.command(pose, len(commands) * period))
        pose = pose.moved(
            traction * velocity.linear * period, (traction * velocity.angular + veer * velocity.linear) * period
        )
    return pose, np.array(commands)


@pytest.mark.parametrize("traction", [1.0, 0.6, 0.25, 1.2])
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


@pytest.mark.parametrize(("movement", "axis", "top"), [("forward", 0, 0.3), ("left", 1, 1.0)])
def test_speed_ramps_up_to_its_limit_and_down_again(movement, axis, top):
    speeds = run(Move(movement, Config()))[1][:, axis]
    assert speeds.max() == pytest.approx(top) and np.abs(np.diff(speeds, prepend=0)).max() <= 0.21 * top


class SloppyBase:
    """Answers late, smoothly or not, and ignores small commands or takes its dead band off all of them."""

    def __init__(self, dead_band, delay=0.1, inertia=0.0, subtracts=False):
        self.pose, self.time, self._speeds = START, 0.0, np.zeros(2)
        self._queue = deque([np.zeros(2)] * round(delay / 0.01))
        self._dead_band, self._inertia, self._subtracts = np.array(dead_band), inertia, subtracts

    def run(self, move):
        while move.status is Status.MOVING:
            command = np.array(move.command(self.pose, self.time))
            for _ in range(5):  # odometry at 20 Hz
                self.tick(command)
        return move.status

    def tick(self, command):
        self._queue.append(command)
        heard = self._queue.popleft()
        wanted = (heard - np.sign(heard) * self._dead_band * self._subtracts) * (np.abs(heard) >= self._dead_band)
        self._speeds += (wanted - self._speeds) * 0.01 / (self._inertia + 0.01)
        self.pose, self.time = self.pose.moved(*(self._speeds * 0.01)), self.time + 0.01


@pytest.mark.parametrize("dead_band", [(0, 0), (0.01, 0.03), (0.03, 0.1), (0.05, 0.2)])
@pytest.mark.parametrize("kind", [{}, {"delay": 0, "inertia": 0.1}, {"inertia": 0.05, "subtracts": True}], ids=str)
def test_back_to_back_moves_stay_exact_on_a_base_with_lag_and_a_dead_band(dead_band, kind):
    base = SloppyBase(dead_band, **kind)
    for movement, size in [
        *(("left", angle) for angle in (math.pi / 6, math.pi, 0.02, 1.234)),
        *(("forward", distance) for distance in (0.25, 0.012, 1.0)),
        ("right", 1.5 * math.pi),
        ("backward", 0.333),
    ]:
        move = Move(movement, Config(), size, size)
        wanted = base.pose.moved(move.distance, move.angle)
        assert base.run(move) is Status.DONE
        resting = copy.deepcopy(base)
        for _ in range(100):
            resting.tick(np.zeros(2))
        assert resting.pose.distance_to(wanted) <= 0.005
        assert abs(wrap(resting.pose.yaw - wanted.yaw)) <= math.radians(0.1)


def test_a_long_move_at_a_quarter_of_the_speed_is_in_time():
    run(move := Move("forward", Config(), distance=10.0), traction=0.25, period=0.05)
    assert move.status is Status.DONE


def test_a_jump_of_the_odometry_ends_the_move():
    move = Move("forward", Config(), distance=2.0)
    assert any(move.command(START, 0.0))
    assert not any(move.command(Pose(0, 0, 0), 0.05)) and move.status is Status.JUMPED


def test_a_base_that_veers_is_steered_straight():
    pose, _ = run(Move("forward", Config(), distance=2.0), veer=0.1)
    assert abs(wrap(pose.yaw - START.yaw)) < 0.02  # unsteered, it would turn by 0.2


@pytest.mark.parametrize(("traction", "status"), [(0.0, Status.BLOCKED), (0.1, Status.LATE)])
def test_a_base_that_is_held_back_is_stopped(traction, status):
    move = Move("forward", Config(), distance=3.0)
    _, commands = run(move, traction)
    assert move.status is status and not commands[-1].any()


@pytest.mark.parametrize(
    ("movement", "size", "cause"),
    [("up", {}, "movement 'up'"), ("forward", {"distance": -1}, "distance"), ("left", {"angle": math.nan}, "angle")],
)
def test_a_senseless_move_is_refused(movement, size, cause):
    with pytest.raises(ValueError, match=cause):
        Move(movement, Config(), **size)
