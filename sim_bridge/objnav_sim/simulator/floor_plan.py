"""The truth about a scene as seen from above: where a robot fits, and how far each goal is. No agent sees it."""

import copy

import cv2
import numpy as np
import shapely
import skfmm
from scipy import ndimage

from objnav.core.config import RobotConfig
from objnav.core.errors import InputError
from objnav.core.geometry import Array, Mask
from objnav.mapping.grid import GridFrame
from objnav_sim.simulator.labels import instances_of
from objnav_sim.simulator.scene import Scene, joined

SUCCESS_DISTANCE = 1.0  # m from the goal's edge
_RESOLUTION = 0.02  # m
STEP_HEIGHT = 0.05
"""The height in metres below which the wheels roll over a thing, such as a rug."""


def largest_part(cells: Mask) -> Mask:
    parts, _ = ndimage.label(cells)
    return parts == 1 + np.bincount(parts.ravel())[1:].argmax()


class FloorPlan:
    def __init__(self, scene: Scene, robot: RobotConfig) -> None:
        self._scene, self.radius = scene, robot.radius
        bounds = np.reshape(scene.floor.buffer(0.5).bounds, (2, 2))
        self.frame = GridFrame.around(bounds, _RESOLUTION)
        self._centres = self.frame.centres(np.indices(self.frame.shape).transpose(1, 2, 0))
        self.walls = self.inside(scene.walls)
        blocked = outline_between(
            self.frame, joined(mesh.triangles for mesh in scene.meshes), STEP_HEIGHT, robot.height
        )
        self._block(blocked | self.walls | ~self.inside(scene.indoors))

    def _block(self, cells: Mask) -> None:
        self.blocked = cells
        self.clearance = ndimage.distance_transform_edt(~cells, sampling=_RESOLUTION)
        if self.clearance.max() < self.radius:
            raise InputError(f"{self._scene.name} has no place where a robot of radius {self.radius} m fits")
        self.navigable = largest_part(self.clearance >= self.radius)
        """The largest connected area in which the robot's centre can be."""
        self.roomy: Mask = self.navigable & (self.clearance >= self.radius + 0.05)
        self._goals: dict[str, tuple[Array, Array]] = {}

    def with_obstacles(self, cells: Mask) -> "FloorPlan":
        """A copy of the plan in which those cells are blocked too."""
        plan = copy.copy(self)
        plan._block(self.blocked | cells)
        return plan

    def inside(self, shape: shapely.Geometry) -> Mask:
        return shapely.contains_xy(shape, self._centres[..., 0], self._centres[..., 1])

    def cross_section(self, height: float) -> Mask:
        """The cells in which a surface crosses the level plane at that height."""
        return outline_between(self.frame, joined(mesh.triangles for mesh in self._scene.meshes), height, height)

    def fits(self, position: Array) -> bool:
        return bool(self.frame.interpolate(self.clearance, position[None])[0] >= self.radius)

    def goal(self, category: str) -> tuple[Array, Array]:
        """The class's `footprint` and its `path_lengths`."""
        if category not in self._goals:
            footprint = self.footprint(category)
            self._goals[category] = footprint, self.path_lengths(footprint)
        return self._goals[category]

    def footprint(self, category: str) -> Array:
        """[N, 2] points on the outline of every object of the kind, which may come with a colour."""
        numbers = instances_of(self._scene, category)
        triangles = joined(mesh.triangles for mesh in self._scene.meshes if mesh.instance in numbers)
        body = ndimage.binary_fill_holes(outline_between(self.frame, triangles, -np.inf, np.inf))
        if boxes := [box.outline for box in self._scene.boxes if box.instance in numbers]:
            body |= self.inside(shapely.union_all(boxes))
        body &= ~self.walls
        return self._centres[body & ~ndimage.binary_erosion(body)]

    def distance_in_sight(self, position: Array, footprint: Array) -> float:
        """Distance to the nearest point of `footprint` with no wall in between; inf if there is none."""
        clear = footprint[~self.frame.crosses(self.walls, position[None], footprint)]
        return float(np.linalg.norm(clear - position, axis=1).min(initial=np.inf))

    def path_lengths(self, footprint: Array) -> Array:
        """For each cell, the shortest drive to a place within reach and sight of `footprint`; inf if there is none."""
        goal = np.zeros(self.frame.shape, bool)
        for point in footprint[::3]:
            row, column = self.frame.cells(point)
            reach = int(SUCCESS_DISTANCE / _RESOLUTION)
            window = np.s_[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]
            centres = self._centres[window]
            new = self.navigable[window] & ~goal[window] & (np.linalg.norm(centres - point, axis=2) <= SUCCESS_DISTANCE)
            goal[window][new] = ~self.frame.crosses(self.walls, point[None], centres[new])
        return self.lengths_to(goal)

    def lengths_to(self, cells: Mask) -> Array:
        """For each cell, the shortest drive to one of `cells`; inf if there is none."""
        goal = cells & self.navigable
        if not goal.any() or goal[self.navigable].all():
            return np.where(goal, 0.0, np.inf)
        level: Array = np.ma.MaskedArray(np.where(goal, -1.0, 1.0), ~self.navigable)
        return np.ma.filled(skfmm.distance(level, dx=_RESOLUTION), np.inf).clip(0)


def outline_between(frame: GridFrame, triangles: Array, bottom: float, top: float) -> Mask:
    """The edges of what the triangles cover between two heights. Edges are enough to fence a robot out."""
    starts, ends = triangles.astype(float), np.roll(triangles, 1, axis=1).astype(float)
    z0, z1 = starts[..., 2], ends[..., 2]

    def at_height(z: Array) -> Array:
        share = np.divide(z - z0, z1 - z0, out=np.zeros_like(z0), where=z1 != z0)
        return starts[..., :2] + share[..., None] * (ends - starts)[..., :2]

    far_ends = np.where((z0 == z1)[..., None], ends[..., :2], at_height(z1.clip(bottom, top)))
    edges = np.stack([at_height(z0.clip(bottom, top)), far_ends], axis=2)
    segments = [edges[(np.maximum(z0, z1) >= bottom) & (np.minimum(z0, z1) <= top)]]
    for z in filter(np.isfinite, (bottom, top)):
        segments.append(at_height(np.full_like(z0, z))[(z0 < z) != (z1 < z)].reshape(-1, 2, 2))
    image = np.zeros(frame.shape, np.uint8)
    cv2.polylines(image, np.ascontiguousarray(frame.cells(np.concatenate(segments))[..., ::-1], np.int32), False, 1)
    return image > 0
