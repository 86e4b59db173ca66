"""What goes wrong with a real robot's detector, depth camera and wheels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from objnav.core.categories import GOALS
from objnav.core.geometry import Array, Mask, Pose, wrap
from objnav_sim.simulator.scene import LIVING

LOOK_ALIKES = {
    "stool": "chair",
    "bench": "couch",
    "chair": "couch",
    "couch": "bed",
    "table": "bed",
    "bidet": "toilet",
    "bin": "toilet",
    "washbasin": "toilet",
    "picture": "tv",
    "flowers": "potted plant",
}
_DECEPTIVE = 0.5
"""Share of the look-alikes that fool the detector in any one episode."""
_NEAR_AND_FAR = (1.5, 3.0)  # m; the distances at which the two chances below hold
_FOUND = (0.88, 0.65)  # chance per frame that a goal is detected, from near and from far
_MISTAKEN = (0.12, 0.7)  # chance per frame that a deceptive look-alike is mistaken for a goal
SCORES = {"goal": (0.6, 1.0), "look-alike": (0.55, 0.95), "blob": (0.5, 0.9)}
"""The range of the scores of each kind of detection."""
BLOBS = 0.3
"""The mean number of stray blobs in each frame, over all classes."""
_JOLT = (0.005, 0.005, 0.0035)
"""Deviations of x, y and yaw at level 1: 5 mm and 0.2 degrees."""
_LEAST_SHARE = 0.0005
"""The share of the image below which an object is not detected."""
EDGE_KERNEL = np.ones((2, 2), np.uint8)


def chance_of_detection(distance: float, *, is_goal: bool) -> float:
    """The chance that one frame detects a goal, or else a deceptive look-alike, at that distance."""
    return float(np.interp(distance, _NEAR_AND_FAR, _FOUND if is_goal else _MISTAKEN))


class FaultyDetector:
    """Misses frames, sees stray blobs, lets masks bleed, and keeps mistaking the same look-alikes from afar."""

    def __init__(self, categories: Sequence[str], rng: np.random.Generator) -> None:
        labelled = dict(enumerate(categories, 1))
        self._categories, self._rng = labelled | LIVING, rng
        self._mistakes = {
            number: LOOK_ALIKES.get(name) for number, name in labelled.items() if rng.random() < _DECEPTIVE
        }

    def masks(self, instances: Array, depth: Array) -> dict[str, Array]:
        """A score image for each class."""
        rng, width = self._rng, depth.shape[1]
        bleed = np.ones((1 + 2 * max(1, width // 320),) * 2, np.uint8)
        masks: dict[str, Array] = {}

        def report(category: str, mask: Array, lowest: float, highest: float) -> None:
            masks[category] = np.maximum(masks.get(category, 0), mask * np.float32(rng.uniform(lowest, highest)))

        sizes = np.bincount(instances.ravel())
        for number in sorted(self._categories.keys() & np.flatnonzero(sizes >= _LEAST_SHARE * depth.size).tolist()):
            category, mistake, mask = self._categories[number], self._mistakes.get(number), instances == number
            is_known = category in GOALS or number in LIVING
            distance = np.percentile(depth[mask], 20)
            if mistake and rng.random() < chance_of_detection(distance, is_goal=False):
                report(mistake, cv2.dilate(mask.view(np.uint8), bleed), *SCORES["look-alike"])
            elif is_known and rng.random() < chance_of_detection(distance, is_goal=True):
                report(category, cv2.dilate(mask.view(np.uint8), bleed), *SCORES["goal"])
        for _ in range(rng.poisson(BLOBS)):
            blob = np.zeros(depth.shape, np.uint8)
            centre, axes = rng.uniform(0, depth.shape[::-1]), rng.uniform(0.04, 0.2, 2) * width
            cv2.ellipse(blob, (centre.tolist(), axes.tolist(), 0), 1, cv2.FILLED)
            report(str(rng.choice(GOALS)), blob, *SCORES["blob"])
        return masks


def depth_edges(depth: Array) -> Mask:
    """The pixels at which the depth jumps from one surface to another."""
    return np.asarray(cv2.morphologyEx(depth, cv2.MORPH_GRADIENT, EDGE_KERNEL) > 0.1 + 0.05 * depth)


def noisy_depth(depth: Array, rng: np.random.Generator) -> Array:
    """Add a stereo camera's noise: error that grows with the square of range, no reading at edges, and holes."""
    height, width = depth.shape

    def field(columns: int) -> Array:
        return cv2.resize(rng.standard_normal((columns * 3 // 4, columns), np.float32), (width, height))

    error = 0.002 * depth**2 * (field(80) + 0.5 * field(320))
    return np.where(depth_edges(depth) | (field(40) > 1.35), np.float32(0), depth + error)


def jolted(pose: Pose, level: float, rng: np.random.Generator) -> Pose:
    """The pose with the error that one action adds at that level of pose noise."""
    x, y, yaw = (pose + level * rng.normal(0, _JOLT)).tolist()
    return Pose(x, y, wrap(yaw))


@dataclass(frozen=True)
class Wheels:
    """Errors of the base and its odometry. The default has none."""

    scale: float = 0.0
    """Share by which odometry overstates every distance."""
    turn_scale: float = 0.0
    veer: float = 0.0
    """Radians that the base turns in each metre, unknown to odometry."""
    roughness: float = 0.0
    """The scale of the random errors and slips; 1 is usual."""

    @classmethod
    def worn(cls, rng: np.random.Generator) -> "Wheels":
        return cls(rng.normal(0, 0.01), rng.normal(0, 0.003), rng.normal(0, 0.003), 1.0)

    def executed(self, distance: float, angle: float, rng: np.random.Generator) -> tuple[float, float]:
        """What the wheels turn when commanded so; odometry knows of this."""
        error = self.roughness * rng.normal(0, 0.03)
        return distance * (1 + error), angle * (1 + error)

    def gripped(
        self, distance: float, angle: float, rng: np.random.Generator, actions: float = 1.0
    ) -> tuple[float, float]:
        """How the base moves when the wheels turn, with the errors of so many `actions`. Odometry misses these."""
        slip = rng.uniform(0.1, 0.3) if rng.random() < 0.03 * self.roughness else 0.0
        wobble = self.roughness * rng.normal(0, 0.002) * math.sqrt(actions)
        return distance * (1 - slip) / (1 + self.scale), angle / (1 + self.turn_scale) + self.veer * distance + wobble
