"""Decides which known object each detection or proposal of a frame shows."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from objnav.core.geometry import Mask
from objnav.memory.instance import Cells, Instance
from objnav.perception.detection import Detection
from objnav.perception.proposals import KINDS, STANDING

_SAME_CLASS = 0.3
"""The share of the smaller footprint that two things of one class, or two proposals, must have in common."""
_SAME_SHAPE = 0.5
"""The share of each that must be common if the names differ. Of the known object, the part in view counts."""
_LEAST_OF_WHOLE = 0.25  # but at least this share of all of it
_SAME_CIRCLE = 0.4
"""Or their bounding circles may differ by this share of the radius, as another side shows other cells."""
_PART = 0.6  # share of a proposal that lies within an object if it is a part of it
_FRAGMENT = 0.55  # share of an object's footprint and height that a fragment of it has at most
_SAME_HEIGHT = 0.55  # share of the greater height that two things of one shape have in common
_SAME_LENGTH = 2.2  # ratio of lengths up to which two proposals can show one thing
_HEIGHT_SLACK = 0.05  # m
_CLASS_SLACK = 0.4  # m by which the heights of two parts of one object may lie apart
_OWN_CLASS = 0.5  # share of the best class's evidence from which another class is the object's own too
_REACH = 0.15  # m by which dilation widens two footprints


@dataclass(frozen=True, eq=False)
class Segment:
    """A detection or a proposal, placed on the map."""

    found: Detection
    cells: Cells
    bottom: float
    top: float
    cut_sides: int
    """How many of the image's edges it reaches."""

    @property
    def category(self) -> str | None:
        return None if self.found.category in KINDS else self.found.category


class Likeness(IntEnum):
    NONE = 0
    PART = 1
    """The segment is a nameless piece of the object."""
    SHAPE = 2
    """They fill the same space."""
    CLASS = 3
    """They overlap, and have the same class."""


def compare(segment: Segment, instance: Instance, in_view: Mask) -> tuple[Likeness, int]:
    """How alike they are, and the number of cells that they share. `in_view` marks the instance's visible cells."""
    (x, y, radius), (u, v, other_radius) = segment.cells.circle, instance.cells.circle
    common_height = min(segment.top, instance.top) - max(segment.bottom, instance.bottom) + 2 * _HEIGHT_SLACK
    if math.hypot(x - u, y - v) > radius + other_radius + _REACH or common_height < -_CLASS_SLACK:
        return Likeness.NONE, 0
    shared = int(np.count_nonzero(instance.cells.among(segment.cells.keys)))
    size, known_size = len(segment.cells), len(instance.cells)
    if shared <= _SAME_CLASS * min(size, known_size):
        return Likeness.NONE, shared
    if _has_class(instance, segment.category):
        return Likeness.CLASS, shared

    height, known_height = (each.top - each.bottom + 2 * _HEIGHT_SLACK for each in (segment, instance))
    may_be_cut_short = segment.cut_sides and not segment.category
    if common_height >= _SAME_HEIGHT * (height if may_be_cut_short else max(height, known_height)):
        if shared >= max(_SAME_SHAPE * max(size, int(in_view.sum())), _LEAST_OF_WHOLE * known_size):
            return Likeness.SHAPE, shared
        if math.hypot(x - u, y - v) + abs(radius - other_radius) <= _SAME_CIRCLE * min(radius, other_radius):
            return Likeness.SHAPE, shared
        is_same_length = max(radius, other_radius) <= _SAME_LENGTH * min(radius, other_radius)
        if segment.found.category == instance.kind and not instance.beliefs and is_same_length:
            return Likeness.SHAPE, shared
    is_scrap = segment.cut_sides or instance.beliefs or segment.bottom > instance.bottom + _CLASS_SLACK
    if segment.found.category == STANDING and is_scrap and shared >= _PART * size and common_height >= _PART * height:
        return Likeness.PART, shared
    return Likeness.NONE, shared


def repeats(segment: Segment, other: Segment) -> bool:
    """Whether a second detection in one frame is a part or a twin of the first, and not its neighbour."""
    shared = np.count_nonzero(segment.cells.among(other.cells.keys))
    return bool(shared >= _PART * min(len(segment.cells), len(other.cells)))


def fill_same_space(one: Instance, other: Instance) -> bool:
    """Whether two instances have grown into one shape, as they do if two names were given to two sides of a thing."""
    (x, y, radius), (u, v, other_radius) = one.cells.circle, other.cells.circle
    if math.hypot(x - u, y - v) + abs(radius - other_radius) > _SAME_CIRCLE * min(radius, other_radius):
        return False
    common_height = min(one.top, other.top) - max(one.bottom, other.bottom)
    whole_height = max(one.top, other.top) - min(one.bottom, other.bottom)
    shared = np.count_nonzero(one.cells.among(other.cells.keys))
    return bool(common_height >= _PART * whole_height and shared >= _SAME_SHAPE * max(len(one.cells), len(other.cells)))


def is_fragment(part: Instance, whole: Instance) -> bool:
    """Whether an instance is a small piece within another of its class, as where a table cuts a couch's mask in two."""
    is_small = len(part.cells) <= _FRAGMENT * len(whole.cells) and part.sightings <= whole.sightings
    if not is_small or part.top - part.bottom > _FRAGMENT * (whole.top - whole.bottom):
        return False
    if part.bottom < whole.bottom - 2 * _HEIGHT_SLACK or part.top > whole.top + 2 * _HEIGHT_SLACK:
        return False
    is_same_class = part.category is not None and part.category == whole.category
    return is_same_class and bool(part.cells.among(whole.cells.keys).sum() > _SAME_SHAPE * len(part.cells))


def are_one(one: Instance, other: Instance) -> bool:
    """Whether two maps' instances are the same thing."""
    shared = np.count_nonzero(one.cells.among(other.cells.keys))
    if one.category and one.category == other.category:
        return bool(shared > _SAME_CLASS * min(len(one.cells), len(other.cells)))
    return fill_same_space(one, other)


def _has_class(instance: Instance, category: str | None) -> bool:
    if category not in instance.beliefs:
        return False
    return instance.beliefs[category].hits >= _OWN_CLASS * max(belief.hits for belief in instance.beliefs.values())
