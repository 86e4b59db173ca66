import math
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
import shapely
from boxworld import BED, Box, observe, two_rooms

from objnav import Action, Config
from objnav.core.geometry import Pose
from objnav.sensors.floor_fit import fit_floor
from objnav_sim.homes.names import load_home
from objnav_sim.simulator import renderer
from objnav_sim.simulator.episodes import Episode, random_pose
from objnav_sim.simulator.laser import Laser
from objnav_sim.simulator.scene import Mesh, Room, Scene, prism, slab
from objnav_sim.simulator.world import World

NEAR_WALL = Box(3.1, -2.0, 3.6, -1.5, top=0.8, category="chair")
BOXES = [*two_rooms(), BED, NEAR_WALL]


@pytest.fixture(scope="module")
def world():
    plans = {box: shapely.box(box.x0, box.y0, box.x1, box.y1) for box in BOXES}
    instances = {BED: 1, NEAR_WALL: 2}
    meshes = [
        Mesh(prism(plan, 0, box.top), (0.8, 0.8, 0.8), instance=instances.get(box, 0)) for box, plan in plans.items()
    ]
    meshes.append(Mesh(slab(shapely.box(-2, -3, 8, 3), 0), (0.5, 0.5, 0.5)))
    rooms = [Room("hall", shapely.box(-1, -2, 3, 2)), Room("bedroom", shapely.box(3.1, -2, 7, 2))]
    walls = shapely.union_all([plan for box, plan in plans.items() if not box.category])
    return World(Scene("boxes", meshes, ["bed", "chair"], rooms, walls), Config().robot, (160, 120))


def test_depth_and_true_masks_agree_with_exact_ray_casting(world):
    world.place(pose := Pose(3.5, 1.0, -0.6))
    rendered, exact = world.observe("oracle"), observe(BOXES, pose)
    assert np.mean(np.abs(rendered.depth - np.nan_to_num(exact.depth, posinf=0)) < 0.005) > 0.99
    assert (rendered.masks["bed"] ^ exact.masks["bed"]).sum() < 0.02 * exact.masks["bed"].sum()


def test_leaving_out_hidden_meshes_changes_no_picture(monkeypatch):
    home = World(load_home("val-1"), Config().robot, (160, 120))

    def pictures():
        for seed in range(12):
            home.place(random_pose(home, home.plan.roomy, np.random.default_rng(seed)))
            seen = home.observe("oracle")
            yield np.dstack([seen.rgb, seen.depth])

    culled = list(pictures())
    monkeypatch.setattr(renderer, "not_hidden", lambda corners, chosen, depth: chosen)
    np.testing.assert_array_equal(culled, list(pictures()))


def test_the_sensors_give_away_neither_labels_nor_the_place_in_the_home(world):
    world.place(Pose(4.0, 1.0, -0.6))
    world.step(Action.FORWARD)
    world.step(Action.LEFT)
    observation = world.observe()
    assert observation.masks is None and observation.pose == pytest.approx((0.25, 0, math.pi / 6))


def test_the_base_stops_at_a_wall_and_counts_one_collision(world):
    world.place(Pose(2.0, 0.0, 0.0))
    for _ in range(8):
        world.step(Action.FORWARD)
    assert world.trip.pose.x == pytest.approx(3 - 0.18, abs=0.025) and world.trip.collisions == 1


def test_episodes_are_seeded_and_start_in_another_room(world):
    starts = [Episode(world, "bed", seed).start for seed in (0, 1, 2, 3, 0)]
    assert starts[0] == starts[-1] and len(set(starts)) == 4 and all(start.x < 3 for start in starts)


def test_the_shortest_path_goes_through_the_door(world):
    episode = Episode(world, "bed", 1)
    through_door = episode.start.distance_to((3.05, 0.95)) + BED.distance(3.05, 0.95) - 1
    assert episode.shortest_path == pytest.approx(through_door, abs=0.25)


@pytest.mark.parametrize(
    ("place", "claimed", "success"),
    [((4.5, -1.7), True, True), ((4.5, -1.7), False, False), ((4.7, -1.7), True, False), ((2.7, -1.7), True, False)],
    ids=["beside it", "not claimed", "too far", "behind the wall"],
)
def test_success_is_a_claim_within_a_metre_and_in_sight(world, place, claimed, success):
    episode = Episode(world, "chair", 0)
    world.trip.pose, world.trip.distance = Pose(*place, 0.0), 2 * episode.shortest_path
    verdict = episode.judge(claimed)
    assert (verdict.success, verdict.spl) == (success, 0.5 * success)


def test_walls_and_furniture_are_not_taken_for_the_floor():
    home = World(load_home("two-bedroom"), Config().robot, (320, 240))
    Episode(home, "bed", 0)
    start, floors = home.trip.pose, []
    for turn in np.arange(0, 6, 0.8):
        home.place(start.moved(0, turn))
        floors += filter(None, [fit_floor(home.observe("oracle"))])
    assert floors and all(floor == pytest.approx((0.88, 0, 0), abs=0.02) for floor in floors)


@pytest.mark.parametrize(("height", "ahead"), [(0.3, 1.0), (1.0, 1.5)])
def test_the_laser_sees_only_what_crosses_its_plane(world, height, ahead):
    """The robot faces south, towards a chair that is 0.8 m high, with the wall behind it."""
    ranges = Laser(world.plan, height).ranges(Pose(3.45, -0.5, -math.pi / 2))
    assert ranges[0] == pytest.approx(ahead, abs=0.05) and ranges[180] == pytest.approx(2.5, abs=0.05)
    assert np.isfinite(ranges).all()


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("triton"), reason="this build of torch has no Triton")
def test_a_process_that_has_rendered_can_still_load_a_model_with_torch():
    script = """
from objnav import Config
from objnav_sim.homes.names import load_home
from objnav_sim.simulator.world import World

World(load_home("studio"), Config().robot, (64, 48)).observe()
import torch._dynamo
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_photo_is_darker_under_a_table_than_beside_it():
    outline, legless = shapely.box(-1, -2, 5, 2), Mesh(prism(shapely.box(1.5, 0, 3.5, 2), 0.95, 1.0), (0.5, 0.5, 0.5))
    meshes = [Mesh(prism(outline, 0, 2.5), (0.6, 0.6, 0.6)), legless]
    world = World(Scene("table", meshes, [], [Room("room", outline)], outline.boundary), Config().robot, (160, 120))
    flat, photo = (world.observe(masks).rgb[90:98].astype(float) for masks in ("oracle", "model"))
    under, beside = np.s_[:, 35:50], np.s_[:, 110:125]
    assert flat[under].mean() == pytest.approx(flat[beside].mean(), abs=3)
    assert photo[under].mean() < 0.85 * photo[beside].mean()
