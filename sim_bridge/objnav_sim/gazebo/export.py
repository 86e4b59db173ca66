"""Writes SDF: a home as a world, and the robot."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import jinja2
import numpy as np
import trimesh

from objnav.core.config import RobotConfig
from objnav.core.errors import InputError, first_line
from objnav.core.storage import write_bytes, write_text
from objnav_sim.gazebo.fences import fences
from objnav_sim.simulator.episodes import Episode
from objnav_sim.simulator.scene import Colour, Mesh, Scene, joined
from objnav_sim.simulator.surfaces import file_stem, textured_floor, two_sided
from objnav_sim.simulator.world import FIELD_OF_VIEW, camera_of

_SYSTEMS = ("Sensors", "Contact")


def write_world(episode: Episode, folder: Path) -> Path:
    """Write the episode's home as a world, with the robot at the episode's start."""
    world = episode.world
    robot = _robot(world.robot, world.size, systems=[])
    shapes = (_shape(mesh, world.scene) for mesh in _by_material(world.scene))
    meshes = [_write_mesh(shape, f"part_{number}", folder) for number, shape in enumerate(shapes)]
    _write("robot.sdf", folder, **robot)
    home = {"name": file_stem(world.scene), "meshes": meshes, "fences": fences(world.plan), "start": episode.start}
    return _write("world.sdf", folder, **home, **robot, world_systems=_SYSTEMS)


def write_robot_for(world: Path, robot: RobotConfig, size: tuple[int, int], folder: Path) -> Path:
    """Write the robot for the user's own world. It brings the systems that its sensors need, if that lacks them."""
    try:
        root = ElementTree.parse(world).getroot()
    except ElementTree.ParseError as error:
        raise InputError(f"{world} is not SDF: {first_line(error)}") from None
    if root.find("world") is None:
        raise InputError(f"{world} has no <world>")
    present = {plugin.get("name", "").rpartition("systems::")[2] for plugin in root.iter("plugin")}
    return _write("robot.sdf", folder, **_robot(robot, size, [name for name in _SYSTEMS if name not in present]))


def _robot(robot: RobotConfig, size: tuple[int, int], systems: list[str]) -> dict[str, Any]:
    camera = {"camera": camera_of(robot, size), "size": size, "field_of_view": FIELD_OF_VIEW}
    return {"robot": robot, "systems": systems, **camera}


def _write(name: str, folder: Path, /, **values: Any) -> Path:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("objnav_sim.gazebo", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: round(value, 6) if isinstance(value, float) else value,
    )
    write_text(folder / name, environment.get_template(name).render(values))
    return folder / name


def _by_material(scene: Scene) -> list[Mesh]:
    groups: dict[tuple[Colour, str], list[Mesh]] = defaultdict(list)
    for mesh in scene.meshes:
        if len(mesh.triangles):
            groups[mesh.colour, mesh.surface].append(two_sided(mesh))
    return [replace(group[0], triangles=joined(mesh.triangles for mesh in group)) for group in groups.values()]


def _write_mesh(shape: Any, name: str, folder: Path) -> str:
    """Write one mesh as an OBJ file. Fortress reads no glTF, and trimesh would merge untextured materials."""
    shape.visual.material.name = name
    text, files = trimesh.exchange.obj.export_obj(
        shape, include_normals=True, return_texture=True, mtl_name=f"{name}.mtl", digits=4, header=None
    )
    for file, contents in (files | {f"{name}.obj": text.encode()}).items():
        write_bytes(folder / "meshes" / file, contents)
    return f"meshes/{name}.obj"


def _shape(mesh: Mesh, scene: Scene) -> Any:
    if mesh.surface == "floor":
        return textured_floor(mesh, scene, mesh.triangles)
    paint = np.round(255 * np.array(mesh.colour)).astype(np.uint8)
    material = trimesh.visual.material.SimpleMaterial(diffuse=paint, ambient=paint, specular=(0, 0, 0))
    corners = np.concatenate([mesh.triangles, mesh.normals()], axis=2).reshape(-1, 6).round(4)
    distinct, faces = np.unique(corners, axis=0, return_inverse=True)
    visual = trimesh.visual.TextureVisuals(material=material)
    return trimesh.Trimesh(
        distinct[:, :3], faces.reshape(-1, 3), vertex_normals=distinct[:, 3:], visual=visual, process=False
    )
