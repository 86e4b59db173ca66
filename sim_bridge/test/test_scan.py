"""A recording made into a home."""

import math
from dataclasses import replace

import numpy as np
import pytest
from boxworld import Box, observe, room

from objnav import Config
from objnav.core.geometry import Pose
from objnav.core.stamped import Stamped
from objnav.recording.episode_log import EpisodeLog
from objnav_sim.homes.names import load_home
from objnav_sim.scanning.home import reconstruct, write_home
from objnav_sim.scanning.keyframes import choose_keyframes
from objnav_sim.simulator.world import World

pytestmark = pytest.mark.slow
CHEST = Box(1.4, -0.9, 1.9, -0.1, top=0.7, category="chest")
PERSON = Box(-1.5, 0.6, -1.2, 0.9, top=1.7, category="person")
DOOR = Box(-2.0, -1.5, -1.9, -0.6), Box(-2.0, 0.2, -1.9, 1.5)
HOME = [*room(-9, -1.5, 2, 1.5), *DOOR, CHEST]
RED = (200, 30, 30)  # 8-bit RGB
GREEN = (0, 220, 0)  # 8-bit RGB
GREY = (180, 180, 180)  # 8-bit RGB
BROWN = (120, 80, 40)  # 8-bit RGB


def turning_on_the_spot(boxes):
    for step in range(24):
        seen = observe(boxes, (0, 0, step * math.tau / 24), (160, 120))
        heights = seen.camera.height - (np.arange(120)[:, None] - seen.camera.cy) / seen.camera.fy * seen.depth
        rgb = np.where((np.abs(heights) < 1e-3)[..., None], BROWN, GREY).astype(np.uint8)
        rgb[seen.masks.get("chest", False)] = RED
        rgb[seen.masks.get("person", False)] = GREEN
        yield Stamped(replace(seen, rgb=rgb), step * 10**9, "odom")


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder, config = tmp_path_factory.mktemp("home"), Config().changed(["mapping.max_range=3"])
    write_home(reconstruct(choose_keyframes(turning_on_the_spot([*HOME, PERSON]), config)), None, folder)
    assert all(file.stat().st_mode & 0o077 == 0 for file in folder.iterdir())
    return World(load_home(str(folder)), Config().robot, (160, 120))


def seen_from(world, pose):
    world.place(Pose(*pose))
    return world.observe("oracle")


def test_a_new_view_has_the_true_depth_and_colours(world):
    pose = (0.3, 0.3, -0.5)
    seen, true = seen_from(world, pose), observe(HOME, pose, lens=world.camera, size=(160, 120))
    assert np.mean(np.abs(seen.depth - true.depth) < 0.05) > 0.9
    assert np.median(seen.rgb[true.masks["chest"]], axis=0) == pytest.approx(RED, abs=12)


def test_floor_that_was_under_the_camera_is_filled_in_with_the_colour_of_the_rest(world):
    seen = seen_from(world, (-1.5, 0, 0))
    assert seen.depth[-1, 80] == pytest.approx(1.43, abs=0.03) and seen.rgb[-1, 80].tolist() == pytest.approx(
        BROWN, abs=25
    )


def test_there_is_no_way_out_through_what_was_never_seen(world):
    for turn in range(4):
        seen = seen_from(world, (-1.0, -0.2, turn * math.pi / 2))
        assert np.mean(seen.depth > 0) > 0.999
    assert -3.1 < world.plan.frame.points(world.plan.navigable)[:, 0].min() < -1.6


def test_a_person_is_left_out(world):
    red, green, _ = np.moveaxis(world.scene.meshes[0].texture.astype(int), -1, 0)
    assert (green - red).max() < 60


def test_the_command_reads_a_bag_and_keeps_the_objects(command, tmp_path, paint_manifest):
    log = EpisodeLog(tmp_path, "chest", "default")
    for frame in turning_on_the_spot([*room(-1, -1, 2, 1), CHEST]):
        log.add_frame(frame)
    log.abandon()
    (tmp_path / "c.yaml").write_text(f"perception: {{model: {paint_manifest}}}")
    words = "scan", log.path, "--config", tmp_path / "c.yaml", "--out", tmp_path / "home", "--objects", tmp_path / "o"
    (tmp_path / "o").write_text("[{]")
    assert "is not valid JSON" in command(*words)[2] and not (tmp_path / "home").exists()
    (tmp_path / "o").write_text('[{"name": "chest", "centre": [1.65, -0.5, 0.35], "size": [0.5, 0.8, 0.7], "yaw": 0}]')
    code, out, err = command(*words)
    assert code == 0 and "6 m² of floor, and 1 objects" in out, err
