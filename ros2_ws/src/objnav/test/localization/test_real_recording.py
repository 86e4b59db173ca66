"""Drift and a wrong origin, added to the real lounge. Only depth is used."""

from dataclasses import replace

import numpy as np
import pytest
from boxworld import Odometry, is_near
from scipy.spatial import KDTree

from objnav import Config
from objnav.core.geometry import Pose
from objnav.memory.map_file import load_map, save_map
from objnav.memory.map_keeper import MapKeeper
from objnav.recording.bag import Bag
from objnav.recording.recording import Recording
from objnav.recording.replay import replay
from objnav.recording.topics import find_topics

pytestmark = pytest.mark.slow


@pytest.fixture
def frames(real_data):
    bag, config = Bag(real_data / "lounge"), Config()
    recording = Recording(bag, find_topics(bag, config, None, None, None), config.sensors)
    return [frame.with_value(replace(frame.value, masks={})) for frame in recording]


def mapped(frames, odometry=None, home=None, config=None):
    config = config or Config()
    keeper = MapKeeper(config, home)
    if odometry:
        frames = [frame.with_value(replace(frame.value, pose=odometry.report(frame.value.base))) for frame in frames]
    replay(frames, config, None, keeper)
    return keeper


def test_with_drift_the_map_comes_out_as_without_it(frames):
    def obstacles(keeper):
        snapshot = keeper.home.overview()
        return snapshot.frame.points(snapshot.obstacles)

    def share_in_place(config):
        drifted = obstacles(mapped(frames, Odometry(frames[0].value.base, np.radians(1), 0.02), config=config))
        return np.mean(true.query(drifted)[0] < 0.15)

    true = KDTree(obstacles(mapped(frames)))
    corrected, uncorrected = share_in_place(Config()), share_in_place(Config().changed(["localization.enabled=false"]))
    print(f"obstacles within 0.15 m of the true map's: {corrected:.2f}, and {uncorrected:.2f} without correction")
    assert corrected > 0.9 > uncorrected


@pytest.mark.parametrize("order", [1, -1])
def test_one_half_finds_itself_in_the_other_from_a_wrong_origin(frames, order, tmp_path):
    first, second = (frames[:50], frames[50:])[::order]
    save_map(mapped(first).home, tmp_path / "half.npz")
    keeper = mapped(second, Odometry(Pose(12.0, -7.0, 2.0)), load_map(tmp_path / "half.npz"))
    assert keeper.state == "tracking" and is_near(keeper.home.last_pose, second[-1].value.base, 0.2)
