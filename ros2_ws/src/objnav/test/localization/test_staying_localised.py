"""Drift, restarts, other homes and being carried, as an `Agent` meets them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from boxworld import BED, Box, Odometry, Robot, is_near, observe, room, two_rooms

from objnav import Agent, Config
from objnav.core.geometry import ORIGIN, Pose
from objnav.core.query import Query
from objnav.memory.map_file import load_map
from objnav.memory.map_keeper import MapKeeper
from objnav.perception.detection import from_masks

CHAIR = Box(0.2, -1.9, 0.8, -1.3, top=0.9, category="chair")
HOME = [*two_rooms(), BED, CHAIR, Box(-1.0, 1.2, 0.4, 2.0, top=2.0), Box(6.4, 1.0, 7.0, 2.0, top=2.0)]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    agent, path = Agent(), tmp_path_factory.mktemp("maps") / "home.map"
    Robot(HOME).search(agent, "tv")
    agent.save_map(path)
    return path.read_bytes()


@pytest.fixture
def file(stored, tmp_path):
    (path := tmp_path / "home.map").write_bytes(stored)
    return path


@pytest.mark.parametrize("enabled", [True, False])
def test_drift_is_corrected_unless_that_is_switched_off(enabled):
    agent, robot = Agent(config=Config().changed([f"localization.enabled={enabled}"])), Robot(HOME)
    odometry = Odometry(veer=math.radians(2))
    for goal in ("bed", "chair", "bed"):
        outcome = robot.search(agent, goal, odometry, keep_map=True)
    assert not is_near(odometry.pose, robot.pose) and is_near(agent.mapper.last_pose, robot.pose) == enabled
    if enabled:
        assert sorted(found.label for found in agent.objects()) == ["bed", "chair"]
        in_odometry = robot.pose.compose(odometry.pose.inverse()).to_world(np.array(outcome.position))
        assert BED.distance(*in_odometry) < 0.15


def test_a_featureless_corridor_and_a_passer_by_move_nothing():
    keeper, corridor = MapKeeper(Config()), room(-30, -0.8, 30, 0.8)
    for step in range(40):
        person = Box(2 + 0.3 * step, -0.5, 2.4 + 0.3 * step, 0.0, top=1.8)
        keeper.place(observe([*corridor, person], (0.25 * step, 0.0, 0.0)), 1.0)
    assert is_near(keeper.correction, ORIGIN, 0.05)


@pytest.mark.parametrize("height", [None, 0.45])
def test_after_a_restart_from_anywhere_it_finds_itself_and_answers_in_the_new_frame(file, stored, height):
    agent, robot, odometry = Agent(), Robot(HOME, Pose(1.5, -0.5, 2.0)), Odometry(Pose(40.0, -7.0, -1.0))

    def see(boxes, pose):
        return replace(observe(boxes, pose, **({"height": height} if height else {})), pose=odometry(boxes, pose).pose)

    agent.load_map(file)
    (known_id,) = (found.id for found in agent.where("bed"))
    assert agent.localization == "locating"
    outcome = robot.search(agent, "bed", see, keep_map=True)
    assert outcome.found and outcome.object_id == known_id and agent.localization == "tracking"
    assert is_near(agent.mapper.last_pose, robot.pose) and len(agent.objects()) == 2
    assert math.dist(agent.where("bed")[0].position[:2], odometry.pose.position) < 2.5
    agent.save_map(file)
    assert file.read_bytes() != stored


def test_an_id_and_a_room_name_from_before_it_found_itself_still_hold(file):
    stored, pose = load_map(file), Pose(1.5, -0.5, -2.2)
    fresh = stored.successor()
    for turn in np.arange(0, math.tau, 0.5):
        fresh.add_depth(view := fresh.view(seen := observe(HOME, pose.moved(0, turn))))
        fresh.add_detections(view, from_masks(seen.masks))
    (chair,) = (each for each in fresh.instances() if each.category == "chair")
    fresh.name_room(fresh.rooms().listed(ORIGIN)[0].name, "den")
    stored.absorb(fresh, ORIGIN)
    (merged,) = (each for each in stored.instances() if each.category == "chair")
    assert merged.id != chair.id and not stored.relations(Query("chair", without={chair.id})).hold_for(merged)
    assert stored.rooms().find("den")


def test_the_map_of_another_home_is_never_merged_or_overwritten(file, stored):
    other = [*room(-2, -1.2, 3.5, 4), Box(0.8, 1.0, 1.4, 4.0), replace(BED, x0=2.0, x1=3.5, y0=2.6, y1=4.0)]
    agent = Agent()
    agent.load_map(file)
    assert Robot(other).search(agent, "bed", keep_map=True).found and agent.localization != "tracking"
    agent.save_map(file)
    assert file.read_bytes() == stored and file.with_name("home.map.new").is_file()


def test_a_robot_that_is_carried_notices_and_finds_itself_again():
    agent, robot, odometry = Agent(), Robot(HOME), Odometry()
    robot.search(agent, "tv", odometry)
    robot.search(agent, "bed", odometry, keep_map=True)
    robot.pose = odometry.last = Pose(1.0, 0.3, 2.5)
    assert robot.search(agent, "chair", odometry, keep_map=True).found and CHAIR.distance(*robot.pose.position) < 1
    assert robot.search(agent, "bed", odometry, keep_map=True).found
    assert is_near(agent.mapper.last_pose, robot.pose) and len(agent.objects()) == 2


def turning_round(keeper, boxes, pose, believed):
    """Give the keeper a full turn at a camera's rate. Tells whether it has stayed on its map."""
    for angle in np.arange(0, math.tau, 0.13):
        seen = replace(observe(boxes, pose.moved(0, angle)), pose=believed.moved(0, angle))
        keeper.home.add_depth(keeper.place(seen, 0.25), 0.25)
    return keeper.state == "tracking"


def test_being_carried_is_noticed_although_the_first_view_leaves_doubt(file):
    keeper, last = MapKeeper(Config(), load_map(file), ORIGIN), Pose(1.5, 0.0, 0.0)
    keeper.place(observe(HOME, last), 1.0)
    assert not turning_round(keeper, HOME, Pose(5.0, 1.0, 1.0), last)


@pytest.mark.parametrize("put_down", [Pose(2.3, -1.0, 0.0), Pose(4.0, 0.0, 1.2)], ids=["at a wall", "in the open"])
def test_being_carried_is_noticed_where_little_is_mapped(put_down):
    keeper, last = MapKeeper(Config()), Pose(0.5, -0.5, 2.6)
    for _ in range(8):
        keeper.home.add_depth(keeper.place(observe(HOME, last), 1.0), 1.0)
    assert not turning_round(keeper, HOME, put_down, last)


@pytest.mark.parametrize("stays", [True, False])
def test_someone_who_steps_right_in_front_of_a_standing_robot_is_not_taken_for_being_carried(stays):
    keeper, pose, person = MapKeeper(Config()), Pose(1.0, 0.0, 0.0), Box(1.45, -0.25, 1.7, 0.25, top=1.8)
    turning_round(keeper, HOME, pose, pose)
    for boxes in [HOME] * 2 + [[*HOME, person]] * 20 + [HOME] * 20 * (not stays):
        keeper.home.add_depth(keeper.place(observe(boxes, pose), 0.25), 0.25)
    assert turning_round(keeper, [*HOME, *[person] * stays], pose, pose) and keeper.epoch == 0


def test_a_door_that_has_been_opened_is_not_taken_for_being_carried():
    keeper, pose = MapKeeper(Config()), Pose(1.5, 1.0, 0.0)
    assert all(turning_round(keeper, [*HOME, Box(3, 0.7, 3.1, 1.7)], pose, pose) for _ in range(2))
    assert turning_round(keeper, HOME, pose, pose)


def test_a_room_and_a_neighbour_choose_among_instances_and_another_takes_the_next():
    second = Box(4.0, -1.9, 4.6, -1.3, top=0.9, category="chair")
    agent, robot = Agent(), Robot([*HOME, second])
    robot.search(agent, "tv")
    assert len(agent.where("chair")) == 2
    agent.name_room("bedroom", "guest room")
    for phrase in ("the chair in the guest room", "the chair next to the bed"):
        (found,) = agent.where(phrase)
        assert second.distance(*found.position[:2]) == 0
    first = robot.search(agent, "chair", keep_map=True).object_id
    agent.reset(text="chair", keep_map=True, another=True)
    while not agent.outcome:
        robot.drive(*agent.act(observe(robot.boxes, robot.pose)).motion(0.25, agent.config.robot.turn))
    assert agent.outcome.found and agent.outcome.object_id != first


def test_an_object_that_has_gone_is_dropped_once_its_place_has_been_seen(file):
    agent = Agent()
    agent.load_map(file)
    outcome = Robot([box for box in HOME if box is not CHAIR]).search(agent, "chair", keep_map=True)
    assert outcome.code == "not_found" and [found.label for found in agent.objects()] == ["bed"]


def test_a_jittery_pose_is_not_taken_for_bumps():
    rng, odometry, robot, agent = np.random.default_rng(0), Odometry(), Robot(HOME), Agent()

    def see(boxes, pose):
        odometry.pose = Pose(*(odometry.pose + rng.normal(0, (0.05, 0.05, 0.03))).tolist())
        return odometry(boxes, pose)

    assert robot.search(agent, "bed", see).found and not robot.collisions
    assert "recover" not in {decision.skill for decision in agent.decisions}
