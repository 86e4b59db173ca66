"""A home whose seats are painted, so that a colour picks one out from others of its kind."""

from dataclasses import replace
from itertools import cycle

from objnav_sim.homes.generated import generator
from objnav_sim.simulator.labels import kind_of
from objnav_sim.simulator.scene import Colour, Scene

SUFFIX = "-painted"
PAINTS = {"red": (0.75, 0.1, 0.1), "blue": (0.12, 0.25, 0.75), "green": (0.15, 0.55, 0.2), "yellow": (0.9, 0.8, 0.15)}
PAINTED_KINDS = ("chair", "stool", "couch")


def painted(scene: Scene) -> Scene:
    """The scene with the objects of each of `PAINTED_KINDS` in one of `PAINTS` after another."""
    rng = generator(scene.name + SUFFIX)
    paints: dict[int, Colour] = {}
    for kind in PAINTED_KINDS:
        numbers = [number for number, name in enumerate(scene.categories, 1) if kind_of(name) == kind]
        paints |= dict(zip(numbers, cycle(PAINTS[name] for name in rng.permutation(list(PAINTS))), strict=False))
    meshes = [mesh.painted(paints[mesh.instance]) if mesh.instance in paints else mesh for mesh in scene.meshes]
    return replace(scene, name=scene.name + SUFFIX, meshes=meshes)
