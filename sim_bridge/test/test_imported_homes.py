"""A user's own mesh as a home."""

import json
import os

import numpy as np
import pytest
import trimesh
from PIL import Image
from scipy.spatial.transform import Rotation

from objnav import Config
from objnav.core import limits
from objnav.core.geometry import Pose
from objnav_sim.homes.names import load_home
from objnav_sim.homes.upright import UPRIGHT
from objnav_sim.simulator.episodes import Episode
from objnav_sim.simulator.world import World

BED = {"name": "Bed", "centre": [5.0, 1.0, 0.25], "size": [1.6, 1.6, 0.5], "yaw": 0.0}
RED = (220, 20, 20)  # 8-bit RGB
BLUE = (20, 20, 220)  # 8-bit RGB


def box(low, high):
    return trimesh.creation.box(bounds=[low, high]).triangles


def write_room(path, up="z", lift=0.0, tilt=0.0, scale=1.0, storeys=1):
    """A room of 6 by 4 m. Its bed is red, and all else is blue."""
    plain = np.concatenate([box((0, 0, 2.8 * n), (6, 4, 2.8 * n + 2.5)) for n in range(storeys)])
    triangles = np.concatenate([plain, box((4.2, 0.2, 0), (5.8, 1.8, 0.5))])
    is_bed = np.arange(3 * len(triangles)) >= 3 * len(plain)
    triangles = scale * (triangles @ Rotation.from_euler("y", tilt).as_matrix() + (0, 0, lift)) @ UPRIGHT[up]
    shape = trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles), process=False)
    if path.suffix.lower() == ".ply":
        shape.visual.vertex_colors = np.where(is_bed[:, None], RED, BLUE).astype(np.uint8)
    else:
        image = Image.fromarray(np.uint8([RED, BLUE]).repeat(8, axis=0)[:, None].repeat(16, axis=1))
        shape.visual = trimesh.visual.TextureVisuals(np.where(is_bed[:, None], (0.5, 0.8), (0.5, 0.2)), image=image)
    shape.export(path, file_type=path.suffix[1:].lower())
    return str(path)


def write_json(path, value):
    path.write_text(json.dumps(value, indent=1).replace("\n", "\r\n"), encoding="utf-8-sig")


def view_of_the_bed(home):
    world = World(load_home(home), Config().robot, (160, 120))
    world.place(Pose(1.5, 1.0, 0.0))
    return world, world.observe("oracle")


@pytest.mark.parametrize(
    ("name", "up", "lift"),
    [("a.glb", "y", -1.1), ("a.GLB", "z", 0), ("a.obj", "y", 3), ("a.ply", "z", 0.4), ("a.ply", "-y", 0)],
)
def test_a_room_stands_upright_on_its_floor_with_its_colours_and_labels(tmp_path, name, up, lift):
    write_json(tmp_path / "objects.json", [BED | {"centre": [5.0, 1.0, 0.25 + lift]}])
    world, seen = view_of_the_bed(write_room(tmp_path / name, up, lift))
    is_red = seen.rgb[..., 0] > seen.rgb[..., 2]
    assert (is_red & seen.masks["bed"]).sum() > 0.85 * (is_red | seen.masks["bed"]).sum() > 300
    assert seen.depth[-1, 80] == pytest.approx(0.88 * world.camera.fy / 59.5, abs=0.02)
    assert Episode(world, "bed", 0, start=Pose(1.2, 1.0, 0.0)).shortest_path == pytest.approx(2.0, abs=0.08)
    assert not world.plan.fits(np.array([4.1, 1.0])) and not world.plan.fits(np.array([3.0, 3.9]))


def test_boxes_may_be_in_the_axes_of_a_mesh_whose_y_is_up(tmp_path):
    write_json(tmp_path / "objects.json", [{"name": "bed", "centre": [5.0, 0.25, -1.0], "size": [1.6, 0.5, 1.6]}])
    (found,) = load_home(write_room(tmp_path / "a.glb", "y")).boxes
    assert [*found.centre, *found.size] == pytest.approx(BED["centre"] + BED["size"], abs=1e-3)


def test_a_floor_that_slopes_by_a_degree_is_levelled(tmp_path):
    assert load_home(write_room(tmp_path / "a.ply", tilt=0.017)).floor.area == pytest.approx(24, rel=0.03)


def test_the_lowest_storey_is_taken_unless_another_is_named(tmp_path):
    home = write_room(tmp_path / "a.glb", storeys=2)
    plan = World(load_home(home), Config().robot, (32, 32)).plan
    assert plan.fits(np.array([3.0, 3.0])) and not plan.fits(np.array([4.2, 1.0]))
    write_json(tmp_path / "home.json", {"floor": 2.8})
    assert World(load_home(home), Config().robot, (32, 32)).plan.fits(np.array([4.2, 1.0]))


def test_a_doubt_is_named_with_its_remedy_which_works(tmp_path):
    trimesh.creation.box((3, 3, 3)).export(tmp_path / "cube.ply")
    with pytest.raises(ValueError, match=r'up may be . or .; give one as "up" in .*home\.json'):
        load_home(str(tmp_path / "cube.ply"))
    with pytest.raises(ValueError, match=r'600 m long.*"scale"'):
        load_home(home := write_room(tmp_path / "a.obj", scale=100))
    write_json(tmp_path / "home.json", {"up": "Z", "scale": 0.01})
    assert load_home(home).floor.area == pytest.approx(24, rel=0.03)


@pytest.mark.parametrize("name", ["a.glb", "a.ply"])
@pytest.mark.parametrize("share", [0, 0.3, 0.95])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name, share):
    os.truncate(home := write_room(tmp_path / name), int(share * (tmp_path / name).stat().st_size))
    with pytest.raises(ValueError, match="is damaged"):
        load_home(home)


def test_an_obj_without_its_texture_is_refused_rather_than_drawn_grey(tmp_path):
    home = write_room(tmp_path / "a.obj")
    next(tmp_path.glob("*.png")).unlink()
    with pytest.raises(ValueError, match=r"needs .*png, which is not beside it"):
        load_home(home)


def test_what_is_too_large_or_no_mesh_is_refused_with_the_cause(tmp_path, monkeypatch):
    trimesh.PointCloud(np.eye(3)).export(tmp_path / "cloud.ply")
    os.truncate(write_room(tmp_path / "large.glb"), limits.MESH_BYTES + 1)
    causes = {"cloud.ply": "holds no triangles", "large.glb": "more than 512 MB", "b.obj": "no mesh at", "": "2 meshes"}
    for name, cause in causes.items():
        with pytest.raises(ValueError, match=cause):
            load_home(str(tmp_path / name))
    monkeypatch.setattr(limits, "MESH_TRIANGLES", 20)
    with pytest.raises(ValueError, match="has 24 triangles"):
        load_home(write_room(tmp_path / "a.glb"))


@pytest.mark.parametrize(
    ("objects", "cause"),
    [([{"name": "bed"}], "0.centre is missing"), ([BED | {"centre": [50, 0, 0]}], "no box in"), ({}, "valid list")],
)
def test_objects_that_cannot_be_right_are_refused(tmp_path, objects, cause):
    write_json(tmp_path / "objects.json", objects)
    with pytest.raises(ValueError, match=cause):
        load_home(write_room(tmp_path / "a.glb"))


@pytest.mark.slow
def test_searches_are_judged_if_the_goal_is_named_and_run_unjudged_if_not(command, tmp_path):
    home, small = write_room(tmp_path / "a.glb", "y"), ("--size", "96", "72")
    code, out, _ = command("demo", "--home", home, "--oracle", *small, "--max-steps=5", "--out", tmp_path / "demo")
    assert code == 0 and "UNJUDGED" in out and json.loads((tmp_path / "demo/result.json").read_text())["spl"] is None
    words = "eval", "--map", tmp_path, "--masks=oracle", *small, "--episodes=1", "--workers=1", "--out"
    assert "0 of 1 searches reported `found`" in command(*words, tmp_path / "1", "--set=search.max_steps=5")[1]
    assert "unjudged" in (tmp_path / "1/report.html").read_text()
    write_json(tmp_path / "objects.json", [BED])
    assert "bed 1 1 1 all 1 1 1" in " ".join(command(*words, tmp_path / "2")[1].split())
