"""Rooms and doorways, and what they say of where the goal is."""

from dataclasses import replace

import numpy as np
import pytest
from boxworld import Box, Robot, observe, room, two_rooms

from objnav import Agent, Config
from objnav.core.geometry import ORIGIN
from objnav.exploration.frontiers import find_frontiers
from objnav.exploration.goal_chance import log_chances
from objnav.mapping.mapper import Mapper
from objnav.memory.room_kinds import KINDS, kind_chances
from objnav.memory.room_names import RoomNames
from objnav.memory.rooms import find_rooms
from objnav.perception.detector import Detector


def mapped(boxes, poses):
    mapper = Mapper(Config())
    for pose in poses:
        seen = observe(boxes, pose)
        view = mapper.update(seen, Detector(Config()).detect(seen))
    return mapper.snapshot(view)


def all_round(*places):
    return [(x, y, yaw) for x, y in places for yaw in np.arange(6) * np.pi / 3]


def test_a_door_divides_two_rooms_and_each_has_its_own_contents():
    sink = Box(6.4, -1.0, 7.0, 0.0, top=0.8, category="sink")
    rooms = find_rooms(mapped([*two_rooms(), sink], all_round((1, 0), (5, 0))))
    first, second = (rooms.room_at(np.array([place])) for place in ((1.0, 0.0), (5.0, 0.0)))
    assert (first.contents, second.contents) == (set(), {"sink"})
    assert first.area == pytest.approx(16, rel=0.15)
    assert [rooms.room_at(np.array([(x, 1.2)])) for x in (2.7, 3.4)] == [first, second]


def test_a_name_that_a_user_gave_is_not_given_to_another_room_too():
    boxes = [*room(-1, -2, 11, 2), *(Box(x, y, x + 0.1, y + 1.5) for x in (3, 7) for y in (-2, 0.5))]
    snapshot = mapped(boxes, all_round((1, 0), (5, 0), (9, 0)))
    usual = RoomNames(snapshot, []).listed(ORIGIN)[0].name
    names = [each.name for each in RoomNames(snapshot, [(0, 1.0, 0.0, f"{usual} 2")]).listed(ORIGIN)]
    assert names == [usual, f"{usual} 2", f"{usual} 3"]


def test_a_wide_opening_and_low_furniture_divide_no_room():
    boxes = [*room(-1, -2, 7, 2), Box(3, -2, 3.1, -1), Box(1.5, -1.0, 2.0, 2.0, top=0.5)]
    rooms = find_rooms(mapped(boxes, all_round((0, 0), (5, 0))))
    assert rooms.room_at(np.array([(0.0, 0.0)])) is rooms.room_at(np.array([(5.0, 0.0)]))


@pytest.mark.parametrize(
    ("contents", "width", "kind"),
    [(["sink"], 1.2, "bathroom"), (["sink", "oven"], 1.2, "kitchen"), (["couch", "chair"], 3.0, "living room")],
)
def test_a_rooms_kind_follows_from_its_contents_and_size(contents, width, kind):
    assert KINDS[kind_chances(contents, width).argmax()] == kind


def hall_between(left, right):
    """A hall along y, with a door on each side. Through each, one thing shows."""
    walls = [Box(x, y, x + 0.1, y + 2.55) for x in (-0.8, 0.7) for y in (-3, 0.45)]
    things = [Box(x, -0.3, x + 0.5, 0.3, top=0.8, category=name) for x, name in ((-2.7, left), (2.2, right))]
    return [*room(-4, -3, 4, 3), *walls, *things]


@pytest.mark.parametrize(("left", "right", "side"), [("sink", "oven", -1), ("oven", "sink", 1)])
def test_a_toilet_is_likelier_by_a_sink_than_by_an_oven(left, right, side):
    snapshot = mapped(hall_between(left, right), all_round((0, 0)))
    frontiers = find_frontiers(snapshot, Config()).frontiers
    chances = log_chances(frontiers, snapshot, find_rooms(snapshot), "toilet", np.zeros(2))
    assert side * frontiers[int(np.argmax(chances))].target[0] > 0.8


@pytest.mark.parametrize(("left", "right", "side"), [("sink", "oven", -1), ("oven", "sink", 1)])
def test_the_robot_enters_the_room_that_fits_the_goal_and_not_the_other(left, right, side):
    toilet = replace(Box(0, 2.3, 0.5, 3.0, top=0.7, category="toilet"), x0=side * 1.5 - 0.25, x1=side * 1.5 + 0.25)
    agent = Agent()
    assert Robot([*hall_between(left, right), toilet]).search(agent, "toilet").found
    assert min(side * decision.pose.x for decision in agent.decisions) > -0.7


def test_a_goal_beyond_the_maps_range_gives_a_direction_until_its_place_is_seen():
    walls, bed = room(-1, -2, 9, 2), Box(7.0, -1.0, 9.0, 1.0, top=0.6, category="bed")
    (far,) = mapped([*walls, bed], [(0, 0, 0)]).distant
    assert far.category == "bed" and bed.distance(far.x, far.y) < 0.1
    assert not mapped([*walls, bed], [(0, 0, 0), (4.5, 0, 0)]).distant
