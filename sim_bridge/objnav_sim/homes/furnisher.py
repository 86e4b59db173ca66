"""Finds places for furniture that leave a home passable."""

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from objnav.core.geometry import Pose
from objnav_sim.homes import catalogue
from objnav_sim.homes.furniture import metres, plan_outline

_TRIES = 80
_PASSAGE = 0.58
"""The width in metres below which furniture never narrows the only way to a part of the home."""


@dataclass(frozen=True, eq=False)
class Placed:
    kind: str
    piece: Element
    pose: Pose
    """Its centre, and the way that its front faces."""

    def size(self, side: str) -> float:
        return metres(self.piece, side)


class Furnisher:
    """Places furniture. Each method returns the piece that it placed, or None if there was no room."""

    def __init__(
        self, floor: shapely.Geometry, keep_clear: shapely.Geometry, split: str, rng: np.random.Generator
    ) -> None:
        self._free, self._taken, self._split, self.rng = floor, keep_clear, split, rng
        self.placed: list[Placed] = []

    def choose(self, kind: str) -> str:
        return str(self.rng.choice(catalogue.models(kind, self._split)))

    def by_wall(self, kind: str, room: shapely.Polygon) -> Placed | None:
        piece = catalogue.piece(self.choose(kind))
        poses = (self._wall_spot(room).moved(metres(piece, "depth") / 2 + 0.04) for _ in range(_TRIES))
        return next(filter(None, (self._stand(kind, piece, pose, room, front=0.55) for pose in poses)), None)

    def in_the_open(self, kind: str, room: shapely.Polygon, clearance: float = 0.0) -> Placed | None:
        piece, corners = catalogue.piece(self.choose(kind)), np.reshape(room.bounds, (2, 2))
        inner = room.buffer(-clearance)
        places = (np.asarray(self.rng.uniform(*corners)) for _ in range(_TRIES))
        poses = (Pose(x, y, self.rng.integers(4) * math.pi / 2) for x, y in places)
        return next(filter(None, (self._stand(kind, piece, pose, inner) for pose in poses)), None)

    def beside(self, kind: str, other: Placed, side: int, gap: float, model: str | None = None) -> Placed | None:
        """Place a piece facing `other`, on its front (0), left (1), back (2) or right (3)."""
        piece = catalogue.piece(model or self.choose(kind))
        reach = other.size("width" if side % 2 else "depth") / 2 + gap + metres(piece, "depth") / 2
        pose = other.pose.moved(0, side * math.pi / 2).moved(reach).moved(0, math.pi + self.rng.normal(0, 0.1))
        return self._stand(kind, piece, pose, self._free)

    def on_top(self, kind: str, other: Placed, offset: tuple[float, float] = (0.0, 0.0)) -> Placed:
        """Place a piece on `other`, so many metres ahead of its middle and to the left."""
        x, y = other.pose.to_world(np.array([offset]))[0].tolist()
        return self._add(kind, catalogue.piece(self.choose(kind)), Pose(x, y, other.pose.yaw), other.size("height"))

    def on_wall(self, kind: str, room: shapely.Polygon, height: float, outside: shapely.Geometry) -> Placed | None:
        """Hang a piece with its bottom at `height`, clear of tall furniture, on a wall that `outside` touches."""
        piece = catalogue.piece(self.choose(kind))
        piece.set("depth", "4")
        if kind == "picture":
            piece.attrib |= {"width": "90", "height": "55"}
        tall = [plan_outline(p.piece) for p in self.placed if p.size("height") + p.size("elevation") > height]
        for _ in range(_TRIES):
            pose = self._wall_spot(room).moved(0.025)
            outline = plan_outline(_positioned(piece, pose))
            behind = plan_outline(_positioned(piece, pose.moved(-0.05)))
            if room.contains(outline) and outside.contains(behind) and not outline.buffer(0.2).intersects(tall).any():
                return self._add(kind, piece, pose, height)
        return None

    def _wall_spot(self, room: shapely.Polygon) -> Pose:
        """A point on a wall, facing into the room."""
        ring = shapely.orient_polygons(room).boundary
        along = self.rng.uniform(0, ring.length)
        start, end = (ring.interpolate(np.clip(along + step, 0, ring.length)) for step in (-0.3, 0.3))
        return Pose((start.x + end.x) / 2, (start.y + end.y) / 2, math.atan2(end.x - start.x, start.y - end.y))

    def _stand(self, kind: str, piece: Element, pose: Pose, room: shapely.Geometry, front: float = 0) -> Placed | None:
        outline = plan_outline(_positioned(piece, pose))
        with_front = outline | plan_outline(_positioned(piece, pose.moved(front)))
        if not room.contains(with_front) or outline.intersects(self._taken) or not self._free.contains(with_front):
            return None
        free = self._free - outline
        if _parts(free) > _parts(self._free):
            return None
        self._free = free
        self._taken |= (
            plan_outline(_positioned(piece, pose.moved(front))) if kind in ("toilet", "sideboard") else outline
        )
        return self._add(kind, piece, pose, 0.0)

    def _add(self, kind: str, piece: Element, pose: Pose, elevation: float) -> Placed:
        piece.set("elevation", str(100 * elevation))
        self.placed.append(Placed(kind, _positioned(piece, pose), pose))
        return self.placed[-1]


def _positioned(piece: Element, pose: Pose) -> Element:
    """A copy of the piece at that pose. A model's front faces -y at angle 0, and the XML's angles turn clockwise."""
    place = {"x": 100 * pose.x, "y": -100 * pose.y, "angle": -pose.yaw - math.pi / 2}
    return Element(piece.tag, piece.attrib | {key: str(value) for key, value in place.items()})


def _parts(free: shapely.Geometry) -> int:
    """The number of separate areas, other than tiny ones, in which a robot could drive."""
    return int((shapely.area(shapely.get_parts(free.buffer(-_PASSAGE / 2, quad_segs=3))) > 0.1).sum())
