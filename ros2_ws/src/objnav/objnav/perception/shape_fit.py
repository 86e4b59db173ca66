"""How badly each name of the vocabulary fits what depth has measured of a thing. A crop alone has no scale."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from objnav.core.geometry import Array, read_only
from objnav.core.vocabulary import BUILDS, Place
from objnav.perception.image_text import NAMES
from objnav.perception.proposals import FLAT, RESTING, STANDING

_TOO_LARGE = 1.4  # multiple of a kind's greatest size; a mask spills over
_TOO_SMALL = 0.7  # multiple of its least size; a part may be hidden
_MISFIT = 3.0  # the logit that each misfit costs
_OF_ANY_SIZE = ("wall", "floor", "ceiling")
_LEAST_STRUCTURE = 0.7  # m of a pillar, a doorway or the like
_UNLIKELY_PLACES = {
    STANDING: (Place.WALL,),
    RESTING: (Place.FLOOR, Place.BUILT_IN, Place.WALL),
    FLAT: (Place.FLOOR, Place.LOOSE),
}


class Shape(NamedTuple):
    size: float
    """The longest side, in metres."""
    kind: str
    """The kind of proposal; empty for a detection."""


@lru_cache(maxsize=256)
def misfits(shape: Shape | None) -> Array:
    """What to subtract from the logit of each of `NAMES`."""
    return read_only(np.array([_MISFIT * count_misfits(name, shape) if shape else 0.0 for name in NAMES]))


def count_misfits(name: str, shape: Shape) -> int:
    if (build := BUILDS.get(name)) is None:  # the background, which no detector finds
        return int(not shape.kind or (name not in _OF_ANY_SIZE and shape.size < _LEAST_STRUCTURE))
    has_wrong_size = not _TOO_SMALL * build.least <= shape.size <= _TOO_LARGE * build.greatest
    return has_wrong_size + (build.place in _UNLIKELY_PLACES.get(shape.kind, ()))
