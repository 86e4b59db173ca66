"""The flaws that an episode on rough floors may have, and how often each is drawn."""

from typing import Literal

import numpy as np

Flaw = Literal[
    "stairwell", "dark stairwell", "step down", "hatch", "drop near start", "black cabinet", "black rug", "ramp",
    "lying person", "pet", "low bar", "slow carpet", "saturated pixels", "flying pixels", "blob", "own body",
    "turn error", "turtlebot camera",
]  # fmt: skip

CHANCES: dict[Flaw, float] = {
    "stairwell": 0.4,
    "dark stairwell": 0.25,
    "step down": 0.35,
    "hatch": 0.3,
    "drop near start": 0.35,
    "black cabinet": 0.25,
    "black rug": 0.25,
    "ramp": 0.3,
    "lying person": 0.25,
    "pet": 0.3,
    "low bar": 0.15,
    "slow carpet": 0.25,
    "saturated pixels": 0.2,
    "flying pixels": 0.25,
    "blob": 0.15,
    "own body": 0.15,
    "turn error": 0.2,
    "turtlebot camera": 0.2,
}


def draw_flaws(rng: np.random.Generator) -> set[Flaw]:
    return {flaw for flaw, chance in CHANCES.items() if rng.random() < chance}
