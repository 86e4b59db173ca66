from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from boxworld import BED, Box, Robot, observe, room, two_rooms

from objnav import Agent, Config
from objnav.core.geometry import Pose
from objnav.core.query import Query
from objnav.decision.trust import once_verified
from objnav.mapping.filters import seen_consistently


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    agent, path = Agent(), tmp_path_factory.mktemp("maps") / "home.map"
    Robot([*two_rooms(), BED]).search(agent, "bed")
    agent.save_map(path)
    return path


def search_again(path, boxes):
    agent, robot = Agent(), Robot(boxes, Pose(0.0, -1.0, 2.0))
    agent.load_map(path)
    return agent, robot, robot.search(agent, "bed", keep_map=True)


@pytest.mark.parametrize("sample", [None, "map-1.map", "map-2.map", "map-3.map"])
def test_with_a_stored_map_the_robot_goes_straight_to_the_bed(saved, sample):
    path = Path(__file__).parents[1] / "stored" / sample if sample else saved
    agent, robot, outcome = search_again(path, [*two_rooms(), BED])
    assert outcome.found and BED.distance(*robot.pose[:2]) < 1.0
    assert {decision.skill for decision in agent.decisions} <= {"check", "reach", "stop"}


def test_a_bed_that_has_been_moved_is_searched_for_again(saved):
    moved = Box(-1.0, -2.0, 0.5, -1.4, top=0.55, category="bed")
    agent, robot = Agent(), Robot([*two_rooms(), moved], Pose(4.4, -0.2, -0.5))
    agent.load_map(saved)
    assert robot.search(agent, "bed", keep_map=True).found and moved.distance(*robot.pose[:2]) < 1.0


def test_saving_a_loaded_map_loses_no_cell(saved, tmp_path):
    agent = Agent()
    agent.load_map(saved)
    agent.save_map(tmp_path / "again.map")
    with np.load(saved) as before, np.load(tmp_path / "again.map") as after:
        assert before.files == after.files and before["strength"].any() and len(before["cells_0"])
        assert all(np.array_equal(before[name], after[name]) for name in before.files if "beliefs" not in name)


def test_a_damaged_a_newer_and_a_coarser_map_are_refused_by_name(saved, tmp_path):
    (tmp_path / "cut.map").write_bytes(saved.read_bytes()[:2000])
    np.savez(tmp_path / "newer.npz", format=4)
    with pytest.raises(ValueError, match=r"cut\.map is not a usable"):
        Agent().load_map(tmp_path / "cut.map")
    with pytest.raises(ValueError, match="has format 4"):
        Agent().load_map(tmp_path / "newer.npz")
    with pytest.raises(ValueError, match=r"set mapping\.resolution"):
        Agent(config=Config().changed(["mapping.resolution=0.1"])).load_map(saved)


@pytest.mark.parametrize(("top", "is_swapped"), [(0.3, False), (1.6, False), (0.9, True)])
def test_a_chair_that_is_taken_away_while_the_robot_stands_at_it_is_not_found_again(top, is_swapped):
    walls, chair = room(-1, -1.5, 4, 1.5), Box(2.0, -0.25, 2.5, 0.25, top=top, category="chair")
    agent, robot = Agent(), Robot([*walls, chair])
    assert robot.search(agent, "chair").found and robot.search(agent, "chair", keep_map=True).found
    robot.boxes = [*walls, *[replace(chair, category=None)] * is_swapped]
    assert robot.search(agent, "chair", keep_map=True).code != "found"


def test_a_chair_is_not_trusted_once_depth_shows_it_gone_although_the_detector_has_not_run_since():
    walls, agent = room(-1, -1.5, 4, 1.5), Agent()
    robot = Robot([*walls, Box(2.0, -0.25, 2.5, 0.25, top=0.9, category="chair")])
    robot.search(agent, "chair")

    def is_trusted(boxes):
        view = agent.mapper.view(observe(boxes, robot.pose))
        (chair,) = agent.mapper.instance_snapshot(
            view, seen_consistently, Query.of_class("chair"), is_verifying=False
        ).objects
        return once_verified(chair, agent.config.search)

    assert is_trusted(robot.boxes) and not is_trusted(walls)
