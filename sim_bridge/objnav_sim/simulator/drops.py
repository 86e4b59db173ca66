"""Openings in the floor, and what a depth camera reads in them."""

from dataclasses import dataclass

import numpy as np

from objnav.core.geometry import Array
from objnav_sim.simulator.flaws import Flaw
from objnav_sim.simulator.sites import Rectangle

SIDES: dict[Flaw, tuple[float, float]] = {
    "step down": (1.2, 1.6),
    "stairwell": (0.9, 1.6),
    "dark stairwell": (0.9, 1.6),
    "hatch": (0.7, 0.8),
}
"""The sides of each kind's opening, in metres."""
_STEP = (0.08, 0.18)  # m
_STAIRWELL_DEPTH = 0.9  # m
_CELLAR_DEPTH = 2.5  # m
_DECK = 0.03  # m; the thickness of the floor round a hatch


@dataclass(frozen=True, eq=False)
class Drop:
    kind: Flaw
    opening: Rectangle
    depth: float
    """Metres down to its bottom."""

    @classmethod
    def drawn(cls, kind: Flaw, opening: Rectangle, rng: np.random.Generator) -> "Drop":
        depths = {"step down": rng.uniform(*_STEP), "hatch": _CELLAR_DEPTH}
        return cls(kind, opening, depths.get(kind, _STAIRWELL_DEPTH))

    def farther(self, eye: Array, points: Array, cellar: Rectangle) -> Array:
        """The factor by which the rays from `eye` through `points` [N, 2] of the opening are longer for it.

        The sides of a hatch end under the deck, and rays that pass them go on into the `cellar`.
        """
        rays = points - eye[:2]
        to_sides = self.opening.exit(eye[:2], rays)
        if self.kind == "hatch":
            to_sides = np.where(to_sides < 1 + _DECK / eye[2], to_sides, cellar.exit(eye[:2], rays))
        return np.asarray(np.minimum(to_sides, 1 + self.depth / eye[2]))
