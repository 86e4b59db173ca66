"""What kind of room a place is, judged from what stands in it and from its size, by naive Bayes.

The tables are common knowledge of homes in round figures. They are not counts from any data set.
"""

from collections.abc import Iterable
from functools import cache

import numpy as np

from objnav.core.geometry import Array, read_only

KINDS = ("bathroom", "kitchen", "bedroom", "living room", "dining room", "hall")
_PRIOR = np.array([0.2, 0.12, 0.25, 0.15, 0.1, 0.18])
_HOLDS = {
    "toilet": (0.9, 0.005, 0.01, 0.005, 0.005, 0.01),
    "sink": (0.9, 0.9, 0.02, 0.02, 0.03, 0.03),
    "oven": (0.005, 0.9, 0.005, 0.03, 0.05, 0.01),
    "refrigerator": (0.005, 0.9, 0.005, 0.03, 0.05, 0.02),
    "microwave": (0.005, 0.6, 0.005, 0.02, 0.03, 0.005),
    "bed": (0.005, 0.005, 0.9, 0.03, 0.005, 0.005),
    "couch": (0.005, 0.03, 0.1, 0.9, 0.1, 0.05),
    "tv": (0.005, 0.05, 0.2, 0.7, 0.1, 0.02),
    "chair": (0.02, 0.4, 0.3, 0.6, 0.95, 0.1),
    "dining table": (0.005, 0.4, 0.05, 0.3, 0.9, 0.03),
    "potted plant": (0.1, 0.3, 0.2, 0.6, 0.4, 0.2),
    "bathtub": (0.6, 0.005, 0.005, 0.005, 0.005, 0.005),
    "bidet": (0.2, 0.005, 0.005, 0.005, 0.005, 0.005),
    "shower": (0.6, 0.005, 0.005, 0.005, 0.005, 0.005),
    "washing machine": (0.3, 0.3, 0.01, 0.005, 0.005, 0.05),
    "dishwasher": (0.005, 0.6, 0.005, 0.01, 0.02, 0.005),
    "wardrobe": (0.01, 0.005, 0.8, 0.05, 0.02, 0.2),
    "nightstand": (0.005, 0.005, 0.8, 0.02, 0.005, 0.005),
    "coffee table": (0.005, 0.02, 0.03, 0.8, 0.05, 0.01),
}
"""The chance that a room of each kind holds one of a class."""
_NARROW_WIDTH = 1.6  # m
_IS_NARROW = np.array([0.8, 0.35, 0.25, 0.15, 0.25, 0.8])
_LARGE_AREA = 12.0  # m²
_IS_LARGE = np.array([0.05, 0.4, 0.5, 0.9, 0.6, 0.3])


def kind_chances(contents: Iterable[str], width: float = np.inf, area: float = 0.0) -> Array:
    """The chance of each of `KINDS`. What has not been seen is no evidence, as it may be in the unexplored part.

    So `width` in metres is an upper bound, and `area` in square metres a lower one.
    """
    return _chances(frozenset(_HOLDS.keys() & contents), width < _NARROW_WIDTH, area > _LARGE_AREA)


def likeliest_kind(contents: Iterable[str], width: float, area: float) -> str | None:
    """The kind of a room; None if it holds nothing that tells."""
    known = _HOLDS.keys() & contents
    return KINDS[int(kind_chances(known, width, area).argmax())] if known else None


@cache
def _chances(contents: frozenset[str], is_narrow: bool, is_large: bool) -> Array:
    chances = _PRIOR * np.prod([_HOLDS[name] for name in sorted(contents)], axis=0)
    chances = chances * (_IS_NARROW if is_narrow else 1) * (_IS_LARGE if is_large else 1)
    return read_only(chances / chances.sum())


def fit(goal: str, chances: Array) -> float:
    """How many times as likely as an unknown room such a one is to hold the goal; 1 for a goal that has no table."""
    return float(chances @ _HOLDS[goal] / (_PRIOR @ _HOLDS[goal])) if goal in _HOLDS else 1.0


@cache
def is_behind_a_door(goal: str) -> bool:
    """Whether the goal is mostly found in the rooms that have doors, and not in the open part of a home."""
    return goal in _HOLDS and KINDS[int(np.argmax(_PRIOR * _HOLDS[goal]))] in ("bathroom", "bedroom")
