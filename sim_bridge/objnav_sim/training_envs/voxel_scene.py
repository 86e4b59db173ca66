"""A home as voxels, which is all that training needs of it and is far faster to look at."""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import TypeVar

import cv2
import numpy as np
import shapely

from objnav.core.categories import GOALS, LANDMARKS, canonical
from objnav.core.compiled import OutVoxels, Table, compiled
from objnav.core.config import PlanningConfig, RobotConfig
from objnav.core.geometry import Array, Mask, Pose
from objnav.core.storage import atomic, cache_dir
from objnav.mapping.grid import GridFrame
from objnav.mapping.snapshot import Cell
from objnav.planning.fast_marching import TravelTimes
from objnav_sim.evaluation.splits import HOMES
from objnav_sim.homes.names import load_home
from objnav_sim.simulator.floor_plan import largest_part
from objnav_sim.simulator.scene import Scene

T = TypeVar("T")

ROBOT = RobotConfig()
CELL = 0.05  # m; the side of a voxel
LAYER = 0.1  # m; its height
LOWEST = 0.06  # m; the bottom of the first layer
LAYERS = 15
_UNLABELLED = 255
_FORMAT = 1
_EYE_LAYER = int((ROBOT.height - LOWEST) / LAYER)
_BESIDE = 0.9  # m from an object within which a stop succeeds


class VoxelScene:
    """A home's voxels, each 0 for air or the number of the object in it. The grid's corner is the origin."""

    def __init__(self, voxels: Array, indoors: Mask, walls: Mask, categories: Sequence[str]) -> None:
        self.voxels, self.indoors, self.walls, self.categories = voxels, indoors, walls, list(categories)
        self.frame = GridFrame(CELL, (0, 0), (indoors.shape[0], indoors.shape[1]))
        self.solid: Mask = voxels.max(axis=2) > 0
        obstacles = voxels[..., : _EYE_LAYER + 2].any(axis=2) | ~indoors
        self.cells = np.where(voxels[..., _EYE_LAYER] | walls, Cell.TALL, Cell.FREE + obstacles).astype(np.uint8)
        clearance = CELL * cv2.distanceTransform((~obstacles).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        self.drivable = largest_part(clearance >= ROBOT.radius + PlanningConfig().margin)
        """Where the collision guard lets the robot's centre be."""
        self.places = self.frame.points(self.drivable).astype(np.float32)
        self._classes = [canonical(name) for name in categories]
        self._lengths: dict[tuple[int, ...], Array] = {}

    @classmethod
    def of(cls, scene: Scene) -> "VoxelScene":
        frame = world_frame(scene)
        voxels = np.zeros((*frame.shape, LAYERS), np.uint8)
        for mesh in scene.meshes:
            scaled = (mesh.triangles - (*frame.origin, LOWEST)) / (CELL, CELL, LAYER)
            _fill(voxels, np.ascontiguousarray(scaled.reshape(-1, 9), float), mesh.instance or _UNLABELLED)
        x, y = frame.points(np.ones(frame.shape, bool)).T
        shapes = scene.indoors, scene.walls
        indoors, walls = (shapely.contains_xy(shape, x, y).reshape(frame.shape) for shape in shapes)
        return cls(voxels, indoors, walls, scene.categories)

    def numbers(self, category: str) -> tuple[int, ...]:
        return tuple(number for number, name in enumerate(self._classes, 1) if name == category)

    @cached_property
    def goal_points(self) -> dict[str, Array]:
        """The cells' centres under each goal that is in the home."""
        return self._points_of(GOALS)

    @cached_property
    def landmark_points(self) -> dict[str, Array]:
        return self._points_of(LANDMARKS)

    def points_under(self, numbers: tuple[int, ...]) -> Array:
        return self.frame.points(self._under(numbers))

    def lengths_to(self, numbers: tuple[int, ...]) -> Array:
        """The drive from each cell to where a stop is beside one of these objects."""
        if numbers not in self._lengths:
            reach = TravelTimes(np.where(self.walls, np.inf, CELL), self._under(numbers), limit=_BESIDE)
            self._lengths[numbers] = self.travel(np.isfinite(reach.times)).times.astype(np.float16)
        return self._lengths[numbers].astype(float)

    def travel(self, sources: Mask, until: Array | None = None) -> TravelTimes:
        return TravelTimes(np.where(self.drivable, CELL, np.inf), sources, until=until)

    def travel_to(self, point: Array, pose: Pose) -> TravelTimes:
        """The travel times to the drivable cell nearest `point`, computed as far back as `pose`."""
        target = self.places[np.linalg.norm(self.places - point, axis=1).argmin()]
        return self.travel(self.frame.mask(target[None]), until=self.frame.cells(pose.position))

    def random_pose(self, rng: np.random.Generator, allowed: Mask | None = None) -> Pose:
        places = self.places if allowed is None else self.frame.points(allowed)
        x, y = places[rng.integers(len(places))].tolist()
        return Pose(x, y, rng.uniform(-math.pi, math.pi))

    def _points_of(self, categories: Sequence[str]) -> dict[str, Array]:
        points = {name: self.points_under(self.numbers(name)) for name in categories}
        return {name: found for name, found in points.items() if len(found)}

    def _under(self, numbers: tuple[int, ...]) -> Mask:
        return np.isin(np.arange(256), numbers)[self.voxels].max(axis=2)


def world_frame(scene: Scene) -> GridFrame:
    """Where a voxel scene's grid lies in its scene."""
    return GridFrame.around(np.reshape(scene.floor.bounds, (2, 2)), CELL, 0.5)


def any_of(homes: Sequence[T], rng: np.random.Generator) -> T:
    return homes[int(rng.integers(len(homes)))]


def voxel_scenes(split: str, count: int) -> list[VoxelScene]:
    """The voxel scenes of a split's first homes."""
    return [voxel_scene_of(name) for name in HOMES[split][:count]]


def voxel_scene_of(name: str) -> VoxelScene:
    """The voxel scene of a home. Each is made once and kept in the cache."""
    return _load_or_make(name, cache_dir() / f"sketches-{_FORMAT}" / f"{name}.npz")


@cache
def _load_or_make(name: str, path: Path) -> VoxelScene:
    if not path.is_file():
        drawn = VoxelScene.of(load_home(name))
        with atomic(path) as scratch:
            np.savez_compressed(
                scratch, voxels=drawn.voxels, indoors=drawn.indoors, walls=drawn.walls, categories=drawn.categories
            )
    with np.load(path) as stored:
        return VoxelScene(stored["voxels"], stored["indoors"], stored["walls"], stored["categories"].tolist())


@compiled
def _fill(voxels: OutVoxels, triangles: Table, label: int) -> None:
    """Draw triangles into the voxels. Each row holds three corners, measured in voxels."""
    for t in triangles:
        if max(t[2], t[5], t[8]) < 0 or min(t[2], t[5], t[8]) >= voxels.shape[2]:
            continue
        across = 1 + int(2 * max(abs(t[3] - t[0]), abs(t[4] - t[1]), abs(t[5] - t[2])))
        along = 1 + int(2 * max(abs(t[6] - t[0]), abs(t[7] - t[1]), abs(t[8] - t[2])))
        for i in range(across + 1):
            for j in range(along + 1):
                u = i / across
                v = min(j / along, 1 - u)
                x, y = t[0] + u * (t[3] - t[0]) + v * (t[6] - t[0]), t[1] + u * (t[4] - t[1]) + v * (t[7] - t[1])
                z = t[2] + u * (t[5] - t[2]) + v * (t[8] - t[2])
                if 0 <= y < voxels.shape[0] and 0 <= x < voxels.shape[1] and 0 <= z < voxels.shape[2]:
                    voxels[int(y), int(x), int(z)] = label
