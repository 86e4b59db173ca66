"""Which of a scene's objects a goal means: any kind that the scene labels, with or without a colour."""

import colorsys
from collections import defaultdict

import numpy as np

from objnav.core.categories import GOALS, canonical
from objnav.core.errors import InputError
from objnav.core.query import parse_query
from objnav.core.vocabulary import COLOURS, names_for
from objnav_sim.simulator.scene import Colour, Scene
from objnav_sim.simulator.triangles import area_vectors

_HUES = ((15, "red"), (42, "orange"), (70, "yellow"), (170, "green"), (255, "blue"), (300, "purple"), (340, "pink"))
"""The hue, in degrees, up to which each name holds. Beyond the last, it is red again."""


def goal_name(text: str) -> str:
    """One spelling for a goal: "the Sofas" becomes "couch", and "a gray washer" "grey washing machine"."""
    query = parse_query(text, GOALS)
    if unknown := set(query.attributes) - {concept[0] for concept in COLOURS}:
        raise InputError(f"the simulator knows the kinds and colours of things, and not whether one is {min(unknown)}")
    return " ".join((*query.attributes, kind_of(query.noun)))


def kind_of(category: str) -> str:
    name = canonical(category)
    return name if name in GOALS else names_for(name)[0]


def kinds_in(scene: Scene) -> list[str]:
    """The kinds that the scene has, the six goals first."""
    kinds = set(map(kind_of, scene.categories))
    return [goal for goal in GOALS if goal in kinds] + sorted(kinds - set(GOALS))


def instances_of(scene: Scene, goal: str) -> list[int]:
    """The instance numbers of the objects that a goal, as `goal_name` spells it, means."""
    query = parse_query(goal, GOALS)
    numbers = [number for number, name in enumerate(scene.categories, 1) if kind_of(name) == kind_of(query.noun)]
    return [number for number in numbers if not query.attributes or colour_of(scene, number) in query.attributes]


def colour_of(scene: Scene, number: int) -> str:
    """The name of the colour that covers the most of an object."""
    areas: dict[str, float] = defaultdict(float)
    for mesh in (mesh for mesh in scene.meshes if mesh.instance == number):
        areas[colour_name(mesh.colour)] += float(np.linalg.norm(area_vectors(mesh.triangles), axis=1).sum())
    return max(areas, key=areas.__getitem__, default="")


def colour_name(colour: Colour) -> str:
    hue, saturation, value = colorsys.rgb_to_hsv(*colour)
    if value < 0.2 or (saturation < 0.15 and value < 0.28):
        return "black"
    if saturation < 0.15:
        return "white" if value > 0.78 else "grey"
    name = next((name for limit, name in _HUES if 360 * hue < limit), "red")
    if name in ("orange", "yellow") and saturation < 0.45:
        return "beige" if value > 0.6 else "brown"
    return "brown" if (name == "orange" and value < 0.8) or (name == "red" and value < 0.4) else name
