"""Wheels that spin, and the views that must not be taken for that."""

import math
from dataclasses import replace

import numpy as np
import pytest
from boxworld import Box, is_near, observe, room

from objnav import Config
from objnav.core.geometry import ORIGIN, Pose
from objnav.memory.map_keeper import MapKeeper

ROOM = [*room(-1, -1.5, 4.5, 2), Box(3.2, -1.2, 3.8, -0.6, top=0.9)]
CORRIDOR = room(-30, -0.8, 30, 0.8)
LOCALIZATION_OFF = ["localization.enabled=false"]
RATES = pytest.mark.parametrize("stride", [0.25, 0.03], ids=["in lockstep", "at a camera's rate"])


def noisy(depth, rng):
    return depth + (0.003 * np.minimum(depth, 20) ** 2 * rng.standard_normal(depth.shape)).astype(np.float32)


def frames_taken_for_slip(keeper, frames, sense=noisy, **mount):
    """`frames` are the boxes, the true pose and the odometry. They come ten a second."""
    rng, count = np.random.default_rng(0), 0
    for index, (boxes, pose, odometry) in enumerate(frames):
        seen = observe(boxes, pose, **mount)
        keeper.place(replace(seen, depth=sense(seen.depth, rng), pose=odometry), 0.2, index / 10)
        count += keeper.standstill.is_slipping
    return count


def stuck_at(x, stride, boxes=ROOM):
    return [(boxes, Pose(min(way, x), 0, 0), Pose(way, 0, 0)) for way in np.arange(0.5, x + 0.6, stride)]


@RATES
@pytest.mark.parametrize("settings", [[], LOCALIZATION_OFF], ids=["matching", "not matching"])
def test_a_base_whose_wheels_spin_stays_where_it_is_on_the_map(settings, stride):
    keeper, frames = MapKeeper(Config().changed(settings)), stuck_at(0.9, stride)
    assert frames_taken_for_slip(keeper, frames)
    assert is_near(keeper.home.last_pose, Pose(0.9, 0, 0), 0.04) and keeper.standstill.duration > 0

    backed_off = [(ROOM, frames[-1][1].moved(-way), frames[-1][2].moved(-way)) for way in (0.1, 0.2, 0.3)]
    assert not frames_taken_for_slip(keeper, backed_off)
    assert is_near(keeper.home.last_pose, Pose(0.6, 0, 0), 0.04)


def test_a_step_that_is_stopped_half_way_counts_as_far_as_it_went():
    keeper = MapKeeper(Config().changed(LOCALIZATION_OFF))
    frames_taken_for_slip(keeper, [(ROOM, Pose(1.5, 0, 0), Pose(1.5, 0, 0)), (ROOM, Pose(1.6, 0, 0), Pose(1.75, 0, 0))])
    assert is_near(keeper.home.last_pose, Pose(1.6, 0, 0), 0.02)


def test_a_wall_too_near_to_show_much_of_its_width_is_evidence_too():
    keeper = MapKeeper(Config().changed(LOCALIZATION_OFF))
    assert frames_taken_for_slip(keeper, [(ROOM, Pose(4.1, 0, 0), Pose(x, 0, 0)) for x in (4.1, 4.35)])


def test_someone_who_crosses_the_view_does_not_hide_the_slip():
    frames = [
        ([*boxes, Box(2.2, 0.1 * index - 2.5, 2.5, 0.1 * index - 2.0, top=1.8)], *poses)
        for index, (boxes, *poses) in enumerate(stuck_at(0.9, 0.03))
    ]
    keeper = MapKeeper(Config())
    assert frames_taken_for_slip(keeper, frames) and is_near(keeper.home.last_pose, Pose(0.9, 0, 0), 0.04)


def test_a_base_that_cannot_even_turn_keeps_its_heading():
    keeper = MapKeeper(Config())
    assert frames_taken_for_slip(keeper, [(ROOM, ORIGIN, Pose(0, 0, yaw)) for yaw in np.arange(0, 2.5, 0.05)])
    assert is_near(keeper.home.last_pose, ORIGIN, 0.04) and keeper.epoch == 0


def test_slip_that_slam_takes_out_is_not_taken_out_twice():
    keeper, place = MapKeeper(Config().changed(["sensors.fixed_frame=map"])), Pose(0.9, 0, 0)
    assert frames_taken_for_slip(keeper, stuck_at(0.9, 0.03)) and is_near(keeper.home.last_pose, place, 0.04)
    frames_taken_for_slip(keeper, [(ROOM, place.moved(-0.1), place.moved(0.5)), (ROOM, *[place.moved(-0.2)] * 2)])
    assert keeper.home.last_pose == place.moved(-0.2)


def walker(x, ahead=1.0):
    return [*CORRIDOR, Box(x + ahead, -0.3, x + ahead + 0.3, 0.3, top=1.8)]


def with_body(depth, rng):
    return np.vstack([depth[:-25], np.full_like(depth[-25:], 0.25)])


SCENES = {
    "a bare corridor": (lambda x: CORRIDOR, noisy, {}),
    "a far wall": (lambda x: room(-1, -3, 7.5, 3), noisy, {}),
    "a walker ahead": (walker, noisy, {}),
    "a walker just ahead": (lambda x: walker(x, 0.5), noisy, {}),
    "a walker's legs": (walker, noisy, {"height": 0.24}),
    "a walker before a far wall": (lambda x: [*walker(x), Box(7.0, -1, 7.1, 1)], noisy, {}),
    "its own body": (lambda x: CORRIDOR, with_body, {}),
    "clipped depth": (lambda x: CORRIDOR, lambda depth, rng: np.minimum(depth, 5.0), {}),
    "coarse disparity": (
        lambda x: room(-1, -3, 6, 3),
        lambda depth, rng: 100 / np.ceil(100 / np.minimum(depth, 20)),
        {},
    ),
}


@RATES
@pytest.mark.parametrize("scene", SCENES)
def test_a_base_that_moves_is_not_taken_for_stuck(scene, stride):
    boxes_at, sense, mount = SCENES[scene]
    frames = [(boxes_at(x), Pose(x, 0, 0), Pose(x, 0, 0)) for x in np.arange(0, 0.8, stride)]
    keeper = MapKeeper(Config().changed(LOCALIZATION_OFF))
    assert not frames_taken_for_slip(keeper, frames, sense, **mount) and keeper.correction == ORIGIN


@pytest.mark.parametrize(
    "poses",
    [
        [Pose(0, 0, turns * math.pi / 2) for turns in range(4)],
        [Pose(1.5, y, 0) for y in np.arange(-0.4, 0.4, 0.05)],
        [Pose(0.5, -1, 0.7).moved(way, way / 2) for way in np.arange(0, 1.2, 0.03)],
    ],
    ids=["quarter turns", "sideways", "curving away from a wall"],
)
def test_nor_is_one_whose_views_look_alike(poses):
    frames = [(room(-3, -3, 3, 3), pose, pose) for pose in poses]
    assert not frames_taken_for_slip(MapKeeper(Config().changed(LOCALIZATION_OFF)), frames)
