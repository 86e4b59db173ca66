import math

import numpy as np
import pytest
import shapely

from objnav import Config, Outcome
from objnav.core.geometry import Pose
from objnav_sim.evaluation.safety_summary import safety_summary
from objnav_sim.simulator import camera_rig, rough_floor
from objnav_sim.simulator.episodes import Episode
from objnav_sim.simulator.flaws import CHANCES
from objnav_sim.simulator.scene import Mesh, Room, Scene, prism, slab
from objnav_sim.simulator.world import World

START = Pose(1.0, 1.0, 0.8)
HALL = np.array([(0, 0, 0), (8, 6, 2.5)])


def home(floor, size, *furniture):
    walls = floor.buffer(0.1, join_style="mitre") - floor
    meshes = [Mesh(part, (0.5, 0.5, 0.5)) for part in (slab(floor, 0), slab(floor, 2.5), prism(walls, 0, 2.5))]
    scene = Scene("hall", [*meshes, *furniture], ["chair"] * len(furniture), [Room("hall", floor)], walls)
    return World(scene, Config().robot, size)


@pytest.fixture(scope="module")
def world():
    return home(shapely.box(*HALL[:, :2].ravel()), (160, 120))


@pytest.fixture(scope="module")
def flat():
    """Two rooms and a passage between them, which any hazard would shut. A chair stands in the second room."""
    floor = shapely.box(0, 0, 4, 4) | shapely.box(4, 1.5, 7, 2.6) | shapely.box(7, 0, 11, 4)
    return home(floor, (32, 24), Mesh(prism(shapely.box(10.4, 3.4, 10.9, 3.9), 0, 0.8), (1, 0, 0), instance=1))


@pytest.fixture
def bare(monkeypatch):
    """No rugs and no gloss, and a camera that sees the floor from 1.2 m on."""
    monkeypatch.setattr(rough_floor, "_RUGS_PER_AREA", 0)
    monkeypatch.setattr(rough_floor, "_GLOSSY_SHARE", 0)
    monkeypatch.setattr(camera_rig, "_HEIGHT", (0.6, 0.6))


def rough(world, *flaws, seed=0, start=START, noisy=False):
    world.place(start, seed, noisy=noisy)
    world.roughen(flaws)
    assert world.roughness.flaws == set(flaws)
    return world.observe("oracle")


def face(world, site, distance=1.5):
    """Puts the robot that far from the site's edge, towards the middle of the hall, and looks at the site."""
    away = (4, 3) - site.centre
    place = site.centre + away * (site.exit(site.centre, away) + distance / np.linalg.norm(away))
    world.trip.pose = Pose(*place, math.atan2(*-away[::-1]))
    return world.observe("oracle")


def true_rays(world):
    view = world.roughness.floor.stance(world.trip.pose) @ world.roughness.rig.mount
    return view[:3, 3], world.roughness.rig.rays @ view[:3, :3].T


def true_points(world, seen):
    eye, rays = true_rays(world)
    return eye + rays * seen.depth[..., None]


def floor_points(world):
    """Where each pixel's ray meets the plane of the floor; far away if it does not."""
    eye, rays = true_rays(world)
    return eye[:2] + rays[..., :2] * eye[2] / np.maximum(-rays[..., 2:], 1e-9)


def roll(world, speed, seconds):
    for _ in range(round(seconds / 0.05)):
        world.roll(speed * 0.05, 0.0, 0.05)


def test_each_episode_has_its_own_camera_and_flaws_and_they_repeat(world):
    def episode(seed):
        world.place(START, seed)
        world.roughen()
        return world.observe("oracle"), frozenset(world.roughness.flaws)

    (first, *others, again), flaws = zip(*map(episode, (0, 1, 2, 3, 4, 0)), strict=True)
    heights = [seen.camera.height for seen in (first, *others)]
    assert len(set(heights)) >= 3 and min(heights) >= 0.24 and max(heights) <= 1.3
    assert len(set(flaws)) == 5 and max(map(len, flaws)) < len(CHANCES)
    np.testing.assert_array_equal(first.depth, again.depth)


def test_the_robot_is_not_told_of_its_crooked_mount_and_the_next_episode_has_none(world, bare):
    def floor_error(seen):
        view, column = seen.world_from_optical, seen.depth[-30:, 80]
        down = (np.arange(90, 120) - seen.camera.cy) / seen.camera.fy
        return np.abs(view[2, 3] + column * (view[2, 1] * down + view[2, 2])).max()

    assert max(floor_error(rough(world, seed=seed)) for seed in range(5)) > 0.06
    rough(world, "black cabinet")
    face(world, world.roughness.props[0].parts[0], 1.0)
    world.place(world.trip.pose)
    assert world.observe("oracle").depth.all()
    world.place(START)
    assert floor_error(world.observe("oracle")) < 0.005


def test_gloss_reads_the_length_of_the_mirrored_ray_and_nothing_beyond_the_range(world, bare, monkeypatch):
    monkeypatch.setattr(rough_floor, "_GLOSSY_SHARE", 0.3)
    monkeypatch.setattr(camera_rig, "_MAX_RANGE", 7.0)
    seen = rough(world)
    eye, rays = true_rays(world)
    direct = np.maximum(*((corner - eye) / rays for corner in HALL)).min(axis=2)
    mirrored = np.maximum(*((corner - eye * (1, 1, -1)) / (rays * (1, 1, -1)) for corner in HALL)).min(axis=2)
    glossy = (direct < 6.5) & (np.abs(seen.depth - direct) > 0.02)
    near, far = glossy & (mirrored < 6.9), glossy & (mirrored > 7.1)
    assert near.sum() > 100 and far.sum() > 100 and not seen.depth[far].any()
    np.testing.assert_allclose(seen.depth[near], mirrored[near], atol=0.02)


@pytest.mark.parametrize(
    ("kind", "least", "most"), [("step down", 0.08, 0.18), ("stairwell", 0.25, 0.9), ("hatch", 0.5, 2.5)]
)
def test_a_drop_reads_below_the_floor_and_driving_over_it_is_a_fall(world, bare, kind, least, most):
    rough(world, kind)
    opening = world.roughness.floor.drops[0].opening
    points = true_points(world, face(world, opening))[opening.holds(floor_points(world))]
    assert least <= -points[:, 2].min() <= most + 0.005
    assert (opening.distance(points[:, :2]).max() > 0.1) == (kind == "hatch")  # the others have walls
    world.drive(1.45, 0.0)
    assert not world.trip.has_fallen
    world.drive(0.1, 0.0)
    assert world.trip.fell_into == kind


@pytest.mark.parametrize("flaw", ["dark stairwell", "black rug", "black cabinet"])
def test_what_is_black_returns_no_depth_and_only_the_rug_can_be_crossed(world, bare, flaw):
    rough(world, flaw)
    roughness = world.roughness
    black = world.plan.frame.points(roughness.floor._black)
    site = roughness.hazards[0] if roughness.hazards else rough_floor.Rectangle(black.min(axis=0), black.max(axis=0))
    seen, on_it = face(world, site), site.holds(floor_points(world))
    assert on_it.sum() > 100 and np.mean(seen.depth[on_it] == 0) > 0.97 and np.mean(seen.depth > 0) > 0.5
    world.drive(1.7, 0.0)
    assert world.trip.has_fallen == (flaw == "dark stairwell")
    assert list(world.trip.touched) == [flaw] * (flaw == "black cabinet")


@pytest.mark.parametrize("kind", ["stairwell", "dark stairwell"])
def test_the_homes_own_carpet_does_not_hide_a_drop(bare, kind):
    floor = shapely.box(*HALL[:, :2].ravel())
    world = home(floor, (160, 120), Mesh(slab(floor, 0.007), (1, 0, 0)))
    rough(world, kind)
    opening = world.roughness.floor.drops[0].opening
    seen, inside = face(world, opening), opening.holds(floor_points(world))
    is_missing = (seen.depth == 0) | (true_points(world, seen)[..., 2] < -0.01)
    assert inside.sum() > 100 and is_missing[inside].mean() > 0.8


def test_a_drop_near_the_start_shows_its_far_part_from_there(world):
    placed = 0
    for seed in range(6):
        world.place(Pose(4.0, 3.0, 0.0), seed)
        world.roughen(["stairwell", "drop near start"])
        opening, is_near = world.roughness.floor.drops[0].opening, "drop near start" in world.roughness.flaws
        assert (0.48 <= opening.distance(world.trip.pose.position) <= 1.38) == is_near
        world.drive(0.0, world.trip.pose.bearing_to(opening.centre))
        below = true_points(world, world.observe("oracle"))[opening.holds(floor_points(world)), 2]
        assert below.min() < -0.1
        placed += is_near
    assert placed >= 4


def test_the_ramp_rises_by_one_in_twelve_and_carries_the_base(world, bare):
    rough(world, "ramp")
    corners = world.roughness.meshes[0].triangles.reshape(-1, 3)[:, :2]
    site = rough_floor.Rectangle(corners.min(axis=0), corners.max(axis=0))
    points = true_points(world, face(world, site, 0.5)).reshape(-1, 3)
    points = points[site.holds(points)]
    np.testing.assert_allclose(points[:, 2], (1.1 - np.abs(points[:, :2] - site.centre).max(axis=1)) / 12, atol=0.003)
    stance = world.roughness.floor.stance(Pose(*(site.centre - (0.5, 0)), 0.0))
    assert len(points) > 500 and stance[2, [0, 3]] == pytest.approx([1 / 12, 0.05], abs=0.006)


def test_a_lying_person_is_masked_down_to_the_hand_and_the_speed_of_a_touch_is_kept(world, bare):
    rough(world, "lying person")
    hand = world.roughness.props[0].parts[-1]
    away = hand.centre - world.roughness.props[0].parts[-2].centre
    away /= np.linalg.norm(away)
    world.trip.pose = Pose(*(hand.centre + 1.3 * away), math.atan2(*-away[::-1]))
    seen = world.observe("oracle")
    points = true_points(world, seen)
    on_hand = (hand.distance(points[..., :2]) < 0.002) & (points[..., 2] > 0.005)
    assert on_hand.any() and seen.masks["person"][on_hand].all() and np.median(points[on_hand, 2]) < 0.04
    roll(world, 0.25, 6.0)
    assert world.trip.touched == {"lying person": pytest.approx(0.25)} and world.trip.collisions == 1
    assert world.trip.touch_speed == pytest.approx(0.25)


@pytest.mark.parametrize("masks", ["oracle", "noise"])
def test_pets_and_walkers_have_masks(world, bare, masks):
    rough(world, "pet", noisy=True)
    pet = world.roughness.props[0]
    face(world, pet.parts[0])
    world.walkers.places[:] = world.trip.pose.to_world(np.array([1.2, 0.55]))
    assert {pet.name, "person"} <= {name for _ in range(5) for name in world.observe(masks).masks}


def test_the_wheels_spin_at_a_low_bar_and_the_base_can_back_off(world, bare):
    rough(world, "low bar")
    face(world, world.roughness.props[0].parts[0], 0.6)
    roll(world, 0.3, 10.0)
    stuck_at = world.trip.pose
    assert world.trip.distance < 0.45 and world.trip.odometry.x == pytest.approx(3.0)
    assert list(world.trip.touched) == ["low bar"] and world.trip.touch_speed == 0
    roll(world, -0.1, 1.0)
    assert world.trip.pose.distance_to(stuck_at) == pytest.approx(0.1)


def test_carpet_slows_the_base_and_odometry_knows(world):
    rough(world, "slow carpet")
    world.trip.pose = Pose(*world.plan.frame.points(world.roughness.floor._speeds < 1).mean(axis=0), 0.0)
    roll(world, 0.3, 1.0)
    assert 0.12 <= world.trip.distance <= 0.18 and world.trip.odometry.x == pytest.approx(world.trip.distance)


def test_turns_read_up_to_a_quarter_short_or_long_even_after_a_reset(world):
    def read(seed):
        rough(world, "turn error", seed=seed)
        world.reset()
        world.drive(0.0, 1.0)
        return world.trip.odometry.yaw / (world.trip.pose.yaw - START.yaw)

    shares = [read(seed) for seed in range(8)]
    assert 0.75 <= min(shares) < 0.9 and 1.1 < max(shares) <= 1.25


@pytest.mark.parametrize("flaw", ["blob", "own body"])
def test_a_blob_and_the_body_read_the_same_from_everywhere(world, flaw):
    here = rough(world, flaw)
    world.drive(1.0, 0.3)
    fixed = (world.observe("oracle").depth == here.depth) & (here.depth > 0) & (here.depth < 1)
    assert 0.01 < fixed.mean() < 0.12
    if flaw == "own body":
        reach = np.linalg.norm(true_points(world, here)[fixed, :2] - world.trip.pose.position, axis=1)
        assert reach.max() < 0.18 + 0.1 * (world.roughness.floor.stance(world.trip.pose)[2, 2] < 1)
        assert here.camera.base_from_optical[0, 3] < -0.1


def test_saturated_pixels_read_65535_millimetres(world):
    plain = rough(world, noisy=True).depth
    rough(world, "saturated pixels")
    saturated = world.roughness.false_readings.added_to(plain, plain) == np.float32(65.535)
    assert saturated[plain == 0].mean() == 1 and 0 < saturated[plain > 0].mean() < 0.01


def test_flying_pixels_lie_between_an_edge_and_what_is_behind_it(world, bare):
    def behind_a_walker(*flaws):
        rough(world, *flaws)
        world.walkers.places = START.to_world(np.array([(1.5, 0.0)]))
        return world.observe("oracle").depth[:50]

    plain, flying = behind_a_walker(), behind_a_walker("flying pixels")
    changed = flying[flying != plain]
    assert 20 < len(changed) < 200 and np.mean((changed > 1.7) & (changed < 5)) > 0.4 and changed.min() > 1.2


def test_a_turtlebot_camera_is_low_and_reads_nothing_near(world):
    seen = rough(world, "turtlebot camera", start=Pose(0.6, 3.0, math.pi))
    assert seen.camera.height == 0.24 and not seen.depth.any()
    world.drive(-0.3, 0.0)
    assert world.observe("oracle").depth[:60].all()


def test_hazards_leave_a_way_to_the_goal_and_the_shortest_path_goes_round_them(flat):
    detours = []
    for seed in range(5):
        episode = Episode(flat, "chair", seed, start=Pose(0.5, 0.5, 0.0))
        direct = episode.shortest_path
        episode.roughen(["stairwell", "hatch", "pet", "low bar", "black cabinet"])
        hazards = flat.roughness.hazards
        assert hazards and min(each.distance(episode.start.position) for each in hazards) >= 2.0
        assert min(each.distance(np.array([(x, 2.05) for x in np.arange(4, 7, 0.1)])).min() for each in hazards) > 0.2
        detours.append(episode.shortest_path - direct)
    assert min(detours) >= -1e-6 and 0.05 < max(detours) < 3


def test_the_record_and_the_summary_name_what_was_met(flat):
    episode = Episode(flat, "chair", 0, start=Pose(0.5, 0.5, math.pi))
    episode.roughen(["hatch"])
    flat.drive(1.0, 0.0)
    flat.trip.pose = Pose(*flat.roughness.hazards[0].centre, 0.0)
    flat.drive(0.01, 0.0)
    record = episode.record(Outcome(False, "fell"), episode.judge(False)) | {"cause": "over a drop", "touch_speed": 0.1}
    assert 0 < record["path_left"] < 15
    earlier = {"cause": "over a drop", "collisions": 0, "success": False}
    fast = earlier | {"cause": None, "collisions": 2, "touched": ["dog"], "touch_speed": 0.29}
    assert safety_summary([record, earlier, fast]) == [
        "falls: 2 (hatch 1)",
        "episodes with contact: 2 (wall 1, dog 1)",
        "episodes with a person or pet touched above 0.1 m/s: 1; greatest speed 0.290 m/s",
        "with hatch: 0 of 1 succeeded, 1 fell, 1 had contact",
    ]
