"""No restart, second writer or flat with the same walls loses a stored map, and copies do not pile up."""

import math
import os
from dataclasses import replace

import numpy as np
import pytest
from boxworld import Box, observe, room

from objnav import Agent
from objnav.core.geometry import Pose
from objnav.memory.known_objects import known_objects
from objnav.memory.map_file import load_map


def piece(category, x, y):
    return Box(x - 0.22, y - 0.22, x + 0.22, y + 0.22, top=0.4, category=category)


WALLS = [*room(-2.6, -2.2, 3.0, 2.2), Box(-2.6, 1.2, -1.5, 2.2), Box(2.4, -2.2, 3.0, -1.4)]
FURNITURE = [piece("chair", 2.2, 0.0), piece("couch", 0.3, 1.7), piece("bed", -2.1, -0.3), piece("tv", 0.2, -1.7)]
CORNERS = [(1.8, 1.5), (-0.9, 1.6), (-1.5, -1.6), (1.5, -1.6)]
HOME, LABELS = [*WALLS, *FURNITURE], ["bed", "chair", "couch", "tv"]
OVEN = piece("oven", *CORNERS[0])
ELSEWHERE = [*room(-1.6, -3.2, 1.7, 1.5), Box(0.9, -3.2, 1.7, -2.4), piece("sink", 1.3, 1.1), piece("toilet", -1, -2)]


def in_corners(*names):
    return [*WALLS, *(piece(name, *corner) for name, corner in zip(names, CORNERS, strict=True))]


def turn(agent, boxes, start=Pose(0.0, 0.0, 0.0), views=24, after_each=lambda: None):  # noqa: B008
    """Turn on the spot at `start`, twice round by default, with odometry that begins at zero."""
    for angle in np.arange(views) * math.tau / 12:
        agent.reset("giraffe", keep_map=True)
        agent.act(replace(observe(boxes, start.moved(0, angle), (96, 72)), pose=(0.0, 0.0, angle)))
        after_each()
    return agent


def started_on(file):
    (agent := Agent()).load_map(file)
    return agent


def labels(path):
    return sorted(found.label for found in known_objects(load_map(path)))


def folder(file):
    return {path.name: labels(path) for path in file.parent.iterdir()}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    (path,) = turn(Agent(), HOME).save_map(tmp_path_factory.mktemp("maps") / "home")
    assert labels(path) == LABELS
    return path.read_bytes()


@pytest.fixture
def file(stored, tmp_path):
    (path := tmp_path / "home").write_bytes(stored)
    return path


@pytest.mark.parametrize("names", [("oven", "sink", "bench", "toilet"), LABELS], ids=["other kinds", "the same kinds"])
def test_a_flat_with_the_same_walls_leaves_the_home_as_it_is_however_often_it_is_saved(file, stored, names):
    agent = started_on(file)

    def save():
        agent.save_map(file)
        assert LABELS in folder(file).values()

    turn(agent, in_corners(*names), views=30, after_each=save)
    assert agent.localization == "foreign" and file.read_bytes() == stored
    assert folder(file) == {"home": LABELS, "home.new": sorted(names)}


def test_two_flats_with_the_same_walls_each_keep_one_map_from_day_to_day(file):
    twin = in_corners("bench", "sink", "suitcase", "toilet")
    for boxes, state in (twin, "foreign"), (HOME, "tracking"), (twin, "foreign"):
        (agent := turn(started_on(file), boxes)).save_map(file)
        assert agent.localization == state
    assert folder(file) == {"home": LABELS, "home.new": ["bench", "sink", "suitcase", "toilet"]}


def test_a_short_look_at_other_furniture_keeps_the_map_as_it_was_too(file, stored):
    agent = started_on(file)
    for _ in range(4):
        turn(agent, [*WALLS, OVEN], views=3)
    agent.save_map(file)
    assert stored in [path.read_bytes() for path in file.parent.iterdir()]


def test_a_home_in_which_half_the_furniture_has_moved_is_updated_with_no_copy(file):
    moved = [*WALLS, piece("chair", *CORNERS[0]), piece("couch", *CORNERS[2]), *FURNITURE[2:]]
    agent = started_on(file)
    turn(agent, moved, after_each=lambda: agent.save_map(file))
    assert agent.localization == "tracking" and folder(file) == {"home": LABELS}
    (chair,) = started_on(file).where("chair")
    assert math.dist(chair.position[:2], CORNERS[0]) < 0.4


def test_an_unplaced_map_outlasts_short_runs_and_the_robot_goes_on_with_it(file, stored):
    turn(started_on(file), ELSEWHERE).save_map(file)
    for yaw in range(1, 6):
        turn(started_on(file), ELSEWHERE, Pose(0.2, -0.3, yaw), views=1).save_map(file)
    assert folder(file)["home.new"] == ["sink", "toilet"] and len(folder(file)) == 3
    agent = started_on(file)
    for _ in range(3):
        turn(agent, ELSEWHERE, views=4)
    assert agent.where("toilet")  # it is behind the robot
    assert agent.save_map(file) == [file.with_name("home.new")] and file.read_bytes() == stored


def test_two_writers_keep_each_others_work_and_the_next_start_merges_it(file, caplog):
    bench = piece("bench", *CORNERS[2])
    one, other = turn(started_on(file), [*HOME, OVEN]), turn(started_on(file), [*HOME, bench])
    for agent in 3 * (one, other):
        agent.save_map(file)
    assert folder(file) == {"home": sorted([*LABELS, "oven"]), "home.new": sorted([*LABELS, "bench"])}
    assert "another program has saved" in caplog.text
    (agent := turn(started_on(file), [*HOME, OVEN, bench], views=7)).save_map(file)
    assert folder(file) == {"home": sorted([*LABELS, "bench", "oven"])}
    assert len({found.id for found in agent.objects()}) == 6


def test_saving_over_a_map_that_was_not_loaded_keeps_it_unless_the_new_one_holds_it_all(file):
    turn(Agent(), [*HOME, OVEN], Pose(0.1, 0.1, 2.0)).save_map(file)
    assert folder(file) == {"home": sorted([*LABELS, "oven"])}
    turn(Agent(), ELSEWHERE).save_map(file)
    assert folder(file) == {"home": ["sink", "toilet"], "home.before": sorted([*LABELS, "oven"])}


def test_a_chair_that_is_moved_before_each_fresh_map_leaves_no_copies(file):
    for corner in CORNERS[:2]:
        turn(Agent(), [*WALLS, piece("chair", *corner), *FURNITURE[1:]]).save_map(file)
    assert folder(file) == {"home": LABELS}


def test_a_save_that_fails_leaves_the_file_whole_and_the_next_one_replaces_it(file, stored, monkeypatch):
    def fail(descriptor):
        raise OSError("the disk is full")

    agent = turn(started_on(file), HOME, views=12)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="full"):
        patch.setattr(os, "fsync", fail)
        agent.save_map(file)
    assert file.read_bytes() == stored
    assert agent.save_map(file) == [file] and folder(file) == {"home": LABELS}


def test_a_damaged_unplaced_map_is_neither_an_obstacle_nor_overwritten(file):
    (damaged := file.with_name("home.new")).write_bytes(b"half a map")
    assert turn(started_on(file), ELSEWHERE, views=2).save_map(file) == [file.with_name("home.new.2")]
    assert damaged.read_bytes() == b"half a map"
