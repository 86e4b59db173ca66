"""A floor that is not flat or matt: sills, rugs, carpet, a ramp, gloss and drops."""

from collections.abc import Callable

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from objnav.core.geometry import Array, Mask, Pose
from objnav_sim.simulator.drops import Drop
from objnav_sim.simulator.floor_plan import STEP_HEIGHT, FloorPlan
from objnav_sim.simulator.scene import Mesh, Scene
from objnav_sim.simulator.sites import Rectangle

RAMP_SIDES = (2.2, 2.2)  # m
BLACK_RUG_SIDES = (0.8, 1.3)  # m
_RAMP_SLOPE = 1 / 12
_RAMP_COLOUR = (0.6, 0.55, 0.45)
_SILL = 0.02  # m, for a sill in each doorway and for rugs
_RUG_SIDE = (0.8, 2.2)  # m
_RUGS_PER_AREA = 1 / 20  # for each m²
_CARPET_SIDE = (2.0, 4.0)  # m
_CARPET_SPEED = (0.4, 0.6)  # share of the commanded speed
_WHEELBASE = 0.29  # m, over which a sill tilts the base by 4°
_WHEELS = _WHEELBASE / 2 * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])  # front, back, left, right
_GLOSSY_SHARE = 0.05
_GLOSS_RADIUS = (0.1, 0.4)  # m
_ON_FLOOR = 0.004  # m


class RoughFloor:
    """Only depth shows the sills, rugs, gloss and drops. Colour shows the ramp, and what is black."""

    def __init__(self, scene: Scene, plan: FloorPlan, rng: np.random.Generator) -> None:
        self._plan, self._frame = plan, plan.frame
        self._cellar = Rectangle(*np.reshape(scene.floor.bounds, (2, 2)))
        self.drops: list[Drop] = []
        self._black, self._glossy = np.zeros(plan.frame.shape, bool), np.zeros(plan.frame.shape, bool)
        self._ramp = np.zeros(plan.frame.shape, np.float32)
        self._speeds = np.ones(plan.frame.shape, np.float32)
        self._heights = (_SILL * plan.inside(scene.indoors - scene.floor.buffer(0.02))).astype(np.float32)
        places = plan.frame.points(plan.navigable)
        for centre in rng.choice(places, round(scene.floor.area * _RUGS_PER_AREA)):
            self._heights[self._patch(centre, _RUG_SIDE, rng)] = _SILL
        while np.mean(self._glossy[plan.navigable]) < _GLOSSY_SHARE:
            self._glossy |= plan.frame.disc(rng.choice(places), rng.uniform(*_GLOSS_RADIUS))

    def clear(self, cells: Mask) -> None:
        """Take the rugs and sills off those cells, so that what lies there has its full height above the floor."""
        self._heights[cells] = 0

    def add_drop(self, drop: Drop) -> None:
        self.drops.append(drop)
        if drop.kind == "dark stairwell":
            self._black |= drop.opening.cells(self._plan)

    def add_black_rug(self, site: Rectangle) -> None:
        self._black |= site.cells(self._plan)

    def add_carpet(self, centre: Array, rng: np.random.Generator) -> None:
        carpet = self._patch(centre, _CARPET_SIDE, rng)
        self._speeds[carpet], self._glossy[carpet] = rng.uniform(*_CARPET_SPEED), False

    def add_ramp(self, site: Rectangle) -> Mesh:
        """Raise a square site towards its centre, with the same slope from every side. Gives the surface to draw."""
        cells, half = site.cells(self._plan), RAMP_SIDES[0] / 2
        self._ramp[cells] = _RAMP_SLOPE * (half - np.abs(self._frame.points(cells) - site.centre).max(axis=1))
        corners = np.array([(-half, -half, 0), (half, -half, 0), (half, half, 0), (-half, half, 0)])
        top = np.tile([0, 0, _RAMP_SLOPE * half], (4, 1))
        faces = np.stack([corners, np.roll(corners, 1, axis=0), top], axis=1) + np.append(site.centre, 0)
        self._glossy[cells] = False
        return Mesh(faces.astype(np.float32), _RAMP_COLOUR)

    def speed_share(self, position: Array) -> float:
        """The share of its commanded speed that a base reaches there."""
        return float(self._frame.lookup(self._speeds, position[None])[0])

    def stance(self, pose: Pose) -> Array:
        """The 4x4 pose of the base, raised and tilted by what is under its wheels."""
        wheels = pose.to_world(_WHEELS)
        heights = self._frame.lookup(self._heights, wheels) + self._frame.lookup(self._ramp, wheels)
        front, back, left, right = heights.tolist()
        tilt = np.eye(4)
        tilt[:3, :3] = Rotation.from_euler("xy", [(left - right) / _WHEELBASE, (back - front) / _WHEELBASE]).as_matrix()
        return pose.matrix((front + back + left + right) / 4) @ tilt

    def read(self, depth: Array, view: Array, rays: Array, reflect: Callable[[Mask], Array]) -> tuple[Array, Mask]:
        """The depth from `view`, given that of a flat and matt floor, and the pixels in which the floor is black.

        `reflect` gives the depth along the rays that are mirrored in the floor, for the pixels that it is asked for.
        """
        eye, rays = view[:3, 3], cv2.transform(rays, view[:3, :3])
        depth = self._without_carpets(depth, eye, rays)
        is_floor = np.abs(eye[2] + depth * rays[..., 2]) < _ON_FLOOR
        points = eye[:2] + rays[is_floor][:, :2] * depth[is_floor][:, None]
        heights, is_black, is_glossy = (
            self._frame.lookup(layer, points) for layer in (self._heights, self._black, self._glossy)
        )
        factors = 1 - heights / eye[2]
        is_glossy &= (heights == 0) & ~is_black
        for drop in self.drops:
            inside = drop.opening.holds(points)
            factors[inside], is_glossy[inside] = drop.farther(eye, points[inside], self._cellar), False
        read, black, glossy = depth.copy(), np.zeros_like(is_floor), np.zeros_like(is_floor)
        read[is_floor] *= factors
        black[is_floor], glossy[is_floor] = is_black, is_glossy
        if is_glossy.any():
            np.copyto(read, reflect(glossy), where=glossy)
        return read, black

    def _without_carpets(self, depth: Array, eye: Array, rays: Array) -> Array:
        """The depth with the home's own carpets cut away over drops and black floor, which they would hide."""
        heights = eye[2] + depth * rays[..., 2]
        is_cut = (heights >= _ON_FLOOR) & (heights < STEP_HEIGHT)
        points = eye[:2] + rays[is_cut][:, :2] * depth[is_cut][:, None]
        openings = (drop.opening.holds(points) for drop in self.drops)
        is_cut[is_cut] = np.any([self._frame.lookup(self._black, points), *openings], axis=0)
        depth = depth.copy()
        depth[is_cut] = -eye[2] / rays[is_cut][:, 2]
        return depth

    def _patch(self, centre: Array, sides: tuple[float, float], rng: np.random.Generator) -> Mask:
        half = rng.uniform(*sides, 2) / 2
        return Rectangle(centre - half, centre + half).cells(self._plan)
