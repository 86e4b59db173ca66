"""What is put on a rough floor for one episode: a lying person, a pet, a black cabinet and a low bar."""

from dataclasses import dataclass

import numpy as np
import shapely

from objnav.core.geometry import Array
from objnav_sim.simulator.scene import BLACK, CAT, DOG, PERSON, Colour, Mesh, joined, prism
from objnav_sim.simulator.sites import Rectangle

Box = tuple[float, float, float, float, float]
"""The least x and y, the greatest x and y, and the height, in metres."""


@dataclass(frozen=True)
class Shape:
    """Boxes that stand on the floor, from the origin on. The shape is longest along x."""

    name: str
    boxes: tuple[Box, ...]
    colour: Colour
    instance: int = 0

    @property
    def sides(self) -> tuple[float, float]:
        return max(box[2] for box in self.boxes), max(box[3] for box in self.boxes)


LYING_PERSON = Shape(
    "lying person",
    (
        (0.0, 0.06, 0.85, 0.39, 0.14),  # legs
        (0.85, 0.0, 1.48, 0.45, 0.22),  # trunk
        (1.48, 0.14, 1.72, 0.31, 0.2),  # head
        (1.34, 0.45, 1.42, 0.87, 0.06),  # arm
        (1.33, 0.87, 1.43, 1.05, 0.035),  # hand
    ),
    (0.55, 0.3, 0.3),
    PERSON,
)
PETS = (
    Shape("dog", ((0.0, 0.0, 0.55, 0.3, 0.25), (0.55, 0.07, 0.75, 0.23, 0.15)), (0.6, 0.45, 0.25), DOG),
    Shape("cat", ((0.25, 0.0, 0.62, 0.2, 0.14), (0.0, 0.08, 0.25, 0.12, 0.03)), (0.5, 0.5, 0.5), CAT),
)
BLACK_CABINET = Shape("black cabinet", ((0.0, 0.0, 0.9, 0.45, 0.8),), (0.02, 0.02, 0.02), BLACK)
LOW_BAR = Shape("low bar", ((0.0, 0.0, 1.2, 0.08, 0.04),), (0.6, 0.6, 0.65))


class Prop:
    """A shape that fills a site, facing any way that fits."""

    def __init__(self, shape: Shape, site: Rectangle, rng: np.random.Generator) -> None:
        self.name = shape.name
        boxes, (width, length) = np.array(shape.boxes), site.high - site.low
        corners = (boxes[:, :4].reshape(-1, 2, 2) - np.array(shape.sides) / 2) * rng.choice((-1, 1), 2)
        corners = site.centre + (corners if width > length else corners[..., ::-1])
        self.parts = [Rectangle(pair.min(axis=0), pair.max(axis=0)) for pair in corners]
        solids = (
            prism(shapely.box(*part.low, *part.high), 0.0, height)
            for part, height in zip(self.parts, boxes[:, 4], strict=True)
        )
        self.mesh = Mesh(joined(solids), shape.colour, instance=shape.instance)
        self._outline = shapely.union_all([shapely.box(*part.low, *part.high) for part in self.parts])

    def is_within(self, distance: float, position: Array) -> bool:
        return bool(shapely.dwithin(self._outline, shapely.points(position), distance))
