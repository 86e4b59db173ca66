"""The helper with which users test their own bags, on ours. It needs no launch_testing."""

import json
import os
import re
from collections import Counter
from pathlib import Path

import pytest
from played_bags import BAGS, assert_mapped
from real_data import NO_REAL_DATA

from objnav.core.categories import GOALS
from objnav_ros.testing import play_bag

pytestmark = pytest.mark.slow


@pytest.mark.alone
def test_the_manuals_example_passes(monkeypatch):
    manual, example = (Path(__file__).parents[2] / "docs" / "testing.md").read_text(), {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], example)
    monkeypatch.chdir(BAGS["simulated"].path.parent)
    example["test_the_living_room_is_mapped"]()


@pytest.mark.alone
def test_a_real_bag_played_into_the_stack_is_mapped_as_replay_maps_it(command, tmp_path):
    bag, environment = BAGS["lounge"], dict(os.environ)
    if not bag.path.exists():
        pytest.skip(NO_REAL_DATA)
    with play_bag(bag.path, rate=bag.rate) as home:
        live = assert_mapped(bag, home)
    assert os.environ == environment
    assert command("replay", bag.path, "--out", tmp_path)[0] == 0
    replayed = Counter(found["category"] for found in json.loads((tmp_path / "objects.json").read_text()))
    print(f"live: {dict(live)}; replay: {dict(replayed)}")
    assert all(abs(live[category] - replayed[category]) <= 2 for category in GOALS)


def test_the_robots_own_settings_serve_and_its_stored_map_is_left_alone(command, tmp_path, paint_manifest):
    bag, stored, settings = BAGS["simulated"], tmp_path / "map.npz", tmp_path / "robot.yaml"
    parameters = {"perception": {"model": str(paint_manifest)}, "topics": {"depth": "an/other/topic"}}
    settings.write_text(json.dumps(parameters))
    assert command("replay", bag.path, "--out", tmp_path, "--config", settings)[0] == 0
    before = stored.read_bytes()
    settings.write_text(json.dumps({"/**": {"ros__parameters": parameters | {"mapping": {"file": str(stored)}}}}))
    with play_bag(bag.path, config=settings) as home:
        assert home.free_area > 3
        home.save_map()
    assert stored.read_bytes() == before


def test_a_bag_that_cannot_be_played_fails_the_test(tmp_path, paint_manifest):
    (settings := tmp_path / "robot.yaml").write_text(json.dumps({"perception": {"model": str(paint_manifest)}}))
    with pytest.raises(RuntimeError, match="player exited with code 2"), play_bag(tmp_path / "none", config=settings):
        pass
