"""How badly each name of the vocabulary fits what depth has measured of a thing. A crop alone has no scale."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from objnav.core.geometry import Array, read_only
from objnav.core.vocabulary import BUILDS, HEIGHTS, Place
from objnav.perception.image_text import NAMES
from objnav.perception.proposals import FLAT, RESTING, STANDING

_TOO_LARGE = 1.4  # multiple of a kind's greatest size; a mask spills over
_TOO_SMALL = 0.7  # multiple of its least size; a part may be hidden
_FAR_TOO_SMALL = 0.25  # multiple of its least size, below which the misfit counts twice
_MISFIT = 3.0  # the logit that each misfit costs
_OF_ANY_SIZE = ("wall", "floor", "ceiling")
_SCENES = ("corner of a room", "corridor", "empty room")
"""These fit the surroundings in a crop of any large thing, and nothing that stands out from the walls."""
_LEAST_STRUCTURE = 0.7  # m of a pillar, a doorway or the like
_LOWEST_STRUCTURE = 1.2  # m; a pillar, a corner or the like is seen up to at least this height
_HEIGHT_ERROR = 0.1  # m
_UNLIKELY_PLACES = {
    STANDING: (Place.WALL, Place.SURFACE),
    RESTING: (Place.FLOOR, Place.BUILT_IN, Place.WALL),
    FLAT: (Place.FLOOR, Place.LOOSE, Place.SURFACE),
}


class Shape(NamedTuple):
    size: float
    """The longest side, in metres."""
    kind: str
    """The kind of proposal; empty for a detection."""
    height: float = 0.0
    """The height of its top, in metres, if it stands on the floor; otherwise 0."""


@lru_cache(maxsize=1024)
def misfits(shape: Shape | None) -> Array:
    """What to subtract from the logit of each of `NAMES`."""
    return read_only(np.array([_MISFIT * count_misfits(name, shape) if shape else 0.0 for name in NAMES]))


def may_be(name: str, shape: Shape) -> bool:
    """Whether a thing's size and place fit a kind, as far as those of the kind are known."""
    return name not in BUILDS or not count_misfits(name, shape)


def count_misfits(name: str, shape: Shape) -> int:
    if (build := BUILDS.get(name)) is None:  # the background, which no detector finds
        is_furniture = shape.kind == STANDING and shape.height and (shape.height < _LOWEST_STRUCTURE or name in _SCENES)
        return int(not shape.kind or bool(is_furniture) or (name not in _OF_ANY_SIZE and shape.size < _LEAST_STRUCTURE))
    has_wrong_size = not _TOO_SMALL * build.least <= shape.size <= _TOO_LARGE * build.greatest
    if shape.height and name in HEIGHTS:
        low, high = HEIGHTS[name]
        has_wrong_size |= not low - _HEIGHT_ERROR <= shape.height <= high + _HEIGHT_ERROR
    is_far_too_small = shape.size < _FAR_TOO_SMALL * build.least
    return has_wrong_size + is_far_too_small + (build.place in _UNLIKELY_PLACES.get(shape.kind, ()))
