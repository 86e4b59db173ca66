"""Episodes of `val` whose start leaves the camera little free space to see."""

import numpy as np
import pytest

from objnav import Agent, Config
from objnav_sim.evaluation.splits import habitat_episode
from objnav_sim.homes.names import load_home
from objnav_sim.simulator.world import World

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("index", [12, 27], ids=["hemmed in by low beds", "one long frontier, its middle out of reach"])
def test_the_robot_gets_away_from_its_start(index):
    episode = habitat_episode(
        index, "val", None, lambda home: World(load_home(home), Config().robot, (320, 240)), False
    )
    agent = Agent("frontier")
    assert any(np.hypot(*seen.base.position) > 1.5 for seen in episode.play(agent, "oracle"))
