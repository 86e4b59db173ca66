"""Writes SDF: a home as a world, and the robot."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import jinja2

from objnav.core.config import RobotConfig
from objnav.core.errors import InputError, first_line
from objnav.core.storage import write_text
from objnav_sim.gazebo.fences import fences
from objnav_sim.gazebo.meshes import write_meshes
from objnav_sim.simulator.episodes import Episode
from objnav_sim.simulator.surfaces import check_exportable, file_stem
from objnav_sim.simulator.world import FIELD_OF_VIEW, camera_of

_SYSTEMS = ("Sensors", "Contact")


def write_world(episode: Episode, folder: Path) -> Path:
    """Write the episode's home as a world, with the robot at the episode's start."""
    world = episode.world
    check_exportable(world.scene)
    robot = _robot(world.robot, world.size, systems=[])
    meshes = write_meshes(world.scene, folder)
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
