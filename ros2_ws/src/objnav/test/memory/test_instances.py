import math
from dataclasses import replace

import numpy as np
import pytest
from boxworld import Box, observe, room

from objnav import Config
from objnav.mapping.frame_weight import ONE_ACTION, FrameWeight
from objnav.memory.home_map import HomeMap
from objnav.memory.instance import Cells
from objnav.memory.known_objects import known_objects, where
from objnav.memory.map_file import load_map, save_map
from objnav.perception.detection import from_masks

ROOM = room(-4, -4, 4, 4)
TABLE = Box(-0.9, -0.4, 0.9, 0.4, top=0.7, category="dining table")
ROUND = [(2.6 * math.cos(a), 2.6 * math.sin(a), a + math.pi) for a in np.linspace(0, math.tau, 16, endpoint=False)]


def look(home, boxes, poses, rename=lambda index, name: name, score=1.0):
    for index, pose in enumerate(poses):
        seen = observe([*ROOM, *boxes], pose)
        home.add_depth(view := home.view(seen))
        found = [each for name, mask in seen.masks.items() for each in from_masks({rename(index, name): mask})]
        home.add_detections(view, [replace(each, score=score) for each in found], rgb=seen.rgb)
    return home


def test_all_sides_of_a_thing_are_one_object_with_its_extent_and_a_stable_id():
    home = look(HomeMap(Config()), [TABLE], ROUND[:3])
    (first,) = known_objects(home)
    (table,) = known_objects(look(home, [TABLE], ROUND))
    assert (table.id, table.label) == (first.id, "dining table") and table.picture.ndim == 3
    assert table.size == pytest.approx((1.8, 0.8, 0.6), abs=0.12)
    assert table.position == pytest.approx((0, 0, 0.4), abs=0.06)


def test_neighbours_stay_apart_even_if_one_mask_later_covers_both():
    chairs = [Box(-0.2, y, 0.2, y + 0.4, top=0.9, category="chair") for y in (-0.5, 0.1)]
    home = look(HomeMap(Config()), chairs, [(x, 0, math.pi) for x in (2.6, 2.3, 2.0, 1.7)])
    found = known_objects(look(home, chairs, [(1.5, 1.5, -2.36)]))
    assert sorted(round(each.position[1], 1) for each in found) == [-0.3, 0.3]


def test_the_pieces_of_a_couch_above_and_below_a_table_top_are_one_couch_once_it_is_seen_whole():
    couch = [Box(-0.8, -0.8, x, 0.8, top=top, category="couch") for x, top in ((-0.6, 0.85), (0.0, 0.4))]
    board = Box(0.3, -1.2, 0.7, 1.2, top=0.6, bottom=0.42)
    poses = [(x, 0, math.pi) for x in (2.8, 2.6, 2.4, 2.2)]
    home = look(HomeMap(Config()), [*couch, board], poses)
    assert len(known_objects(home)) == 2
    (found,) = known_objects(look(home, couch, poses))
    assert found.label == "couch" and found.size[2] > 0.6


def test_a_corner_of_a_known_bed_that_scores_low_at_the_images_edge_casts_no_doubt_on_it():
    bed = Box(-1.0, -0.8, 1.0, 0.8, top=0.55, category="bed")
    home = look(HomeMap(Config()), [bed], ROUND)
    look(home, [bed], [(x, 1.1, 0.0) for x in (-0.2, 0.0, 0.2, 0.3)], score=0.25)
    assert known_objects(home)[0].confidence > 0.95


def test_an_object_has_scores_over_classes_and_one_label():
    couch = replace(TABLE, category="couch")
    home = look(HomeMap(Config()), [couch], ROUND, lambda index, name: "bed" if index % 4 == 1 else name)
    (found,) = known_objects(home)
    assert found.label == "couch" and found.scores["couch"] > 0.5 > found.scores["bed"] > 0
    assert where(home, "the sofas") == [found] and where(home, "bed") == where(home, "piano") == []


def test_a_thing_on_a_table_is_an_object_of_its_own():
    cup = Box(0.5, -0.08, 0.66, 0.08, top=0.86, bottom=0.7, category="cup")
    found = known_objects(look(HomeMap(Config()), [TABLE, cup], [(x, 0, math.pi) for x in (2.4, 2.1, 1.8, 1.5)]))
    assert {each.label: round(each.position[2], 1) for each in found} == {"dining table": 0.4, "cup": 0.8}


def test_one_mask_that_spills_does_not_smear_an_object():
    plant, neighbour = Box(-0.2, -0.2, 0.2, 0.2, top=1.0, category="potted plant"), Box(-0.2, 0.2, 0.2, 1.8, top=0.8)
    poses = [(x, 0.6, math.pi) for x in (2.8, 2.6, 2.4)]
    home = look(HomeMap(Config()), [plant, replace(neighbour, category="potted plant")], poses[:1])
    (found,) = known_objects(look(home, [plant, neighbour], 2 * poses))
    assert max(found.size[:2]) < 0.55


def test_a_person_can_be_asked_for_but_is_neither_listed_nor_saved_nor_kept(tmp_path):
    person = Box(-0.15, -0.2, 0.15, 0.2, top=1.7, category="person")
    home = look(HomeMap(Config()), [person], [(x, 0, math.pi) for x in (2.6, 2.3, 2.0)])
    assert len(where(home, "a person")) == 1 and known_objects(home) == []
    save_map(home, tmp_path / "map.npz")
    assert load_map(tmp_path / "map.npz").instances() == []
    assert look(home, [person], 11 * [(2.0, 0, 0)]).instances() == []


def test_a_saved_map_keeps_its_objects_and_gives_no_id_twice(tmp_path):
    home = look(HomeMap(Config()), [TABLE], ROUND)
    save_map(home, tmp_path / "map.npz")
    loaded = load_map(tmp_path / "map.npz")
    assert known_objects(loaded) == known_objects(home) and known_objects(loaded)[0].jpeg == known_objects(home)[0].jpeg
    look(loaded, [TABLE, Box(3.0, -0.3, 3.5, 0.3, top=0.9, category="chair")], [(x, 0, 0) for x in (1.2, 1.5, 1.8)])
    assert len({each.id for each in known_objects(loaded)}) == 2


@pytest.mark.parametrize(("gap", "length"), [(0.3, 2.3), (0.9, 1.5)])
def test_a_part_that_lies_far_from_the_rest_does_not_belong_to_the_body(gap, length):
    x = np.concatenate([np.linspace(0, 1.5, 31), np.linspace(1.5, 2.0, 11) + gap])
    points = np.column_stack([x, np.zeros((len(x), 2))])
    body = Cells(np.arange(len(x)), np.full(len(x), 5.0), points, points[:, :2]).body
    assert body.high[0] - body.low[0] == pytest.approx(length)


def test_a_chair_that_masks_have_joined_to_a_couch_leaves_it_once_it_is_named():
    couch = Box(-1.0, -1.5, -0.2, 0.3, top=0.7, category="couch")
    chair = Box(-0.8, 0.3, -0.3, 0.9, top=0.7, category="chair")
    afar = [(x, 0, math.pi) for x in np.linspace(3.0, 2.0, 12)]
    home = look(HomeMap(Config()), [couch, replace(chair, category="couch")], afar)
    assert where(home, "couch")[0].size[1] == pytest.approx(2.4, abs=0.15)
    look(home, [couch, chair], [(x, 0.6, math.pi) for x in (1.8, 1.6, 1.4)])
    assert where(home, "couch")[0].size[1] == pytest.approx(1.8, abs=0.15)


def test_a_long_couch_that_is_now_and_then_called_a_bed_from_near_is_no_bed():
    couch = Box(-1.0, -2.0, -0.2, 2.0, top=0.7, category="couch")
    home = look(HomeMap(Config()), [couch], [(x, 0, math.pi) for x in (3.0, 2.8, 2.6)])
    along = [(0.6, y, math.pi) for y in np.linspace(-1.8, 1.8, 16)]
    look(home, [couch], along, lambda index, name: "bed" if index % 4 == 1 else name)
    (found,) = known_objects(home)
    assert found.label == "couch" and found.scores["bed"] < 0.3


def test_a_keyframe_that_comes_late_leaves_no_trace():
    chairs = [Box(-0.2, y, 0.2, y + 0.4, top=0.9, category="chair") for y in (-0.9, 0.5)]
    home, pose = HomeMap(Config()), (2.0, 0.0, math.pi)
    both = [Box(-0.2, -0.9, 0.2, 0.9, top=0.9, category="chair")]
    for boxes, frame in (chairs[:1], ONE_ACTION), (chairs[1:], FrameWeight(0.0, 0.0)), (both, ONE_ACTION):
        home.add_depth(view := home.view(seen := observe([*ROOM, *boxes], pose)))
        home.add_detections(view, from_masks(seen.masks), frame=frame)
    assert len(home.instances()) == len(home.snapshot(view, lambda *_: True).objects) == 1


def test_a_floor_keeps_and_saves_more_than_five_hundred_objects(tmp_path):
    home = look(HomeMap(Config()), [TABLE], ROUND[:3])
    (table,) = home.instances()
    for number in range(1, 700):
        cells = replace(table.cells, points=table.cells.points + np.array([10 + 3 * number, 0, 0]))
        home.instances().append(replace(table, id=1000 + number, cells=cells, beliefs=dict(table.beliefs)))
    save_map(look(home, [TABLE], ROUND[3:4]), tmp_path / "map.npz")
    assert len(load_map(tmp_path / "map.npz").instances()) == 700
