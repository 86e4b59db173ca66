"""What the map makes of steps, ramps, holes in the depth, gloss, and readings that are no surface."""

import math
from dataclasses import replace

import numpy as np
import pytest
from boxworld import Box, observe, room
from hazard_world import Home, obstacles_in, within

from objnav import Agent, Config
from objnav.mapping.mapper import Mapper
from objnav.planning.costmap import Costmap
from objnav.sensors.view import View

WALLS = room(-1.5, -1.5, 6, 1.5)
CHAIR = Box(5, -0.25, 5.5, 0.25, top=0.8, category="chair")
CAMERAS = {"high and level": {}, "tilted": {"height": 0.6, "pitch": 0.26}, "low": {"height": 0.24}}
APPROACH = [(x, 0, 0) for x in np.arange(0, 1.3, 0.25)]
cameras = pytest.mark.parametrize("mount", CAMERAS.values(), ids=CAMERAS)


def has_seen_floor(snapshot, *point):
    cell = tuple(snapshot.frame.cells(np.array(point)))
    return snapshot.known[cell] and not snapshot.obstacles[cell] and not snapshot.unseen_floor[cell]


@cameras
@pytest.mark.parametrize(("depth", "is_drop"), [(0.03, False), (0.07, True), (0.13, True)])
def test_a_step_down_of_more_than_the_tolerance_is_a_drop(mount, depth, is_drop):
    snapshot = Home(WALLS, Box(2.2, -1.5, 6, 1.5, top=-depth), mount=mount).mapped(APPROACH)
    assert all(obstacles_in(snapshot, 2.15, y, 2.35, y + 0.1) for y in np.arange(-0.4, 0.4, 0.1)) == is_drop
    assert is_drop or not obstacles_in(snapshot, 0, -1, 4, 1)
    assert not obstacles_in(snapshot, 0, -1, 2.05, 1)


@cameras
@pytest.mark.parametrize(("height", "is_obstacle"), [(0.02, False), (0.042, True)])
def test_a_bar_that_would_stop_the_wheels_is_an_obstacle_and_a_sill_is_not(mount, height, is_obstacle):
    snapshot = Home([*WALLS, Box(2.5, -1.5, 2.6, 1.5, top=height)], mount=mount).mapped(APPROACH)
    assert (obstacles_in(snapshot, 2.4, -0.5, 2.7, 0.5) > 15) == is_obstacle


@pytest.mark.parametrize("rise", [0.15, -0.15])
def test_a_ramp_of_one_in_twelve_is_floor(rise):
    treads = [Box(x, -1.5, x + 0.06, 1.5, top=rise * (x - 1.5) / 1.8, bottom=-1) for x in np.arange(1.5, 3.3, 0.06)]
    home = Home([*WALLS, *treads], Box(1.5, -1.5, 6, 1.5, top=min(rise, 0)), mount=CAMERAS["tilted"])
    home.boxes.append(Box(3.3, -1.5, 6, 1.5, top=rise, bottom=-1))
    snapshot = home.mapped(APPROACH)
    assert not obstacles_in(snapshot, 0, -0.6, 4, 0.6) and has_seen_floor(snapshot, 3.6, 0)


def test_a_ramp_that_begins_below_the_view_is_followed_from_the_level_floor_beside_it():
    treads = [Box(0.3, y, 4, y + 0.06, top=y / 12) for y in np.arange(0.06, 1.5, 0.06)]
    snapshot = Home([*WALLS, *treads]).mapped([(0, 0, 0)])
    assert not obstacles_in(snapshot, 1, -1, 3, 1.1) and has_seen_floor(snapshot, 1.6, 0.95)


def test_the_floor_below_the_view_is_unseen_until_the_robot_has_stood_on_it():
    snapshot = Home(WALLS).mapped([(0, 0, 0)])
    assert [has_seen_floor(snapshot, x, 0) for x in (0.1, 0.4, 1.3, 1.6, 4.0)] == [True, False, False, True, True]


def test_a_drop_whose_edge_is_below_the_view_shuts_the_floor_before_it_until_that_is_seen():
    home = Home(WALLS, Box(1.2, -0.5, 3.2, 0.5, top=-2.5))
    assert obstacles_in(home.mapped([(0, 0, 0)]), 0.5, -0.2, 1.0, 0.2) > 50
    assert not obstacles_in(home.mapped([(0, 0, 0), (-1.0, 0, 0)]), 0.5, -0.2, 1.0, 0.2)


def test_a_drop_is_not_taken_to_go_on_beyond_the_line_of_its_sides():
    snapshot = Home(WALLS, Box(1.0, -0.35, 2.6, 0.35, top=-2.5)).mapped([(0, 0, yaw) for yaw in (-0.5, 0.5, 0)])
    assert obstacles_in(snapshot, 0.9, -0.3, 1.2, 0.3) > 60
    assert not obstacles_in(snapshot, 0.3, 0.7, 1.2, 1.3)


@cameras
@pytest.mark.parametrize("thing", [Box(2.2, -0.5, 3.2, 0.5, top=0.001), Box(2.2, -0.5, 2.7, 0.5, top=1.5)])
def test_floor_or_a_cabinet_that_returns_no_depth_is_not_free(mount, thing):
    snapshot = Home([*WALLS, thing], black=within(thing), mount=mount).mapped(APPROACH)
    assert all(obstacles_in(snapshot, 2.15, y, 2.35, y + 0.1) for y in np.arange(-0.4, 0.4, 0.1))
    assert len(snapshot.no_depth) and not obstacles_in(snapshot, 0, -1, 2.05, 1)


def test_something_black_is_noticed_on_floor_that_was_seen_before():
    cabinet, mapper = Box(2.2, -0.5, 2.7, 0.5, top=0.8), Mapper(Config())
    Home(WALLS).mapped(APPROACH, mapper)
    assert obstacles_in(Home([*WALLS, cabinet], black=within(cabinet)).mapped(mapper=mapper), 2.15, -0.4, 2.5, 0.4) > 30


def speckled(depth):
    holes = np.random.default_rng(int(depth.sum())).random((30, 40)) < 0.05
    return depth * ~np.kron(holes, np.ones((4, 4), bool))


def framed(depth):
    return np.pad(depth[:-12, 15:], ((0, 12), (15, 0)))


@pytest.mark.parametrize(
    "flaw", [{"spoil": speckled}, {"spoil": framed}, {"mount": CAMERAS["low"], "min_range": 0.7}], ids=range(3)
)
def test_the_holes_that_a_camera_always_has_are_no_drop(flaw):
    assert not obstacles_in(Home(WALLS, **flaw).mapped(), 0, -1.3, 4, 1.3)


@cameras
def test_a_glossy_spot_is_no_drop_and_a_hatch_in_a_thin_deck_is(mount):
    place, boxes = Box(2.2, -0.4, 2.9, 0.4, top=-2.5), [*WALLS, replace(CHAIR, top=1.8)]
    assert not obstacles_in(Home(boxes, gloss=within(place), mount=mount).mapped(APPROACH), 0, -1, 4, 1)
    hatch = Home(boxes, place, deck=0.03, mount=mount).mapped(APPROACH)
    assert obstacles_in(hatch, 2.2, -0.2, 2.9, 0.2) > 60 and not has_seen_floor(hatch, 2.5, 0.3)


@pytest.mark.parametrize("gap", [0.06, 0.1, 0.14])
def test_the_mirror_image_of_a_walls_foot_is_not_taken_for_the_edge_of_a_deck(gap):
    gloss = within(Box(1.3, -0.4, 2 - gap, 0.4))
    snapshot = Home(room(-1.5, -1.5, 2, 1.5), gloss=gloss, mount={"height": 0.35}).mapped()
    assert not len(snapshot.drops)


def test_gloss_is_not_taken_as_seen_floor_since_a_bare_wall_may_go_on_below_a_hatch():
    snapshot = Home(WALLS, Box(2.2, -0.4, 2.9, 0.4, top=-2.5), deck=0.002).mapped(APPROACH)
    assert not any(has_seen_floor(snapshot, x, 0) for x in (2.3, 2.5, 2.7))


@cameras
def test_a_hatch_above_bare_walls_is_known_by_the_thickness_of_its_deck(mount):
    snapshot = Home(WALLS, Box(2.2, -0.4, 2.9, 0.4, top=-2.5), deck=0.03, mount=mount).mapped(APPROACH)
    assert all(obstacles_in(snapshot, 2.15, y, 2.35, y + 0.1) for y in np.arange(-0.3, 0.3, 0.1))


def test_flying_pixels_at_an_edge_are_no_obstacle():
    def mixed(depth):
        rows, columns = np.nonzero(np.abs(np.diff(depth[:80])) > 1)
        depth[rows, columns] = (depth[rows, columns] + depth[rows, columns + 1]) / 2
        return depth

    snapshot = Home([*room(-1, -2, 4, 2), Box(1.5, 0.2, 1.8, 0.5)], spoil=mixed).mapped()
    assert obstacles_in(snapshot, 1.45, 0.15, 1.85, 0.55) > 5 and not obstacles_in(snapshot, 2, -1.5, 3.8, 1.5)


@pytest.mark.parametrize("motion", [(0.25, 0, 0), (0, 0, math.pi / 6)])
@pytest.mark.parametrize(("rows", "reading"), [(slice(45, 60), 0.9), (slice(100, 115), 3.0)])
def test_a_blob_that_moves_with_the_camera_is_ignored_once_the_camera_has_moved(motion, rows, reading):
    def with_blob(depth):
        depth[rows, 100:112] = reading
        return depth

    home, mapper = Home(room(-2.5, -2, 3, 2.5), spoil=with_blob), Mapper(Config())
    first, *_, last = (mapper.view(home.see(np.multiply(motion, count))) for count in range(3))
    is_below_the_floor = reading > 2 and not motion[2]  # driving on, a hatch would look the same
    assert first.valid[rows, 100:112].all() and last.valid[rows, 100:112].any() == is_below_the_floor
    assert last.raised[:, :95].sum() > 0.98 * View(home.see(np.multiply(motion, 2)), last.config).raised[:, :95].sum()


def test_nothing_passes_for_such_a_blob_when_the_wheels_spin():
    seen, mapper = Home([*WALLS, Box(1.0, 0, 1.1, 0.1, top=0.5)]).see((0, 0, 0)), Mapper(Config())
    first, second = (mapper.view(replace(seen, pose=(x, 0, 0))) for x in (0, 0.3))
    assert (first.valid == second.valid).all()


def test_the_robots_own_body_is_no_obstacle():
    seen = observe([*WALLS, Box(-0.1, -0.05, 0.17, 0.05, top=0.12)], height=0.6, pitch=0.9)
    mapper = Mapper(Config())
    assert (seen.depth < 0.6).any() and not obstacles_in(mapper.snapshot(mapper.update(seen, [])), -1, -1, 1, 1)


def test_the_robots_own_body_is_no_obstacle_while_a_sill_tilts_it():
    lens = {"height": 1.2, "pitch": 0.9}
    home, mapper = Home(WALLS, mount=lens), Mapper(Config())
    body = observe([Box(-0.1, -0.05, 0.175, 0.05, top=1.0)], **lens).depth
    home.spoil = lambda depth: np.where(body < 0.6, body, depth)
    home.mapped([(0, 0, yaw) for yaw in (0, 0.5, 1, 1.5)], mapper)
    tilted = replace(home, tilt={"pitch": 0.1}).mapped([(0, 0, 0)], mapper)
    assert (body < 0.6).any() and not obstacles_in(tilted, -1, -1, 1, 1)


def test_an_obstacle_lies_on_its_surface_and_not_in_the_middle_of_its_cell():
    snapshot = Home(room(-1, -2, 2.003, 2)).mapped()
    points = Costmap(snapshot, 0.18).obstacle_points
    assert np.abs(points[np.abs(points[:, 1]) < 1, 0] - 2.003).max() < 0.005


def test_something_that_has_appeared_in_the_open_shuts_no_way_until_the_robot_has_been_near_it():
    mapper, passed = Mapper(Config()), Home([*WALLS, Box(3.5, -0.2, 3.8, 0.2, top=1.7)])
    Home(WALLS).mapped(mapper=mapper)
    far = passed.mapped(mapper=mapper)
    assert obstacles_in(far, 3.4, -0.3, 3.9, 0.3) and not obstacles_in(far.optimistic(), 3.4, -0.3, 3.9, 0.3)
    assert obstacles_in(far.optimistic(), 3, 1.4, 5, 1.6) == obstacles_in(far, 3, 1.4, 5, 1.6)
    assert obstacles_in(passed.mapped([(2, 0, 0), (0, 0, 0)], mapper).optimistic(), 3.4, -0.3, 3.9, 0.3)


def test_an_object_with_no_depth_is_placed_by_the_floor_under_it():
    chair, agent = replace(CHAIR, x0=2.5, x1=3.0), Agent()
    agent.reset("bed")
    for x in (0, 0.25, 0.5, 0.75):
        agent.act(Home([*WALLS, chair], black=within(chair)).see((x, 0, 0)))
    (found,) = agent.where("chair")
    assert found.position[:2] == pytest.approx((2.5, 0), abs=0.15)
