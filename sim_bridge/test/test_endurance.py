"""The endurance run, in two bare rooms that are quick to draw."""

import json

import numpy as np
import pytest

from objnav import Config
from objnav.core.geometry import Pose
from objnav_sim.evaluation import endurance
from objnav_sim.evaluation.endurance_summary import summary
from objnav_sim.evaluation.job import EnduranceJob
from objnav_sim.evaluation.splits import HOMES
from objnav_sim.simulator import flaws


@pytest.fixture
def life(tmp_path, monkeypatch):
    layers = np.zeros((16, 70, 110), bool)
    layers[0, 5:65, 5:105] = True
    layers[0, 5:22, 86:105], layers[1, 5:17, 91:105] = False, True
    layers[0, 43:65, 5:40], layers[2, 48:65, 5:35] = False, True
    np.savez(tmp_path / "floors.npz", one=layers)
    monkeypatch.setattr(flaws, "CHANCES", {"stairwell": 1.0})
    monkeypatch.setattr(endurance, "_ONSET", (1.0, 1.0))  # during a move; between two, a short outage is waited out
    monkeypatch.setattr(endurance, "_OUTAGE", (4.0, 4.0))
    monkeypatch.setattr(endurance, "_DISTURBED", 0.0)
    job = EnduranceJob(Config(), size=(96, 72), map_file=str(tmp_path / "floors.npz"), inference_time=0.5)
    return endurance.Life(job, 0, tmp_path / "map.npz")


@pytest.mark.slow
def test_each_fault_ends_its_search_and_the_next_goal_is_found(life, tmp_path):
    assert life.seek()["success"]
    for kind, code in {"no depth": "fault", "no odometry": "fault", "restart": "interrupted"}.items():
        search = life.seek(kind)
        assert (search["fault"], search["code"]) == (kind, code) and search["blind_metres"] < 0.25
    assert (tmp_path / "map.npz").exists() and life.world.trip.odometry == Pose(0.0, 0.0, 0.0)
    assert life.robot.pipeline.mapping.keeper.state == "locating"
    assert life.seek()["success"]
    assert "2 of 2" in summary([json.loads(json.dumps(life.record()))])


@pytest.mark.slow
def test_a_base_that_stands_with_a_goal_counts_as_hung(life, monkeypatch):
    monkeypatch.setattr(endurance, "_HANG", 3.0)
    monkeypatch.setattr(life.robot.pipeline.decision, "_decide", lambda now: life.robot.pipeline.decision.watch(0.0))
    assert life.seek()["code"] == "hung"


@pytest.mark.slow
def test_the_command_sums_up_a_run_and_does_not_repeat_it(command, tmp_path):
    words = "endure", "--kilometres", 0.001, "--homes", 1, "--size", 64, 48, "--set", "search.max_steps=15"
    code, out, _ = command(*words, "--out", tmp_path)
    assert code == 0 and "in 1 homes" in out and len(list(tmp_path.glob("pictures/*.png"))) == 1
    assert command(*words, "--out", tmp_path)[1] == out


@pytest.mark.parametrize("words", [("--kilometres", "nan"), ("--homes", "0"), ("--set", "search.method=none")])
def test_bad_arguments_are_refused_before_anything_is_written(command, tmp_path, words):
    assert command("endure", *words, "--out", tmp_path / "out")[0] == 2 and not (tmp_path / "out").exists()


def test_the_holdout_shares_no_home_with_another_split():
    assert set(HOMES["holdout"]).isdisjoint(name for split in HOMES.keys() - {"holdout"} for name in HOMES[split])
