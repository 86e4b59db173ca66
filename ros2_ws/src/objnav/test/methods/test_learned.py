import shutil
from dataclasses import replace
from importlib.resources import files
from itertools import pairwise

import numpy as np
import onnx
import pytest
from boxworld import BED, Box, Robot, observe, room, two_rooms

from objnav import Action, Agent, Config
from objnav.core.categories import LANDMARKS, goal_index
from objnav.core.errors import SetupError
from objnav.core.geometry import Pose
from objnav.exploration.frontiers import Frontier
from objnav.inference.network import Network
from objnav.methods.fse.explore import candidates, context_inputs
from objnav.methods.map_image import SIDE, map_image, pixels
from objnav.methods.skillfusion.senses import Choice, Head
from objnav.methods.skilltron.poni import best_frontier

WEIGHTS = files("objnav_models") / "weights"
LEARNED = {"skillfusion": "rl_explore", "skilltron": "poni", "fse": "fse"}


def agent_with(method, *settings):
    return Agent(method, Config().changed(settings))


def frontier(x, y, distance=1.0, area=1.0):
    return Frontier(np.array([[x, y]]), np.array([x, y]), distance, 0.0, area)


@pytest.fixture
def policy(monkeypatch):
    """Makes the recurrent network prefer one choice in every head. Gives the states that it was run on."""

    def prefer(choice, value, reach_value=1e3):
        states, run = [], Network.run

        def biased(self, **inputs):
            if "state" not in inputs:
                return run(self, **inputs)
            logits, values, state = run(self, **inputs)
            states.append((inputs["state"], state))
            logits[:, choice], values[Head.EXPLORE], values[Head.GOAL_REACHER] = 1e3, value, reach_value
            return [logits, values, state]

        monkeypatch.setattr(Network, "run", biased)
        return states

    return prefer


@pytest.mark.parametrize(
    ("method", "size"), [("skillfusion", (212, 120)), ("skilltron", (160, 120)), ("fse", (160, 120))]
)
@pytest.mark.slow
def test_each_method_finds_the_bed_from_depth_and_masks_with_its_learned_skill(method, size):
    agent, robot = Agent(method), Robot([*two_rooms(), BED])
    outcome = robot.search(agent, "bed", see=lambda boxes, pose: observe(boxes, pose, size))
    assert outcome.found and BED.distance(*robot.pose[:2]) < 1.0 and robot.collisions == 0
    assert set(LEARNED.values()) & {decision.skill for decision in agent.decisions}
    assert any(LEARNED[method] in decision.scores for decision in agent.decisions)


@pytest.mark.parametrize("method", LEARNED)
def test_a_closed_room_is_given_up(method):
    agent = Agent(method)
    assert "nothing is left" in Robot(room(-2.5, -2, 2.5, 2)).search(agent, "bed").reason
    assert len(agent.decisions) < 150


def test_a_policy_that_always_drives_on_is_held_by_the_collision_guard(policy):
    policy(Choice.FORWARD, 1e3)
    agent, robot = agent_with("skillfusion", "search.without=explore", "search.max_steps=60"), Robot(two_rooms())
    robot.search(agent, "bed")
    actions = [decision.offer.action for decision in agent.decisions]
    assert actions.count(Action.FORWARD) > 10 and {Action.LEFT, Action.RIGHT} & {*actions} and robot.collisions == 0


@pytest.mark.parametrize(("method", "other"), [("skillfusion", "explore"), ("skilltron", "poni")])
def test_the_critic_decides_who_explores_and_the_state_advances_whoever_acts(policy, method, other):
    for value, skill in ((1e3, "rl_explore"), (-1e3, other)):
        states, agent = policy(Choice.FORWARD, value), agent_with(method, "search.max_steps=8")
        Robot(room(-1, -6, 12, 6)).search(agent, "bed")
        assert {decision.skill for decision in agent.decisions[:-1]} == {skill} and len(states) == 8
        assert all((a[1] == b[0]).all() and (b[0] != b[1]).any() for a, b in pairwise(states))


def test_the_learned_reacher_acts_until_the_goal_is_on_the_filtered_map(policy):
    policy(Choice.FORWARD, 0.0)
    agent = agent_with("skillfusion", "learned.map_erosion=0")
    Robot([*room(-1, -2, 5, 2), Box(3, -0.5, 4, 0.5, top=0.6, category="bed")]).search(agent, "bed")
    assert [decision.skill for decision in agent.decisions[:4]] == ["rl_reach", "rl_reach", "reach", "reach"]


@pytest.mark.parametrize(("value", "skills"), [(1e3, {"rl_reach"}), (-1e3, {"explore", "rl_explore"})])
def test_the_learned_reacher_is_scored_by_its_critic(policy, value, skills):
    policy(Choice.FORWARD, 0.0, value)
    agent = Agent("skillfusion")
    agent.reset("bed")
    agent.act(observe([*room(-1, -2, 9, 2), Box(3, -0.5, 4, 0.5, top=0.6, category="bed")]))
    assert "rl_reach" in agent.decisions[0].scores and agent.decisions[0].skill in skills


@pytest.mark.parametrize(("depth", "is_mapped"), [(0.02, False), (1.0, True)])
def test_a_mask_on_a_wall_does_not_survive_the_erosion(policy, depth, is_mapped):
    policy(Choice.FORWARD, 0.0)
    agent = agent_with("skillfusion", "search.max_steps=9")
    Robot([*room(-1, -2, 2 + depth, 2), Box(2, -0.5, 2 + depth, 0.5, top=0.5, category="bed")]).search(agent, "bed")
    assert bool({"reach", "stop"} & {decision.skill for decision in agent.decisions}) == is_mapped


@pytest.mark.parametrize("not_sure", [True, False])
def test_what_the_network_rejects_from_near_is_not_stopped_at_although_it_is_on_the_map(policy, not_sure):
    policy(Choice.NOT_SURE, 0.0)
    agent = agent_with("skillfusion", f"learned.not_sure={not_sure}", "learned.map_erosion=0")
    agent.reset("bed")
    for _ in range(4):
        agent.act(observe([*room(-1, -2, 5, 2), Box(0.8, -0.5, 2, 0.5, top=0.5, category="bed")]))
    assert (agent.outcome is None) == not_sure


@pytest.mark.parametrize("method", ["skillfusion", "skilltron"])
def test_the_recurrent_network_uses_colour_and_still_runs_without_it(policy, method):
    states, seen = policy(Choice.FORWARD, 0.0), observe([*two_rooms(), Box(2, -1, 2.5, 0, top=0.9, category="chair")])
    for observation in (seen, replace(seen, rgb=None)):
        agent = Agent(method)
        agent.reset("bed")
        assert agent.act(observation) is not Action.STOP
    assert not np.allclose(states[0][1], states[1][1], atol=1e-3)


@pytest.mark.parametrize(("choice", "reaches"), [(Choice.NOT_SURE, False), (Choice.STOP, True)])
def test_not_sure_hands_back_to_exploring_and_no_stop_is_made_from_afar(policy, choice, reaches):
    policy(choice, 0.0)
    agent = Agent("skillfusion")
    agent.reset("bed")
    assert agent.act(observe([*room(-1, -2, 5, 2), Box(3, -0.5, 4, 0.5, top=0.6, category="bed")])) is not Action.STOP
    assert ("rl_reach" in agent.decisions[0].scores) == reaches


def test_the_learned_skills_alone_reach_an_object():
    bed = Box(3, 0.5, 4.5, 1.9, top=0.6, category="bed")
    agent, robot = agent_with("skillfusion", "search.without=stop,reach,explore"), Robot([*room(-1, -2, 5, 2), bed])
    assert robot.search(agent, "bed").found and bed.distance(*robot.pose[:2]) < 1.0
    assert agent.decisions[-1].skill == "rl_reach" and bed.distance(*agent.outcome.position) < 0.2


def test_missing_and_mismatched_weights_are_errors(tmp_path):
    settings = f"learned.weights={tmp_path}"
    with pytest.raises(SetupError, match=r"no fse\.onnx.*objnav train fse"):
        agent_with("fse", settings)
    (tmp_path / "skillfusion.onnx").write_bytes(b"half a download")
    with pytest.raises(ValueError, match="not a usable ONNX model"):
        agent_with("skillfusion", settings)
    shutil.copy(WEIGHTS / "poni.onnx", tmp_path / "fse.onnx")
    with pytest.raises(ValueError, match="holds the network poni"):
        agent_with("fse", settings)
    model = onnx.load(tmp_path / "fse.onnx")
    onnx.helper.set_model_props(model, {"network": "fse", "format": "1"})
    (tmp_path / "other").mkdir()
    onnx.save(model, tmp_path / "other" / "fse.onnx")
    with pytest.raises(ValueError, match=r"map of shape \[1, 12, 64, 64\] is needed"):
        agent_with("fse", f"learned.weights={tmp_path / 'other'}")


def test_the_map_image_has_the_robot_in_the_middle_facing_along_a_row():
    chair, pose = Box(100.5, 52, 101, 52.5, top=0.8, category="chair"), Pose(101.5, 50, np.pi / 2)
    agent = Agent("frontier")
    agent.reset("bed")
    for _ in range(3):
        agent.act(observe([Box(95, 53.05, 110, 53.2), chair], pose))
    image, middle = map_image(agent.frontier_map.map), SIDE // 2
    assert image[0, middle].argmax() == middle + 10 and image[1, middle, middle + 5] == 1 > image[1, middle, middle - 3]
    rows, columns = np.nonzero(image[2 + goal_index("chair")])
    assert rows.mean() == pytest.approx(middle + 2, abs=1) and columns.mean() == pytest.approx(middle + 6.5, abs=1)


def test_fse_offers_the_four_best_by_utility_less_cost():
    frontiers = [frontier(0, 0, distance, area) for distance, area in ((1, 1), (20, 6), (2, 5), (4, 4), (0.2, 0.2))]
    assert candidates(frontiers) == [frontiers[index] for index in (2, 3, 0, 4)]


def test_fse_sees_the_context_classes_and_each_frontiers_measures():
    agent = Agent("frontier")
    agent.reset("bed")
    for _ in range(3):
        agent.act(observe([*room(-1, -2, 5, 2), Box(2.9, -0.3, 3.4, 0.3, top=0.8, category="sink")]))
    inputs = context_inputs(agent.frontier_map.map, [frontier(0, 0, distance=3.0, area=7.0)])
    assert inputs["context"].any(axis=(1, 2)).tolist() == [name == "sink" for name in LANDMARKS]
    assert np.expm1(inputs["measures"][0, :2]) == pytest.approx([3, 7]) and not inputs["measures"][1:].any()


def test_poni_follows_the_goals_potential_and_for_other_classes_the_area():
    pose, left, right, potentials = Pose(0, 0, 0), frontier(1, 2), frontier(1, -2), np.zeros((7, SIDE, SIDE))
    potentials[0][pixels(pose, left.points)], potentials[1 + goal_index("bed")][pixels(pose, right.points)] = 0.4, 0.9
    assert best_frontier(potentials, [left, right], pose, goal_index("bed")) is right
    assert best_frontier(potentials, [right, left], pose, goal_index("oven")) is left


def test_default_can_explore_by_the_skill_of_another_method_and_still_checks_the_goal():
    agent = Agent("default+fse")
    assert Robot([*two_rooms(), BED]).search(agent, "bed").found
    assert {"fse", "explore", "check"} & {decision.skill for decision in agent.decisions} == {"fse", "check"}
    with pytest.raises(ValueError, match="must explore"):
        Agent("default+pirlnav")
