"""A depth camera on a crooked mount, drawn at random for an episode."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from objnav.core.config import RobotConfig
from objnav.core.geometry import Array
from objnav.core.observation import Camera
from objnav_sim.simulator.flaws import Flaw

_HEIGHT = (0.25, 1.3)  # m
_FIELD_OF_VIEW = (math.radians(58), math.radians(87))
_TILT_BY_HEIGHT = ((0.4, 1.3), (0.0, math.radians(18)))
"""A high camera is mounted looking down, and tf says so."""
_PITCH_ERROR = math.radians(4)  # either way; tf does not say so
_ROLL_ERROR = math.radians(1.5)
_MIN_RANGE = (0.2, 0.5)  # m
_MAX_RANGE = 10.0  # m
_TURTLEBOT_HEIGHT = 0.24  # m
_TURTLEBOT_FIELD_OF_VIEW = math.radians(69)
_TURTLEBOT_MIN_RANGE = 0.7  # m
_SETBACK = 0.8  # of the robot's radius; a camera that sees the robot's body is so far behind its centre
_DECK_RADIUS = 0.95  # of the robot's radius
_DECK_ROWS = 0.1  # share of the image's height that the deck fills in the middle


def with_mast(robot: RobotConfig) -> RobotConfig:
    """The robot, made tall enough for the highest camera."""
    return replace(robot, height=max(robot.height, _HEIGHT[1]))


class CameraRig:
    def __init__(self, size: tuple[int, int], radius: float, flaws: Collection[Flaw], rng: np.random.Generator) -> None:
        height, field_of_view, self.min_range = (rng.uniform(*span) for span in (_HEIGHT, _FIELD_OF_VIEW, _MIN_RANGE))
        pitch_error, roll_error = rng.uniform(-1, 1, 2) * (_PITCH_ERROR, _ROLL_ERROR)
        if "turtlebot camera" in flaws:
            height, field_of_view, self.min_range = _TURTLEBOT_HEIGHT, _TURTLEBOT_FIELD_OF_VIEW, _TURTLEBOT_MIN_RANGE
        focal, pitch = size[0] / 2 / math.tan(field_of_view / 2), float(np.interp(height, *_TILT_BY_HEIGHT))
        self.camera = Camera(focal, focal, (size[0] - 1) / 2, (size[1] - 1) / 2, height, pitch)
        """As the robot believes it to be mounted."""
        self.mount = replace(self.camera, pitch=pitch + pitch_error, roll=roll_error).base_from_optical
        """The true pose of the optical frame on the base."""
        columns, rows = np.meshgrid(*(np.arange(side) - (side - 1) / 2 for side in size))
        self.rays = np.dstack([columns / focal, rows / focal, np.ones(rows.shape)]).astype(np.float32)
        """[H, W, 3] in the optical frame, each of depth 1."""
        self.body: Array = np.zeros(rows.shape, np.float32)
        """The depth of the robot's own body; 0 where it is not in view."""
        if "own body" in flaws:
            self._look_over_the_deck(radius)

    @property
    def blind_distance(self) -> float:
        """How far ahead of the base's centre the camera begins to read a level floor."""
        middle = self.body.shape[1] // 2
        forward, _, up = self.mount[:3, :3] @ self.rays[self.body[:, middle] == 0, middle][-1]
        return float(self.mount[0, 3] + forward * max(self.mount[2, 3] / -up, self.min_range))

    def within_range(self, depth: Array) -> Array:
        """The depth, with no reading for what is too near or too far."""
        return np.where((depth < self.min_range) | (depth > _MAX_RANGE), np.float32(0), depth)

    def _look_over_the_deck(self, radius: float) -> None:
        """Move the camera to the back of the robot, above a round deck whose front fills the bottom of the image."""
        believed = self.camera.base_from_optical
        self.mount[0, 3] = believed[0, 3] = -_SETBACK * radius
        self.camera, self.min_range = replace(self.camera, mount=believed), _MIN_RANGE[0]
        rays, (rows, columns) = self.rays @ self.mount[:3, :3].T, self.body.shape
        forward, _, up = rays[round((1 - _DECK_ROWS) * rows), columns // 2]
        to_deck = (_SETBACK + _DECK_RADIUS) * radius * up / forward
        depth = to_deck / np.minimum(rays[..., 2], -1e-6)
        points = self.mount[:2, 3] + rays[..., :2] * depth[..., None]
        self.body = np.where(np.linalg.norm(points, axis=2) < _DECK_RADIUS * radius, depth, 0).astype(np.float32)
