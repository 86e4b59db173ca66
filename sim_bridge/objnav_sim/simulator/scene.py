"""A world as triangles, in metres and REP 103 axes, with the floor at z = 0."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from objnav.core.geometry import Array
from objnav_sim.simulator.boxes import LabelledBox
from objnav_sim.simulator.triangles import area_vectors, clustered, voxel_keys

Colour = tuple[float, float, float]

CEILING = 2.5  # m
FLOOR_TILE = 0.6
"""The distance in metres after which the floor's texture repeats."""
BLACK, CAT, DOG, PERSON = range(252, 256)
"""The instance numbers of what an episode adds to a scene. What is `BLACK` returns no depth."""
LIVING = {PERSON: "person", DOG: "dog", CAT: "cat"}
_CREASE = 0.8
"""Cosine of the angle beyond which an edge is shaded sharp."""


@dataclass(frozen=True, eq=False)
class Mesh:
    triangles: Array
    """The corners of the triangles, as float32 [N, 3, 3]."""
    colour: Colour
    surface: str = "plain"
    """`plain`, `floor` (takes the scene's floor texture) or `glowing` (unshaded, like a window by day or a scan)."""
    instance: int = 0
    """Which of the scene's labelled objects this is part of, counting from 1; 0 for none."""
    texture: Array | None = None
    """uint8 [H, W, 3], which is drawn in place of `colour`. That is then its mean."""
    uv: Array | None = None
    """[N, 3, 2] each corner's place on the texture, from its lower left corner. It repeats beyond 0 and 1."""
    tints: Array | None = None
    """[N, 3, 3] a colour for each corner, which is likewise drawn in place of `colour`."""

    def part(self, chosen: Array) -> "Mesh":
        """The triangles that a mask or a list of indices picks."""
        uv, tints = (None if each is None else each[chosen] for each in (self.uv, self.tints))
        return replace(self, triangles=self.triangles[chosen], uv=uv, tints=tints)

    def painted(self, colour: Colour) -> "Mesh":
        return replace(self, colour=colour, texture=None, uv=None, tints=None)

    def simplified(self, cell: float) -> "Mesh":
        """The mesh with the vertices in each `cell` merged. A software rasteriser's time goes by the triangles."""
        triangles, is_left = clustered(self.triangles, cell)
        return replace(self.part(is_left), triangles=triangles)

    def transformed(self, linear: Array, offset: Array) -> "Mesh":
        return replace(self, triangles=(self.triangles @ linear.T + offset).astype(np.float32))

    def normals(self) -> Array:
        """The vertex normals [N, 3, 3], smooth across gentle edges and flat beside sharp ones."""
        faces = np.repeat(area_vectors(self.triangles), 3, axis=0)
        keys = voxel_keys(np.rint(self.triangles.reshape(-1, 3) * 5000))
        vertex = np.unique(keys, return_inverse=True)[1]
        flat = _normalised(faces)
        summed = np.column_stack([np.bincount(vertex, axis) for axis in faces.T])
        smooth = _normalised(summed)[vertex]
        gentle = np.sum(flat * smooth, axis=1, keepdims=True) > _CREASE
        return np.where(gentle, smooth, flat).reshape(-1, 3, 3)


@dataclass(frozen=True, eq=False)
class Room:
    name: str
    outline: shapely.Polygon


@dataclass(frozen=True, eq=False)
class Scene:
    name: str
    meshes: list[Mesh]
    categories: list[str]
    """The class of each labelled object: `categories[mesh.instance - 1]`."""
    rooms: list[Room]
    walls: shapely.Geometry
    """The plan of whatever a goal cannot be reached through; doorways are open."""
    floor_texture: Array = field(default_factory=lambda: np.full((1, 1, 3), 255, np.uint8))
    boxes: tuple[LabelledBox, ...] = ()
    """The labelled objects of a scene whose meshes have no instances."""
    is_imported: bool = False
    """Whether it is a user's own mesh, which has only the objects that they have named."""

    @cached_property
    def has_baked_light(self) -> bool:
        return all(mesh.surface == "glowing" for mesh in self.meshes)

    @property
    def floor(self) -> shapely.Geometry:
        return shapely.union_all([room.outline for room in self.rooms])

    @property
    def indoors(self) -> shapely.Geometry:
        """The area that can be driven on: the rooms, with the gaps between them closed to take in the doorways."""
        floor = self.floor
        return floor | floor.buffer(0.25, join_style="mitre").buffer(-0.2, join_style="mitre")

    def room_at(self, position: Array) -> str:
        return next((room.name for room in self.rooms if room.outline.contains(shapely.Point(position))), "doorway")


def slab(outline: shapely.Geometry, z: float) -> Array:
    """Triangles that cover a plan shape at height `z`."""
    pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(outline))
    corners = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3]
    return np.concatenate([corners, np.full((len(corners), 3, 1), z)], axis=2).astype(np.float32)


def prism(outline: shapely.Geometry, bottom: float, top: float) -> Array:
    """Triangles that enclose a plan shape between two heights."""
    polygons = [part for part in shapely.get_parts(outline) if part.area > 1e-6]
    return joined([*(slab(polygon, z) for polygon in polygons for z in (bottom, top)), sides(outline, bottom, top)])


def sides(outline: shapely.Geometry, bottom: float, top: float) -> Array:
    """The upright triangles of a `prism`."""
    triangles = []
    for ring in shapely.get_rings([part for part in shapely.get_parts(outline) if part.area > 1e-6] or None):
        plan = shapely.get_coordinates(ring)
        low, high = (np.column_stack([plan, np.full(len(plan), z)]) for z in (bottom, top))
        triangles += [np.stack([low[:-1], low[1:], high[1:]], 1), np.stack([low[:-1], high[1:], high[:-1]], 1)]
    return joined(triangles)


def joined(triangles: Iterable[Array]) -> Array:
    return np.concatenate([np.empty((0, 3, 3)), *triangles]).astype(np.float32)


def _normalised(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
