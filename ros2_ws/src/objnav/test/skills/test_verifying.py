from dataclasses import replace
from itertools import takewhile

import numpy as np
import pytest
import yaml
from boxworld import BED, Box, Robot, observe, two_rooms

from objnav import Agent, Config
from objnav.core.geometry import Pose
from objnav.core.query import Query
from objnav.inference.manifest import DEFAULT_TRUST, DetectorTrust
from objnav.memory.home_map import HomeMap
from objnav.methods import DEFAULT
from objnav.perception.detection import split_into_objects

TABLE = Box(2.2, -2.0, 3.0, -0.8, top=0.7, category="table")
HOME = [*two_rooms(), TABLE, BED]


def mistaking(when):
    """A detector that takes the table for a bed `when(distance)`."""

    def see(boxes, pose):
        observation = observe(boxes, pose)
        mistaken = observation.masks["table"] & when(TABLE.distance(pose.x, pose.y))
        return replace(observation, masks={"bed": observation.masks.get("bed", False) | mistaken})

    return see


@pytest.mark.parametrize(("method", "stops_at"), [("default", BED), ("frontier", TABLE)])
def test_a_look_alike_from_afar_fools_the_baseline_but_not_the_default(method, stops_at):
    robot = Robot(HOME, Pose(-0.5, 1.0, -0.7))
    assert robot.search(Agent(method), "bed", mistaking(lambda distance: distance > 1.3)).found
    assert stops_at.distance(*robot.pose[:2]) < 1.0


def test_a_mistake_made_only_from_very_near_is_not_believed():
    robot = Robot(HOME, Pose(1.5, -1.4, 0.0))
    robot.search(Agent(), "bed", mistaking(lambda distance: distance < 0.9))
    assert BED.distance(*robot.pose[:2]) < 1.0


@pytest.mark.parametrize(("cut_off_weight", "is_trusted"), [(0.2, True), (1.0, False)])
def test_the_manifest_says_whether_missing_a_chair_that_is_cut_off_is_forgiven(cut_off_weight, is_trusted):
    trust = DetectorTrust(range=2.0, cut_off_weight=cut_off_weight)
    chair, mapper = Box(3.0, -0.25, 3.5, 0.25, top=0.8, category="chair"), HomeMap(Config())
    for distance in np.arange(2.2, 0.6, -0.25):
        seen = observe([chair], (3.0 - distance, 0, 0))
        mask = seen.masks["chair"] & (distance > 1.4)
        view = mapper.update(seen, split_into_objects("chair", mask, mask), trust=trust)
    assert (
        any(
            DEFAULT.trust(found, Config().search)
            for found in mapper.instance_snapshot(
                view, DEFAULT.filter, Query.of_class("chair"), is_verifying=False
            ).objects
        )
        == is_trusted
    )


def test_a_models_detections_carry_its_manifests_trust_and_the_callers_masks_the_default(paint_manifest, tmp_path):
    (tmp_path / "paint.onnx").symlink_to(paint_manifest.with_name("paint.onnx"))
    (tmp_path / "far.yaml").write_text(
        yaml.safe_dump(yaml.safe_load(paint_manifest.read_text()) | {"trust": {"range": 3}})
    )
    ranges = []
    for model, masks in ((tmp_path / "far.yaml", None), (tmp_path / "far.yaml", {}), (paint_manifest, None)):
        agent = Agent(config=Config().changed([f"perception.model={model}"]))
        agent.reset("bed")
        agent.act(replace(observe(HOME), masks=masks))
        ranges.append(agent.frontier_map.map.trusted_range)
    assert ranges == [3.0, DEFAULT_TRUST.range, DEFAULT_TRUST.range]


def test_a_blob_seen_once_gets_a_turn_and_no_drive():
    agent, frames = Agent(), iter([True])
    Robot(HOME).search(agent, "bed", mistaking(lambda _: next(frames, False)))
    checks = [decision for decision in agent.decisions if decision.skill == "check" and decision.pose.x < 2]
    assert checks and all(decision.pose[:2] == (0, 0) for decision in checks)


@pytest.mark.parametrize("max_steps", [500, 70])
@pytest.mark.slow
def test_with_nothing_better_the_robot_goes_back_to_its_best_candidate_in_time(max_steps):
    def faint(boxes, pose):
        observation = observe(boxes, pose)
        return replace(observation, masks={"bed": 0.6 * observation.masks["table"]})

    agent = Agent(config=Config().changed([f"search.max_steps={max_steps}", "search.min_belief=0.9"]))
    robot = Robot([*two_rooms(), TABLE])
    outcome = robot.search(agent, "bed", faint)
    assert (outcome.code, outcome.found) == ("unsure", False) and TABLE.distance(*robot.pose[:2]) < 1.0
    assert max(decision.pose.x for decision in agent.decisions) > 3 or max_steps < 100


def test_what_the_detector_misses_from_afar_is_found_on_a_second_look():
    chair = Box(3.4, -0.3, 3.9, 0.3, top=0.7, category="chair")

    def short_sighted(boxes, pose):
        observation = observe(boxes, pose)
        return replace(observation, masks={"chair": observation.masks["chair"] & (observation.depth < 2.2)})

    hall = [Box(-1.1, -1, -1, 1), Box(3.9, -1, 4, 1), Box(-1, -1.1, 4, -1), Box(-1, 1, 4, 1.1), chair]
    found = [
        Robot(hall).search(Agent(config=Config().changed([f"search.without={without}"])), "chair", short_sighted).found
        for without in ("", "second_look,peek,explore", "peek,explore")
    ]
    assert found == [True, False, True]


def test_a_mask_that_spills_on_to_the_foreground_does_not_bring_the_goal_nearer():
    post = Box(3.9, -0.1, 3.95, -0.05, category="post")

    def spilling(boxes, pose):
        observation = observe(boxes, pose)
        bed, rows = observation.masks["bed"], observation.masks["bed"].any(axis=1)[:, None]
        return replace(observation, masks={"bed": bed | (observation.masks["post"] & rows & np.roll(bed, 6, axis=1))})

    robot = Robot([*two_rooms(), BED, post], Pose(3.4, 0.8, -0.8))
    assert robot.search(Agent(), "bed", spilling).found and BED.distance(*robot.pose[:2]) < 1.0


@pytest.mark.parametrize(("without", "stays_for", "found"), [("", 12, True), ("way_back", 12, False), ("", 500, False)])
@pytest.mark.slow
def test_the_robot_waits_a_while_for_someone_who_stands_in_the_door_behind_it(without, stays_for, found):
    person, chair = Box(2.9, 1.0, 3.2, 1.4, top=1.7), Box(-0.9, -1.9, -0.5, -1.5, top=0.7, category="chair")
    entered, watched = False, 0

    def see(boxes, pose):
        """The person comes once the robot is in the second room. The chair, in the first, is detected from near."""
        nonlocal entered, watched
        entered |= pose.x > 4.2
        watched += entered and person.distance(pose.x, pose.y) < 1.0
        observation = observe([*boxes, person] if entered and watched <= stays_for else boxes, pose)
        return replace(observation, masks={"chair": observation.masks["chair"] & (observation.depth < 1.8)})

    agent = Agent(config=Config().changed([f"search.without={without}"]))
    screen = Box(5.5, -1.0, 5.6, 2.0)  # draws the robot in, to look behind it
    outcome = Robot([*two_rooms(), chair, screen], Pose(2.4, 1.2, 0.0)).search(agent, "chair", see)
    assert entered and outcome.found == found and len(agent.decisions) < 300


def test_a_single_detection_that_cannot_be_seen_again_is_not_driven_to():
    ghost, agent = Box(2.0, -1.2, 2.4, -0.8, top=0.6, category="bed"), Agent()

    def see(boxes, pose):
        hides_it = [Box(1.0, -1.9, 1.1, 0.2)] if agent.decisions else [ghost]
        return observe([*boxes, *hides_it], pose)

    assert Robot([*two_rooms(), BED], Pose(0.0, -1.0, 0.0)).search(agent, "bed", see).found
    first = list(takewhile(lambda decision: decision.skill == "check", agent.decisions))
    assert 0 < len(first) <= 4 and not any(decision.offer.path is not None for decision in first)
