"""Puts mugs, bottles and the like on the tables of a furnished home."""

import numpy as np

from objnav_sim.homes.furnisher import Furnisher

SMALL_KINDS = ("mug", "bottle", "laptop", "teapot", "bowl")
_SURFACES = {"table": 0.9, "desk": 0.9, "coffee table": 0.7}
"""The chance that something lies on a piece of each kind."""
_SPREAD = 0.2  # share of a top's sides by which a thing may lie off its middle


def lay_out_small_things(furnisher: Furnisher, rng: np.random.Generator) -> None:
    """They take their own generator, so the furniture is the same with and without them."""
    earlier, furnisher.rng = furnisher.rng, rng
    for surface in list(furnisher.placed):
        if rng.random() < _SURFACES.get(surface.kind, 0.0):
            ahead, aside = (rng.uniform(-_SPREAD, _SPREAD) * surface.size(side) for side in ("depth", "width"))
            furnisher.on_top(str(rng.choice(SMALL_KINDS)), surface, (ahead, aside))
    furnisher.rng = earlier
