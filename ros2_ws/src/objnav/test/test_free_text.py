"""Searches with a detector and a verifier, both real ONNX models that go by paint."""

import json
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest
from boxworld import BED, Box, Robot, observe, room, two_rooms
from paint_verifier import PAINTS, see

from objnav import Agent, Config
from objnav.core.errors import InputError, SetupError
from objnav.perception.image_text import ImageTextModel
from objnav.perception.phrase_match import PhraseMatcher

WASHER = Box(6.3, -1.6, 6.9, -1.0, top=0.85, category="washing machine")
DESK = Box(1.2, -1.9, 2.8, -0.9, top=0.55, category="desk")


def agent_with(manifest, *settings, method=None):
    return Agent(method, Config().changed([f"perception.model={manifest}", "search.max_steps=200", *settings]))


def search(agent, boxes, text, look=see):
    robot = Robot(boxes)
    agent.reset(text=text)
    while (action := agent.act(look(boxes, robot.pose))).value != "stop":
        robot.drive(*action.motion(agent.config.robot.step, agent.config.robot.turn))
    return agent.outcome, robot.pose


@pytest.fixture(scope="module")
def washer_found(verified_manifest):
    agent = agent_with(verified_manifest)
    return agent, *search(agent, [*two_rooms(), DESK, WASHER], "Find the washing machines")


def test_a_thing_that_the_detector_does_not_know_is_found_with_proof(washer_found):
    agent, outcome, pose = washer_found
    assert outcome.found and outcome.code == "found" and WASHER.distance(pose.x, pose.y) <= 1.0
    assert outcome.confidence > 0.6 and outcome.object_id == agent.where("washing machine")[0].id
    rows, columns, _ = outcome.picture.shape
    assert outcome.picture[rows // 2, columns // 2] == pytest.approx(PAINTS["washing machine"], abs=12)


@pytest.mark.parametrize("without", ["", ",whole_view,far_view"])
def test_the_robot_goes_round_a_thing_whose_side_tells_too_little(verified_manifest, monkeypatch, without):
    body = Box(2.0, -0.3, 2.6, 0.3, top=0.85)
    back, log_odds = replace(body, x0=2.05, y0=0.3, y1=0.31, category="washing machine"), PhraseMatcher.log_odds
    monkeypatch.setattr(PhraseMatcher, "log_odds", lambda *given: np.maximum(log_odds(*given), -3.5))
    agent = agent_with(verified_manifest, f"search.without=explore,second_look,peek,look_down,tight_passage{without}")
    boxes = [*room(-1, -1, 4, 2.5), body, back]
    outcome, _ = search(agent, boxes, "washing machine", lambda *given: replace(see(*given), masks={}))
    assert outcome.found == (not without)


def test_a_stored_map_answers_a_phrase_that_no_one_had_asked(washer_found, tmp_path, command):
    washer_found[0].save_map(path := tmp_path / "map.npz")
    (desk,) = json.loads(command("where", "a", "desk", "--map", path, "--json", "--pictures", tmp_path)[1])
    assert list(desk) == ["id", "label", "x", "y", "z", "confidence", "room"]
    assert DESK.distance(desk["x"], desk["y"]) == 0 and (tmp_path / f"{desk['id']}.jpg").is_file()
    assert command("where", "piano", "--map", path, "--json")[:2] == (0, "[]\n")
    assert "washing machine" in command("objects", "--map", path)[1]
    code, _, error = command("where", "desk", "--map", tmp_path / "none.npz")
    assert code == 2 and "there is no map" in error


def test_a_colour_passes_the_other_chair_by(verified_manifest):
    blue, red = Box(1.5, -0.3, 2.0, 0.2, top=0.9, category="blue chair"), replace(WASHER, category="red chair")
    outcome, pose = search(agent_with(verified_manifest), [*two_rooms(), blue, red], "the red chair")
    assert outcome.found and red.distance(pose.x, pose.y) <= 1.0


@pytest.mark.parametrize(("verifier", "reached"), [("", BED), ("none", DESK)])
def test_the_verifier_rejects_a_mistake_that_the_detector_repeats(verified_manifest, verifier, reached):
    agent = agent_with(verified_manifest, f"perception.verifier={verifier}")
    outcome, pose = search(agent, [*two_rooms(), DESK, BED], "bed")
    assert outcome.found and reached.distance(pose.x, pose.y) <= 1.0


def test_what_is_not_in_the_home_is_not_found(verified_manifest):
    outcome, _ = search(agent_with(verified_manifest), [*room(-1, -2, 3, 2), DESK], "a piano")
    assert (outcome.found, outcome.code, outcome.object_id) == (False, "not_found", None)


def test_a_best_guess_is_unsure(verified_manifest):
    agent = agent_with(verified_manifest, "search.min_confidence=1")
    outcome, pose = search(agent, [*room(-1, -2, 3, 2), DESK], "the desk")
    assert (outcome.found, outcome.code) == (False, "unsure") and outcome.has_stopped_at_object
    assert DESK.distance(pose.x, pose.y) <= 1.0 and DESK.distance(*outcome.position) == 0
    assert outcome.object_id and 0.5 < outcome.confidence < 1


def test_masks_and_plain_manifests_load_no_second_model(paint_manifest, monkeypatch):
    monkeypatch.setattr(ImageTextModel, "__init__", lambda *_: sys.exit("a second model was loaded"))
    for agent, look in ((Agent(), observe), (agent_with(paint_manifest), lambda *a: replace(observe(*a), masks=None))):
        assert search(agent, [*two_rooms(), BED], "find the bed", look)[0].found
        assert [found.label for found in agent.objects()] == ["bed"]


def test_masks_get_a_verifier_if_they_ask_for_one(verified_manifest):
    def look(boxes, pose):
        masks = observe(boxes, pose, (320, 240)).masks
        return replace(see(boxes, pose), masks={"bed": masks["bed"] | masks["desk"]})

    agent = Agent(config=Config().changed([f"perception.verifier={verified_manifest.with_name('verifier.yaml')}"]))
    outcome, pose = search(agent, [*two_rooms(), DESK, BED], "bed", look)
    assert outcome.found and BED.distance(pose.x, pose.y) <= 1.0


def test_a_phrase_is_refused_with_the_reason_where_it_cannot_be_sought(paint_manifest, verified_manifest):
    with pytest.raises(InputError, match=r"'red chair' is no class.*perception\.verifier"):
        agent_with(paint_manifest).reset(text="the red chair")
    with pytest.raises(InputError, match="use the method default"):
        agent_with(verified_manifest, method="frontier").reset(text="a wardrobe")
    agent = agent_with(verified_manifest)
    with pytest.raises(InputError, match="unknown goal"):
        agent.reset("wardrobe")
    with pytest.raises(InputError, match="not both"):
        agent.reset("bed", text="bed")
    agent.reset(text="wardrobe")
    with pytest.raises(InputError, match="no rgb"):
        agent.act(replace(observe(two_rooms()), rgb=None))


def test_without_the_verifier_s_files_the_detector_works_alone(verified_manifest, tmp_path, caplog):
    manifest = shutil.copytree(verified_manifest.parent, tmp_path / "copy") / verified_manifest.name
    manifest.with_name("text.onnx").unlink()
    assert search(agent_with(manifest), [*two_rooms(), BED], "bed")[0].found
    assert "finds are not checked" in caplog.text
    with pytest.raises(SetupError, match=r"text\.onnx is missing"):
        agent_with(manifest, f"perception.verifier={manifest.with_name('verifier.yaml')}").reset(text="wardrobe")
