import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from boxworld import Box, observe, room
from hypothesis import given
from hypothesis import strategies as st

from objnav import Config
from objnav.mapping.mapper import Mapper
from objnav.mapping.snapshot import Cell
from objnav.perception.detection import from_masks

ROOM = room(-3, -3, 4, 3)


def mapped(*observations):
    mapper = Mapper(Config())
    for observation in observations:
        view = mapper.update(observation, [])
    return mapper.snapshot(view)


def obstacles(snapshot):
    return snapshot.frame.centres(np.argwhere(snapshot.obstacles))


def has_obstacle_at(snapshot, box):
    return (box.distance(*obstacles(snapshot).T) < 0.05).any()


def cell(snapshot, x, y):
    return snapshot.frame.lookup(snapshot.cells, np.array([x, y]))


@given(height=st.floats(0.3, 1.7), pitch=st.floats(-0.1, 0.45), roll=st.floats(-0.5, 0.5), yaw=st.floats(-0.4, 0.4))
def test_obstacles_lie_on_the_real_surfaces_from_any_camera_pose(height, pitch, roll, yaw):
    crate = Box(2.0, -0.3, 2.5, 0.3, top=0.5)
    snapshot = mapped(observe([*ROOM, crate], (0, 0, yaw), height=height, pitch=pitch, roll=roll))
    assert np.min([box.distance(*obstacles(snapshot).T) for box in [*ROOM, crate]], axis=0).max() < 0.05
    assert has_obstacle_at(snapshot, crate) and cell(snapshot, 1.5, 0) == Cell.FREE


def test_space_behind_a_wall_and_behind_the_camera_stays_unknown():
    snapshot = mapped(observe([*ROOM, Box(2.02, -0.5, 2.1, 0.5)]))
    assert [cell(snapshot, x, 0) for x in (-0.5, 0.5, 2.02, 3)] == [Cell.UNKNOWN, Cell.FREE, Cell.TALL, Cell.UNKNOWN]


@pytest.mark.parametrize(("x", "y"), [(40, 0), (-40, 0), (0, 40), (-40, -40)])
def test_the_map_grows_in_any_direction_and_keeps_what_it_had(x, y):
    near, far = Box(2, -1, 2.1, 1), Box(x + 2, y - 1, x + 2.1, y + 1)
    snapshot = mapped(observe([near]), observe([far], (x, y, 0)))
    assert has_obstacle_at(snapshot, near) and has_obstacle_at(snapshot, far)


def test_an_obstacle_that_has_gone_is_cleared():
    person = Box(1.5, -0.2, 1.8, 0.2)
    before, after = [observe([*ROOM, person])] * 20, [observe(ROOM)] * 3
    assert has_obstacle_at(mapped(*before), person)
    assert not has_obstacle_at(mapped(*before, *after), person)


def test_an_obstacle_too_low_to_see_from_close_by_is_remembered():
    toy = Box(2.0, -0.2, 2.2, 0.2, top=0.15)
    close = observe([*ROOM, toy], (1.5, 0, 0))
    assert not has_obstacle_at(mapped(close), toy)
    assert has_obstacle_at(mapped(observe([*ROOM, toy]), *[close] * 10), toy)


@pytest.mark.parametrize(("bottom", "blocks"), [(0.7, True), (1.2, False)])
def test_what_is_above_the_robot_is_no_obstacle(bottom, blocks):
    shelf = Box(2.0, -1, 2.4, 1, top=bottom + 0.2, bottom=bottom)
    assert has_obstacle_at(mapped(observe([*ROOM, shelf])), shelf) == blocks


@pytest.mark.parametrize("nothing", [0.0, math.nan, math.inf])
def test_depth_with_no_reading_marks_nothing_free(nothing):
    sound = observe(ROOM)
    snapshot = mapped(replace(sound, depth=np.full_like(sound.depth, nothing)))
    assert not snapshot.obstacles.any() and cell(snapshot, 0.4, 0) == Cell.UNKNOWN


def test_a_jump_of_kilometres_is_refused_before_it_fills_the_memory():
    with pytest.raises(ValueError, match="odometry jumped"):
        mapped(observe(ROOM), observe([], (5000, 5000, 0)))


def test_memory_follows_the_area_seen_and_not_its_bounding_box():
    def held(far):
        views, mapper = [observe([], (at, at, 0)) for at in (0, far)], Mapper(Config())
        tracemalloc.start()
        for seen in views:
            mapper.update(seen, [])
        size = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return size

    assert held(200) < 2 * held(12)


def test_a_tall_robot_with_a_low_camera_clears_a_person_from_near_and_keeps_a_table_top():
    person, table = Box(2.0, -0.2, 2.3, 0.2, top=1.7), Box(2.0, 0.3, 2.6, 0.9, top=0.9, bottom=0.85)
    mapper = Mapper(Config().changed(["robot.height=1.3"]))
    assert has_obstacle_at(mapper.snapshot(mapper.update(observe([*ROOM, person, table], height=0.3), [])), person)
    for _ in range(3):
        view = mapper.update(observe([*ROOM, table], (1.4, 0, 0), height=0.3), [])
    assert not has_obstacle_at(mapper.snapshot(view), person) and has_obstacle_at(mapper.snapshot(view), table)


def test_a_person_who_is_long_out_of_view_leaves_unknown_space_and_the_stool_beside_them_stays():
    person, stool = Box(2.0, -0.2, 2.3, 0.2, top=1.7, category="person"), Box(2.0, 0.25, 2.3, 0.6, top=0.4)
    mapper, seen = Mapper(Config()), observe([*ROOM, person, stool])
    for _ in range(3):
        view = mapper.update(seen, from_masks(seen.masks))
    assert has_obstacle_at(mapper.snapshot(view), person)
    for _ in range(8):
        view = mapper.update(observe(ROOM, (0, 0, math.pi)), [])
    snapshot = mapper.snapshot(view)
    assert not snapshot.frame.lookup(snapshot.known, np.array([(2.01, 0.0)])).any()
    assert not has_obstacle_at(snapshot, Box(2.0, -0.15, 2.3, 0.15)) and has_obstacle_at(snapshot, stool)
