"""What users have stored must open in every later release. The maps are in `mapping/test_memory.py`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from boxworld import Robot, two_rooms

from objnav import Action, Agent, Config
from objnav.core.schema import read_json
from objnav.inference.manifest import load_manifest
from objnav.inference.network import Network
from objnav.methods.policy.manifest import read_policy_manifest
from objnav.methods.sea.atlas import Atlas
from objnav.methods.vlv.explore import VLV
from objnav.perception.backbone import VIEW
from objnav.recording.bag import Bag
from objnav.recording.episode_log import EVENTS
from objnav.recording.recording import observations
from objnav.recording.topics import find_topics
from objnav_sim.evaluation import endurance_summary, report
from objnav_sim.evaluation.results import Results
from objnav_sim.homes.names import load_home

STORED = Path(__file__).parent / "stored"


def test_manifests_of_format_1():
    model, policy = load_manifest(str(STORED / "model-1.yaml")), read_policy_manifest(STORED / "policy-1.yaml")
    assert model.categories == ["bed", "chair", "tv"] and model.input.size == (160, 120)
    assert policy.moves[-2:] == [Action.BACKWARD, Action.FORWARD] and policy.inputs["state"].output == "next_state"


def test_an_atlas_of_format_1_is_saved_again_unchanged(tmp_path):
    read_json(Atlas, STORED / "atlas-1.json").save(tmp_path / "atlas.json")
    assert json.loads((tmp_path / "atlas.json").read_text()) == json.loads((STORED / "atlas-1.json").read_text())


def test_an_atlas_of_the_released_encoder_still_guides_a_search():
    atlas = STORED / "atlas-1-of-installed-encoder.json"
    agent = Agent("sea", Config().changed([f"learned.atlas={atlas}", "search.max_steps=14"]))
    Robot(two_rooms()).search(agent, "bed")
    assert "through place" in agent.decisions[-2].offer.reason


@pytest.mark.parametrize("sample", ["log-1.mcap", "log-1-of-0.2.0.mcap"])
def test_an_episode_log_of_format_1(sample):
    bag, config = Bag(STORED / sample), Config()
    frames = [frame.value for frame in observations(bag, find_topics(bag, config, None, None, None), config.sensors)]
    assert [frame.base.yaw for frame in frames] == pytest.approx([-0.2, -0.5, -0.8]) and frames[0].rgb.max() > 200
    events = [json.loads(message.data)["event"] for _, message in bag.messages([EVENTS])]
    assert events == ["goal", "decision", "decision", "decision", "outcome"]


def test_results_of_format_1_make_a_report(tmp_path):
    shutil.copy(STORED / "episodes-1.jsonl", tmp_path / "episodes.jsonl")
    results = Results(tmp_path)
    assert "skillfusion on test" in report.summary(results.records) and "wrong object" in report.html(results)


def test_endurance_results_of_format_1_are_summed_up():
    assert "in 1 homes" in endurance_summary.summary(Results(STORED, "lives-1.jsonl").records)


def test_a_scanned_home_of_format_1():
    home = load_home(str(STORED / "home-1"))
    assert home.categories == ["bed"] and home.boxes[0].centre == pytest.approx([3.4, 0.7, 0.25], abs=1e-3)
    assert home.has_baked_light and home.floor.area == pytest.approx(12, rel=0.03)


@pytest.mark.slow
def test_a_checkpoint_of_format_1_exports_the_network_of_format_1(command, tmp_path):
    (tmp_path / "vlv").mkdir()
    shutil.copy(STORED / "checkpoint-1.pt", tmp_path / "vlv" / "checkpoint.pt")
    settings = [f"--set={each}" for each in ("homes=1", "trials=2", "width=2", "batch=16", "steps=16")]
    assert command("train", "vlv", *settings, "--out", tmp_path)[0] == 0
    old, new = (
        Network(VLV, path).run(features=np.ones(VIEW))[0] for path in (STORED / "network-1.onnx", tmp_path / "vlv.onnx")
    )
    assert old == pytest.approx(new, abs=1e-5)
