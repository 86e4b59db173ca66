"""The flaws of real floors and real camera mounts, drawn at random for an episode."""

import math
from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from objnav.core.config import RobotConfig
from objnav.core.geometry import Array, Pose
from objnav.core.observation import Camera
from objnav_sim.simulator.floor_plan import FloorPlan
from objnav_sim.simulator.scene import Scene
from objnav_sim.simulator.stairwell import place_stairwell

CAMERA_HEIGHT = (0.25, 1.3)  # m
_FIELD_OF_VIEW = (math.radians(58), math.radians(87))
_TILT_BY_HEIGHT = ((0.4, 1.3), (0.0, math.radians(18)))
"""A high camera is mounted looking down, and tf says so."""
_PITCH_ERROR = math.radians(4)  # either way; tf does not say so
_ROLL_ERROR = math.radians(1.5)
_MIN_RANGE = (0.2, 0.5)  # m
_SILL = 0.02  # m, for a sill in each doorway and for rugs
_RUG_SIDE = (0.8, 2.2)  # m
_RUGS_PER_AREA = 1 / 20  # for each m²
_WHEELBASE = 0.29  # m, over which a sill tilts the base by 4°
_GLOSSY_SHARE = 0.05
_GLOSS_RADIUS = (0.1, 0.4)  # m
_GLOSS_FACTOR = (1.2, 1.6)
"""By which a glossy spot reads too far."""
_ON_FLOOR = 0.004  # m


def with_mast(robot: RobotConfig) -> RobotConfig:
    """The robot, made tall enough for the highest camera."""
    return replace(robot, height=max(robot.height, CAMERA_HEIGHT[1]))


class Roughness:
    """Sills, rugs, gloss and the stairwell change only depth and the tilt of the base. Colour does not show them."""

    def __init__(
        self, scene: Scene, plan: FloorPlan, size: tuple[int, int], start: Array, rng: np.random.Generator
    ) -> None:
        height, focal = rng.uniform(*CAMERA_HEIGHT), size[0] / 2 / math.tan(rng.uniform(*_FIELD_OF_VIEW) / 2)
        pitch, intrinsics = (
            float(np.interp(height, *_TILT_BY_HEIGHT)),
            (focal, focal, (size[0] - 1) / 2, (size[1] - 1) / 2),
        )
        self.camera = Camera(*intrinsics, height, pitch)
        """As the robot believes it to be mounted."""
        errors = rng.uniform(-1, 1, 2) * (_PITCH_ERROR, _ROLL_ERROR)
        self._mount = Camera(*intrinsics, height, pitch + errors[0], errors[1]).base_from_optical
        self._min_range, self._frame = rng.uniform(*_MIN_RANGE), plan.frame
        columns, rows = np.meshgrid(*(np.arange(side) - (side - 1) / 2 for side in size))
        self._rays = np.dstack([columns / focal, rows / focal, np.ones(rows.shape)]).astype(np.float32)

        places, cell = np.argwhere(plan.navigable)[:, ::-1], plan.frame.resolution
        self._heights = (_SILL * plan.inside(scene.indoors - scene.floor.buffer(0.02))).astype(np.float32)
        for centre in rng.choice(places, round(scene.floor.area * _RUGS_PER_AREA)):
            half = (rng.uniform(*_RUG_SIDE, 2) / 2 / cell).astype(int)
            cv2.rectangle(self._heights, (centre - half).tolist(), (centre + half).tolist(), _SILL, cv2.FILLED)
        self._gloss = np.ones(plan.frame.shape, np.float32)
        while np.mean(self._gloss[plan.navigable] > 1) < _GLOSSY_SHARE:
            radius = round(rng.uniform(*_GLOSS_RADIUS) / cell)
            cv2.circle(self._gloss, rng.choice(places).tolist(), radius, rng.uniform(*_GLOSS_FACTOR), cv2.FILLED)
        self.stairwell = place_stairwell(plan, start, rng)

    def view(self, pose: Pose) -> Array:
        """The camera's true pose, with the base tilted by what is under its wheels."""
        wheels = pose.to_world(_WHEELBASE / 2 * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]))
        front, back, left, right = self._frame.lookup(self._heights, wheels).tolist()
        tilt = np.eye(4)
        tilt[:3, :3] = Rotation.from_euler("xy", [(left - right) / _WHEELBASE, (back - front) / _WHEELBASE]).as_matrix()
        return pose.matrix((front + back + left + right) / 4) @ tilt @ self._mount

    def depth(self, depth: Array, view: Array) -> Array:
        """What the camera reads, given the depth of a flat, matt floor from `view`."""
        eye, is_floor = (
            view[2, 3],
            np.abs(view[2, 3] + depth * (self._rays @ view[2, :3].astype(np.float32))) < _ON_FLOOR,
        )
        points = view[:2, 3] + (self._rays[is_floor] @ view[:2, :3].T) * depth[is_floor, None]
        heights, gloss = (self._frame.lookup(layer, points) for layer in (self._heights, self._gloss))
        read = depth.copy()
        factors = gloss * (1 - heights / eye)
        if well := self.stairwell:
            factors = np.where(well.holds(points), well.farther(view[:3, 3], points), factors)
        read[is_floor] *= factors
        return np.where(read < self._min_range, np.float32(0), read)
