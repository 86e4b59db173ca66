"""Crooked mounts, sills, gloss and mirrors. Beside each gain, a 7 cm obstacle and a stair edge must still show."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from boxworld import BED, Box, Robot, camera, observe, room, two_rooms
from hazard_world import obstacles_in

from objnav import Agent, Config
from objnav.core.geometry import Pose
from objnav.core.stamped import Stamped
from objnav.decision.decider import Decider
from objnav.exploration.frontiers import FrontierMap
from objnav.mapping.mapper import Mapper
from objnav.methods.default import going_to
from objnav.recording.replay import replay

MOUNT = {"height": 0.6, "pitch": 0.15}
STOREY = 0.36
"""The robot's floor is a platform this far above `boxworld`'s own, so that it can have an edge."""


def on_platform(boxes, *floor):
    raised = [replace(box, bottom=box.bottom and box.bottom + STOREY, top=box.top + STOREY) for box in boxes]
    return [*raised, *(Box(*plan, top=STOREY) for plan in floor)]


def sensing(pitch=0.0, roll=0.0, gloss=None, lift=0.0):
    """A camera that is off its stated mount by these degrees. `gloss` picks the floor that is a mirror."""

    def see(boxes, pose):
        true = {"height": MOUNT["height"] + lift, "pitch": MOUNT["pitch"] + math.radians(pitch)}
        seen = observe(boxes, pose, roll=math.radians(roll), **true)
        depth = seen.depth.copy()
        if gloss:
            rows, columns = np.indices(depth.shape)
            rays = np.dstack([(columns - seen.camera.cx) / seen.camera.fx, (rows - seen.camera.cy) / seen.camera.fy])
            optical = np.dstack([rays, np.ones(depth.shape)]) * np.nan_to_num(depth, posinf=99)[..., None]
            x, y, z = np.moveaxis(optical @ seen.world_from_optical[:3, :3].T + seen.world_from_optical[:3, 3], -1, 0)
            mirrored = [replace(box, bottom=9 + lift - box.top, top=9) for box in boxes if box.top > lift]
            below = observe(mirrored, pose, roll=math.radians(roll), **true | {"height": MOUNT["height"] + 9})
            np.copyto(depth, below.depth, where=(np.abs(z - lift) < 1e-3) & gloss(x, y))
        return replace(seen, depth=depth, camera=camera(**MOUNT))

    return see


def spots(x, y):
    return np.hypot((x + 0.2) % 1.1 - 0.3, y % 1.1 - 0.55) < 0.2


FLAWS = {"down": {"pitch": 4}, "up": {"pitch": -4}, "on a sill": {"pitch": 7, "roll": 4}, "glossy": {"gloss": spots}}


def mapped(boxes, see, poses=((0, 0, 0), (0.25, 0, 0), (0.5, 0, 0)), config=None):
    mapper = Mapper(config or Config())
    return mapper.snapshot([mapper.update(see(boxes, pose), []) for pose in poses][-1])


@pytest.mark.parametrize("flaw", FLAWS)
def test_under_each_flaw_the_floor_is_free_and_a_low_obstacle_and_a_stair_edge_are_not(flaw):
    brick = Box(1.8, -1.0, 2.1, -0.7, top=0.07)
    boxes = on_platform([*room(-1, -2, 5, 2), brick], (-1, -2, 2.2, 2), (2.2, -2, 5, 0.2))
    see = sensing(lift=STOREY, **FLAWS[flaw])
    snapshot = mapped(boxes, see)
    assert obstacles_in(snapshot, 0.5, -0.5, 2.0, 1.2) == obstacles_in(snapshot, 2.3, -0.5, 4.5, 0.0) == 0
    assert obstacles_in(snapshot, 1.75, -1.05, 2.15, -0.65) >= 5
    assert all(obstacles_in(snapshot, 2.15, y, 2.45, y + 0.1) for y in np.arange(0.4, 1.1, 0.1))


def test_without_the_fit_seven_degrees_wall_the_robot_in():
    config = Config().changed(["mapping.fit_floor=false"])
    assert obstacles_in(mapped(room(-1, -2, 5, 2), sensing(pitch=7), config=config), 0.5, -1, 4, 1) > 100


@pytest.mark.parametrize("flaw", ["down", "up", "glossy"])
def test_the_bed_is_found_under_each_lasting_flaw(flaw):
    robot = Robot([*two_rooms(), BED])
    assert robot.search(Agent(), "bed", sensing(**FLAWS[flaw])).found and robot.collisions == 0


def test_a_lasting_error_is_learned_and_one_sill_is_not_taken_for_it():
    mapper, walls = Mapper(Config()), room(-3, -3, 3, 3)
    for turn in range(12):
        mapper.view(sensing(pitch=7 if turn == 9 else 3, roll=-2)(walls, (0, 0, turn / 2)))
    error = mapper.ground.mount_error
    assert np.degrees(error[:2]) == pytest.approx((3, -2), abs=0.3) and "+3.0° in pitch" in str(error)
    facing_a_wall = mapper.view(sensing(pitch=3, roll=-2)(walls, (2.6, 0, 0)))
    assert np.ptp(facing_a_wall.dx[facing_a_wall.valid]) < 0.01  # uncorrected, it would lean by 0.03


def test_replay_tells_of_a_lasting_error(caplog):
    see, walls = sensing(pitch=4), room(-3, -3, 3, 3)
    replay((Stamped(see(walls, (0, 0, turn / 2)), turn * 10**9, "odom") for turn in range(1, 12)), Config())
    assert "off by +4.0° in pitch" in caplog.text


def test_a_true_mount_is_left_exactly_as_it_is():
    mapper, seen = Mapper(Config()), sensing()(room(-3, -3, 3, 3), (0, 0, 0))
    assert mapper.view(seen).camera is seen.camera and mapper.ground.mount_error is None


@pytest.mark.parametrize(("height", "is_obstacle"), [(0.02, False), (0.07, True)])
def test_a_rug_that_fills_the_view_is_floor_and_a_platform_is_not(height, is_obstacle):
    snapshot = mapped([*room(-1, -2, 4, 2), Box(0.7, -2, 4, 2, top=height)], sensing())
    assert (obstacles_in(snapshot, 0.8, -0.5, 2.0, 0.5) > 50) == is_obstacle


def test_a_floor_that_mirrors_at_a_grazing_angle_is_crossed():
    robot = Robot([*two_rooms(), BED])

    def see(boxes, pose):
        return sensing(gloss=lambda x, y: np.hypot(x - pose[0], y - pose[1]) > 1.5)(boxes, pose)

    assert robot.search(Agent(), "bed", see).found and robot.collisions == 0


@pytest.mark.parametrize("flaw", ["down", "up", "glossy"])
def test_the_robot_looks_at_a_stair_edge_from_near_stays_off_it_and_says_where_it_is(flaw):
    corridor, agent = room(-1, -0.7, 12, 0.7), Agent()
    world = on_platform(corridor, (-1, -0.7, 3, 0.7), (4.5, -0.7, 12, 0.7))
    outcome = Robot(corridor).search(agent, "bed", lambda _, pose: sensing(lift=STOREY, **FLAWS[flaw])(world, pose))
    assert 1.0 < max(decision.pose.x for decision in agent.decisions) < 3 - 0.17
    assert "a drop at (3." in outcome.reason


def test_a_search_that_a_low_obstacle_shuts_in_says_so():
    outcome = Robot([*room(-1, -0.7, 12, 0.7), Box(2.0, -0.7, 2.2, 0.7, top=0.2)]).search(Agent(), "bed")
    assert "nothing is left to explore: a low obstacle at (2." in outcome.reason


@pytest.mark.parametrize("start", [Pose(0.0, 0.0, 0.0), Pose(1.0, -1.0, 1.0)])
@pytest.mark.slow
def test_a_glass_door_is_bumped_once_and_named(start):
    robot = Robot([*two_rooms(door=1.2), BED, Box(3.0, 0.6, 3.05, 1.8, visible=False)], start)
    outcome = robot.search(agent := Agent(), "bed")
    assert [decision.skill for decision in agent.decisions].count("recover") == 1
    assert robot.collisions <= 2  # a step that ends just on the glass looks whole, and the next pushes on
    assert not outcome.found and re.search(r"bumped into at \(3\.[01],", outcome.reason)  # its wall's two faces


def test_a_stairwell_is_mapped_right_up_to_its_far_side():
    """The rays that meet the top of that side end so little below the floor that each alone would pass for it."""
    floor = (-1, -2, 1.5, 2), (2.5, -2, 5, 2), (1.5, -2, 2.5, -0.6), (1.5, 0.6, 2.5, 2)
    snapshot = mapped(on_platform(room(-1, -2, 5, 2), *floor), sensing(lift=STOREY))
    assert all(obstacles_in(snapshot, 2.4, y, 2.5, y + 0.1) for y in np.arange(-0.5, 0.5, 0.1))
    assert obstacles_in(snapshot, 2.6, -1, 4, 1) == 0


def test_a_drop_is_doubted_from_afar_and_believed_whole_once_a_part_is_seen_from_near():
    boxes, see = on_platform(room(-1, -2, 5, 2), (-1, -2, 2, 2), (3.2, -2, 5, 2)), sensing(lift=STOREY)
    assert len(mapped(boxes, see, [(0, 0, 0)]).unconfirmed) > 100
    assert len(mapped(boxes, see, [(0, 0, 0), (1.2, 0, 0), (0, 0, 0)]).unconfirmed) < 20  # specks at its ends


def test_a_narrow_camera_looks_before_the_robot_sweeps_its_side_past_something():
    lens, post = replace(camera(), fx=144.3, fy=144.3), Box(0.16, 0.15, 0.19, 0.18)  # 58° wide
    robot, mapper = Robot([*room(-1, -2, 5, 2), post]), Mapper(Config())
    decider = Decider("", going_to(lambda: Pose(3.0, 0.0, 0.0)), Config())
    while robot.pose.x < 1 and len(decider.decisions) < 40:
        snapshot = mapper.snapshot(mapper.update(observe(robot.boxes, robot.pose, lens=lens), []))
        robot.drive(*decider.decide(FrontierMap(snapshot, ())).offer.action.motion(0.25, math.pi / 6))
    assert robot.pose.x >= 1 and robot.collisions == 0


def test_a_glossy_spot_that_one_view_took_for_a_drop_is_freed_by_later_ones():
    """The first view has no depth beyond the spot, so nothing shows what its rays would meet."""
    see, walls = sensing(gloss=lambda x, y: np.hypot(x - 0.92, y) < 0.17), room(-1, -2, 3, 2)
    mapper, whole = Mapper(Config()), see(walls, (0, 0, 0))
    depth = whole.depth.copy()
    depth[: np.flatnonzero((depth != sensing()(walls, (0, 0, 0)).depth).any(axis=1))[0] + 3] = 0
    first = mapper.snapshot(mapper.update(replace(whole, depth=depth), []))
    assert len(first.drops) > 20 and not len(first.unconfirmed)
    assert not len(mapper.snapshot([mapper.update(whole, []) for _ in range(3)][-1]).drops)


@pytest.mark.parametrize("edge", [1.15, 1.25, 1.35])
def test_a_strip_of_floor_with_the_edge_of_a_rug_in_it_is_no_obstacle(edge):
    boxes = [*room(-1, -2, 1.75, 2), Box(0.3, -2, edge, 2, top=0.022)]
    seen = observe(boxes, (0, 0, 0), height=1.28, pitch=0.35)
    assert obstacles_in(mapped(boxes, lambda *_: seen), 0.3, -1, 1.6, 1) == 0
