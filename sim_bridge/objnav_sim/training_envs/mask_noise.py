"""The goal's mask in a voxel scene, with the mistakes of the simulator's faulty detector."""

from typing import NamedTuple

import numpy as np

from objnav.core.categories import GOALS
from objnav.core.geometry import Array
from objnav.methods.skillfusion.range_scan import REACH, SECTORS
from objnav_sim.simulator import noise
from objnav_sim.training_envs.voxel_scene import VoxelScene

BLOB = 0
"""The number that stands for a stray blob among those of objects."""
NO_MASK = np.full(SECTORS, np.inf)
_FLAWLESS = 0.2  # share of the searches whose masks are true
_BLOB_SECTORS = (1, 8)
_NEAREST_FLOOR = 1.4  # m at which the floor comes into view
_TYPICAL_DEPTH = 0.1  # m by which most of a mask lies behind its nearest point


class MaskFrame(NamedTuple):
    ranges: Array
    """[SECTORS] ranges to the mask; inf where it is not."""
    score: float
    sources: list[int]
    """The numbers of the objects under the mask, true goals first."""


class NoisyMasks:
    """The masks of one search, for a random goal that the home has."""

    def __init__(self, home: VoxelScene, rng: np.random.Generator) -> None:
        goal = list(home.goal_points)[rng.integers(len(home.goal_points))]
        self._rng, self._is_flawless, self.goals = rng, rng.random() < _FLAWLESS, home.numbers(goal)
        alike = [number for number, name in enumerate(home.categories, 1) if noise.LOOK_ALIKES.get(name) == goal]
        self._numbers = np.array([*self.goals, *(() if self._is_flawless else alike)])

    def detect(self, ranges: Array, objects: Array) -> MaskFrame:
        """The mask in one frame, from the results of `cast_rays`."""
        rng, mask, score, sources = self._rng, NO_MASK, 0.0, []
        for number, distance in zip(self._numbers.tolist(), objects[self._numbers].min(axis=1).tolist(), strict=True):
            if distance == np.inf:
                continue
            is_goal = number in self.goals
            chance = noise.chance_of_detection(distance + _TYPICAL_DEPTH, is_goal=is_goal)
            if self._is_flawless or rng.random() < chance:
                given = 1.0 if self._is_flawless else rng.uniform(*noise.SCORES["goal" if is_goal else "look-alike"])
                mask, score = np.minimum(mask, objects[number]), max(score, given)
                sources.append(number)
        if not self._is_flawless and rng.random() < noise.BLOBS / len(GOALS):
            mask, score = np.minimum(mask, self._blob(ranges)), max(score, rng.uniform(*noise.SCORES["blob"]))
            sources.append(BLOB)
        return MaskFrame(mask, score, sources)

    def _blob(self, ranges: Array) -> Array:
        """A patch on whatever is in one band of height, or on the floor."""
        rng, blob = self._rng, NO_MASK.copy()
        covered = slice(first := rng.integers(SECTORS), first + rng.integers(*_BLOB_SECTORS))
        blob[covered] = ranges[band := rng.integers(len(ranges)), covered].clip(
            max=REACH if band else rng.uniform(_NEAREST_FLOOR, REACH)
        )
        return blob
