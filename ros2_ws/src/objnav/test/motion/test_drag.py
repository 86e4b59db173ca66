from collections import deque

import numpy as np
import pytest

from objnav import Config
from objnav.core.action import Action
from objnav.core.geometry import Pose
from objnav.core.stamped import Stamped
from objnav.mapping.snapshot import Surroundings
from objnav.motion.command import MotionCommand
from objnav.pipeline.motion_stage import MotionStage
from objnav.sensors.transforms import planar_values

PERIOD = 0.05


def drive(respond, settings=(), delay=1, people=lambda x: ()):
    """Follows 4 m of path, which is renewed twice a second. `respond` gives the speed for a command at a place."""
    config = Config().changed(settings)
    stage, x, commands = MotionStage(config, needs_depth=False), 0.0, deque([0.0] * delay)
    for tick in range(1, 2000):
        stamp, now = round(tick * PERIOD * 1e9), tick * PERIOD
        seen = Surroundings(np.empty((0, 2)), False, np.reshape(people(x), (-1, 2)))
        stage.add_surroundings(Stamped(seen, stamp, ""), now)
        output = stage.add_odometry(stamp, planar_values(Pose(x, 0.0, 0.0)), now)
        if output.result:
            return output.result, x
        if tick % 10 == 1 and x < 3.5:
            path = Stamped(np.array([(0.0, 0.0), (4.0 - x, 0.0)]), stamp, "")
            stage.start(stage.prepare(MotionCommand(Action.FORWARD, path=path), config), now)
        commands.append(output.velocity.linear if output.velocity else 0.0)
        x += PERIOD * respond(commands.popleft(), x)
    raise AssertionError("the motion never ended")


def slowed(command, x):
    return min(command, 0.04) if x > 1.5 else command


def walker(x):
    return [(0.3, 0.15)] if 1.48 < x < 2.2 else []


def test_a_base_that_pushes_a_slow_walker_along_is_stopped():
    result, x = drive(slowed, people=walker)
    assert result.blocked and "holds the base back" in result.message and 1.5 < x < 1.7


def test_the_guard_can_be_turned_off():
    assert drive(slowed, ["safety.least_speed_share=0"], people=walker)[0].success


@pytest.mark.parametrize(
    ("respond", "delay"),
    [(lambda command, x: min(command, 0.1), 1), (lambda command, x: 0.4 * command, 1), (lambda command, x: command, 6)],
    ids=["limited", "weak", "late"],
)
def test_a_base_that_is_slow_by_nature_may_pass_someone(respond, delay):
    assert drive(respond, delay=delay, people=walker)[0].success


@pytest.mark.parametrize("share", [0.5, 0.25])
def test_a_base_that_a_carpet_slows_has_hit_nothing(share):
    def respond(command, x):
        return command * (share if x > 1.0 else 1.0)

    assert drive(respond)[0].success and drive(respond, people=walker)[0].success
