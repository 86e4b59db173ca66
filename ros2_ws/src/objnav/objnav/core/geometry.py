"""Poses and rigid transforms, in REP 103 axes: x forward, y left, z up."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]

BODY_FROM_OPTICAL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])
"""Turns optical axes (x right, y down, z forward) into REP 103 axes."""


class Pose(NamedTuple):
    x: float
    y: float
    yaw: float

    @classmethod
    def from_matrix(cls, matrix: Array) -> "Pose":
        """The planar part of a 4x4 transform."""
        return cls(float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0]))

    @property
    def position(self) -> Array:
        return np.array([self.x, self.y])

    def matrix(self, elevation: float = 0.0) -> Array:
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return np.array([[cos, -sin, 0, self.x], [sin, cos, 0, self.y], [0, 0, 1, elevation], [0, 0, 0, 1]], float)

    def moved(self, distance: float = 0.0, angle: float = 0.0) -> "Pose":
        """The pose after an arc of length `distance` that turns by `angle`."""
        chord = distance * (math.sin(angle / 2) / (angle / 2) if angle / 2 else 1.0)
        heading = self.yaw + angle / 2
        return Pose(self.x + chord * math.cos(heading), self.y + chord * math.sin(heading), wrap(self.yaw + angle))

    def compose(self, other: "Pose") -> "Pose":
        """A pose that is given relative to this one, in the frame of this one itself."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        x, y = self.x + cos * other.x - sin * other.y, self.y + sin * other.x + cos * other.y
        return Pose(x, y, wrap(self.yaw + other.yaw))

    def inverse(self) -> "Pose":
        """The pose of this pose's frame, relative to this pose."""
        return Pose(0.0, 0.0, -self.yaw).compose(Pose(-self.x, -self.y, 0.0))

    def to_world(self, points: Array) -> Array:
        """Points [N, 2] given relative to this pose, in the frame of the pose itself."""
        return points @ self.matrix()[:2, :2].T + self.position

    def to_local(self, points: Array) -> Array:
        return (points - self.position) @ self.matrix()[:2, :2]

    def distance_to(self, point: Any) -> float:
        return math.hypot(point[0] - self.x, point[1] - self.y)

    def bearing_to(self, point: Any) -> float:
        """The turn that would face `point`; positive is left."""
        return wrap(math.atan2(point[1] - self.y, point[0] - self.x) - self.yaw)


ORIGIN = Pose(0.0, 0.0, 0.0)


def wrap(angle: Any) -> Any:
    """An angle, or an array of them, brought into [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi


def unit(angles: Array) -> Array:
    """Unit vectors [..., 2] for headings [...]."""
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def lengths_along(path: Array) -> Array:
    """How far along a path [N, 2] each of its points is."""
    return np.concatenate([[0.0], np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()])


def points_along(path: Array, distances: Any) -> Array:
    """The points [..., 2] at `distances` [...] along a path; beyond its ends, those ends."""
    lengths = lengths_along(path)
    return np.stack([np.interp(distances, lengths, axis) for axis in path.T], axis=-1)


def read_only(array: Array) -> Array:
    """A view of the same memory that cannot be written through."""
    view = array.view()
    view.flags.writeable = False
    return view
