"""Compares two whole maps: where one lies on the other, and whether it holds anything that the other lacks."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from objnav.core.geometry import ORIGIN, Pose
from objnav.localization.relocalization import UNAIDED, Hint, Scenery, relocalize
from objnav.memory.furniture import classes, is_absent, is_among, named_objects
from objnav.memory.home_map import HomeMap

_GLANCE = UNAIDED[0].score  # m of surface; a map with less cannot be placed without a hint
_LEAST_NEW_AREA = 1.0  # m²; less is the fringe by which two maps of one place differ
_NEAR = 1.0  # m by which a guess at a map's pose may be off
_TURNS = 12  # guesses at the heading for each pair of like objects


def scenery_of(home: HomeMap) -> Scenery:
    return Scenery(home.surfels, home.overview())


def align(one: Scenery, other: Scenery, hints: Sequence[Hint]) -> Pose | None:
    """The pose of one map on the other, if that is sure. The smaller is sought on the larger."""
    if one.length > other.length:
        motion = align(other, one, [hint._replace(motion=hint.motion.inverse()) for hint in hints])
        return motion and motion.inverse()
    found = relocalize(one, other, hints)
    return found.motion if found else None


def is_glance(home: HomeMap) -> bool:
    """Whether the map shows too little to tell where it was made."""
    return not home.is_mapped or (len(home.floor_numbers) == 1 and scenery_of(home).length < _GLANCE)


def covers(whole: HomeMap, part: HomeMap, *, is_newer: bool) -> bool:
    """Whether `whole` holds all the objects, room names and floor of `part`. Of a glance, only the classes count.

    If it `is_newer`, it may show that one object has been moved.
    """
    names, known_names = ({name for *_, name in home.given_names} for home in (part, whole))
    if not (names <= known_names and classes(named_objects(part)) <= classes(named_objects(whole))):
        return False
    if is_glance(part):
        return True
    if len(part.floor_numbers) != 1 or len(whole.floor_numbers) != 1:
        return False
    own, other = scenery_of(part), scenery_of(whole)
    if (found := relocalize(own, other, list(_guesses(part, whole)))) is None:
        return False
    objects = [*named_objects(part), *(each for each in part.instances() if len(each.embedded) > 1)]
    lacking = [each for each in objects if not is_among(each, whole.instances(), found.motion)]
    has_objects = len(lacking) <= is_newer and all(
        each.category and is_absent(each, whole, found.motion) for each in lacking
    )
    return has_objects and _new_area(own, other, found.motion) < _LEAST_NEW_AREA


def _guesses(part: HomeMap, whole: HomeMap) -> Iterator[Hint]:
    """The same frame, and poses that put the part's rarest object on one of its class."""
    yield Hint(ORIGIN, _NEAR)
    known = named_objects(whole)
    counts = classes(known)
    if anchor := min(named_objects(part), key=lambda each: counts[each.category], default=None):
        from_anchor = Pose(*anchor.cells.circle[:2], 0.0).inverse()
        for x, y, _ in (each.cells.circle for each in known if each.category == anchor.category):
            for turn in range(_TURNS):
                yield Hint(Pose(x, y, turn * math.tau / _TURNS).compose(from_anchor), 2 * _NEAR)


def _new_area(part: Scenery, whole: Scenery, motion: Pose) -> float:
    """The area that only `part` has seen, in square metres."""
    own, other = part.snapshot, whole.snapshot
    places = motion.to_world(own.frame.points(own.known))
    is_known = other.frame.lookup(ndimage.binary_dilation(other.known, iterations=2), places)
    return float(np.count_nonzero(~is_known) * own.frame.resolution**2)
