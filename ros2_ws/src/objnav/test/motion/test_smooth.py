"""Continuous motion: limited acceleration, and less speed beside obstacles and people."""

import numpy as np
import pytest

from objnav import Config
from objnav.core.geometry import Pose
from objnav.motion.controller import Move, Sweep
from objnav.motion.creep import Nearby, speed_limit
from objnav.motion.motion import Status, Velocity
from objnav.motion.pursuit import Pursuit

TICK = 0.05
FAST = Config().changed(["motion.linear_speed=1.5"])
NOTHING = np.empty((0, 2))


def run(motion, obstacles=NOTHING):
    """The velocities that it commands, and the pose at which it ends."""
    pose, velocities = Pose(0.0, 0.0, 0.0), [motion.velocity]
    while motion.status is Status.MOVING:
        motion.notice(Nearby(obstacles))
        velocities.append(velocity := motion.command(pose, len(velocities) * TICK))
        pose = pose.moved(velocity.linear * TICK, velocity.angular * TICK)
    assert motion.status is Status.DONE
    return np.array(velocities), pose


def straight():
    return Pursuit(np.array([(0, 0), (2.0, 0)]), Config())


def test_a_bend_is_driven_without_a_stop_and_within_the_limits_on_acceleration():
    path, limits = np.array([(0, 0), (1, 0), (2, 0.8)]), Config().motion
    velocities, _ = run(Pursuit(path, Config()), obstacles=np.array([(1.0, -1.5)]))
    changes = np.diff(velocities[:-10], axis=0) / TICK
    assert changes[:, 0].max() <= limits.linear_acceleration + 1e-6
    assert np.abs(changes[:, 1]).max() <= limits.angular_acceleration + 1e-6
    assert velocities[20:-30, 0].min() > 0.5 * limits.linear_speed


def test_the_base_slows_beside_a_wall():
    free, slowed = run(straight())[0], run(straight(), np.array([(x, 0.21) for x in np.arange(0, 2, 0.05)]))[0]
    assert free[len(free) // 2, 0] == pytest.approx(0.3) and slowed[len(slowed) // 2, 0] < 0.2


def test_the_speed_limit_falls_to_a_creep_as_a_person_comes_near():
    limits = [speed_limit(np.zeros((1, 2)), Nearby(people=np.array([(0, y)])), Config()) for y in (2.0, 1.0, 0.55)]
    assert limits[0] == 0.3 and 0.1 < limits[1] < 0.25 and limits[2] <= 0.1


@pytest.mark.parametrize("motion", [Move("forward", FAST, 3.0), Pursuit(np.array([(0, 0), (3.0, 0)]), FAST)])
def test_a_fast_base_keeps_to_a_speed_limit_and_still_meets_its_deadline(motion):
    motion.speed_limit = 0.1
    velocities, pose = run(motion)
    assert velocities[:, 0].max() <= 0.1 and pose.x == pytest.approx(3, abs=0.06)


def test_a_sweep_takes_over_from_a_drive_without_a_jolt():
    velocities, pose = run(Sweep(-1.5, Config(), Velocity(0.3, 0.4)))
    assert velocities[1, 0] > 0.2 and pose.yaw == pytest.approx(-1.5, abs=0.06)
    assert velocities[1, 1] == pytest.approx(0.4 - 0.05 * Config().motion.angular_acceleration)
