"""Furnished homes on a seeded floor plan, or on the free space of a map."""

import zlib
from collections.abc import Sequence

import numpy as np
import shapely

from objnav.core.categories import GOALS, canonical
from objnav_sim.homes import furniture, layout
from objnav_sim.homes.furnisher import Furnisher
from objnav_sim.homes.recipes import RECIPES, clutter
from objnav_sim.homes.shell import floor_and_ceiling, floor_texture
from objnav_sim.homes.small_things import lay_out_small_things
from objnav_sim.simulator.scene import CEILING, Mesh, Room, Scene, prism

_DOOR_HEIGHT = 2.05  # m
_FLOORS = ("woodenFloor", "oldWoodenFloor", "beigeTile", "greyTile")
_ATTEMPTS = 20


def generator(name: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(name.encode()))


def generate_house(split: str, number: int) -> Scene:
    name = f"{split}-{number}"
    plan = layout.house(3 + 7 * number % 10, generator(name))
    return furnish(name, split, plan.rooms, plan.doors)


def generate_flat(split: str) -> Scene:
    name = f"{split}-flat"
    plan = layout.flat(generator(name))
    return furnish(name, split, plan.rooms, plan.doors)


def furnish(name: str, split: str, rooms: list[Room], doors: Sequence[shapely.Polygon] = ()) -> Scene:
    """Furnish the rooms, trying again until there is one of each goal or there seems to be no room for that."""
    rng, holes = generator(f"{name}/furniture"), shapely.union_all(doors)
    floor = shapely.union_all([room.outline for room in rooms]) | holes
    walls = floor.buffer(layout.WALL + 0.001, join_style="mitre", mitre_limit=2) - floor
    for _ in range(_ATTEMPTS):
        furnisher = Furnisher(floor, holes.buffer(0.55), split, rng)
        for room in rooms:
            for recipe in (*RECIPES[room.name], clutter):
                recipe(furnisher, room.outline)
        if {canonical(placed.kind) for placed in furnisher.placed} >= {*GOALS} - _not_in(rooms):
            break
    outer = shapely.Polygon(floor.buffer(0.3, join_style="mitre").convex_hull.exterior).boundary.buffer(0.35)
    meshes = floor_and_ceiling(floor)
    for room in rooms:
        if doors:
            furnisher.on_wall("window", room.outline, 0.95, outer)
        furnisher.on_wall("picture", room.outline, 1.2, walls)
        lining = room.outline.buffer(layout.WALL / 2, join_style="mitre", mitre_limit=2) - room.outline
        red, green, blue = rng.uniform(0.72, 0.9) + rng.uniform(-0.1, 0.1, 3)
        parts = prism(lining - holes, 0, CEILING), prism(lining & holes, _DOOR_HEIGHT, CEILING)
        meshes += [Mesh(triangles, (red, green, blue)) for triangles in parts if len(triangles)]
    lay_out_small_things(furnisher, generator(f"{name}/small things"))
    for number, placed in enumerate(furnisher.placed, 1):
        meshes += furniture.place(placed.piece, number)
    categories = [
        placed.kind if canonical(placed.kind) not in GOALS else canonical(placed.kind) for placed in furnisher.placed
    ]
    return Scene(name, meshes, categories, rooms, walls, floor_texture(str(rng.choice(_FLOORS))))


def _not_in(rooms: list[Room]) -> set[str]:
    """The goals that these rooms need not hold. The smallest homes have no room that calls for a chair."""
    return set() if {room.name for room in rooms} & {"study", "open plan", "floor"} else {"chair"}
