"""An open stairwell in the floor, which only the depth image shows."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from objnav.core.geometry import Array, Mask
from objnav_sim.simulator.floor_plan import FloorPlan

_SIDES = (0.9, 1.6)  # m
_DEPTH = 0.9  # m
_FROM_START = 2.0
"""Metres. Nearer to the start, a stairwell could lie wholly below the camera's view."""
_PASSAGE = 0.15  # m by which the way past it must be wider than the robot
_TRIES = 20


@dataclass(frozen=True, eq=False)
class Stairwell:
    low: Array
    high: Array
    """The corners of its opening, as x and y."""

    def holds(self, points: Array) -> Mask:
        return np.asarray(((points > self.low) & (points < self.high)).all(axis=-1))

    def is_safe_start(self, points: Array) -> Mask:
        """Whether a robot that is put down at each point could see the stairwell before it comes to it."""
        outside = np.maximum(np.maximum(self.low - points, points - self.high), 0)
        return np.asarray(np.linalg.norm(outside, axis=-1) >= _FROM_START)

    def farther(self, eye: Array, points: Array) -> Array:
        """The factor by which the rays from `eye` through the floor's `points` [N, 2] are longer for it."""
        factors, inside = np.ones(len(points)), self.holds(points)
        rays = points[inside] - eye[:2]
        with np.errstate(divide="ignore"):
            to_sides = np.maximum((self.low - eye[:2]) / rays, (self.high - eye[:2]) / rays).min(axis=1)
        factors[inside] = np.minimum(to_sides, 1 + _DEPTH / eye[2])
        return factors


def place_stairwell(plan: FloorPlan, start: Array, rng: np.random.Generator) -> Stairwell | None:
    """A stairwell on open floor that cuts no part of the home off; None if no place for one is found."""
    for _ in range(_TRIES):
        half = rng.permutation(_SIDES) / 2
        centres = cv2.erode(
            plan.navigable.view(np.uint8), np.ones((2 * half[::-1] / plan.frame.resolution).astype(int))
        )
        if not centres.any():
            continue
        centre = plan.frame.centres(np.asarray(rng.choice(np.argwhere(centres))))
        if not (stairwell := Stairwell(centre - half, centre + half)).is_safe_start(start):
            continue
        rest = plan.navigable.copy()
        rest[plan.frame.window(plan.frame.part(np.array([centre - half, centre + half]), plan.radius + _PASSAGE))] = (
            False
        )
        if ndimage.label(rest)[1] == 1:
            return stairwell
    return None
