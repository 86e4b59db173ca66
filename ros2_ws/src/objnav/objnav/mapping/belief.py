"""How far to believe in a candidate object: each look at it counts by how good a view it was."""

import math
from dataclasses import dataclass

import numpy as np

from objnav.geometry import Array
from objnav.view import View

NEAR, _NEAR_IF_UNTRIED = 2.0, 1.5
"""Look-alikes fool a detector from afar, so only looks from within this distance can make it certain."""
_WORTH_BY_OFFSET = ((0.75, 1.0), (1.0, 0.3))
"""By the share of the way from the middle of the image to its side, where objects are cut off."""
_LIKELY, _WORTH_IF_CUT_OFF = 0.65, 0.2
"""Our model seldom knows a chair by its back alone. So missing a part says little against what is likely so far."""
_SAME_PLACE, _WORTH_OF_A_REPEAT = 0.15, 0.75
_MEMORY = 0.85
"""What a good look leaves of the earlier ones, so that an object that has gone is given up."""
_RIVAL = 1.5
"""A look that finds another class there counts this much more against it than one that finds nothing."""


def near_range(view: View) -> float:
    """Our model needs the distance to see an object whole. Of the caller's detector we know nothing, and ask more."""
    return _NEAR_IF_UNTRIED if view.has_masks else NEAR


@dataclass(frozen=True)
class Belief:
    support: float = 0.0
    """The sum over looks of their worth times the detector's score."""
    scrutiny: float = 0.0
    """The sum of their worth."""
    near_support: float = 0.0
    near_scrutiny: float = 0.0
    standoff: float = 0.0
    """The greatest distance from which it was detected. Too near, a detector sees only a part."""
    hits: float = 0.0
    age: float = 0.0
    """Frames since it was last detected."""
    eye_x: float = math.inf
    eye_y: float = math.inf
    """Where the last look was from."""
    repeats: float = 0.0
    """Earlier looks from there. A mistake tends to repeat, so each counts less than the one before."""

    @property
    def overall(self) -> float:
        return self.support / max(self.scrutiny, 1e-6)

    @property
    def from_near(self) -> float:
        return self.near_support / max(self.near_scrutiny, 1e-6)

    def unseen(self) -> "Belief":
        return Belief(**vars(self) | {"age": self.age + 1})

    def after_look(self, view: View, points: Array, score: float, *, rival: bool = False) -> "Belief":
        """After a view of its `points` [N, 3] in which it got `score`, which is 0 for a miss."""
        x, y = view.origin[:2].tolist()
        ranges = np.hypot(points[:, 0] - x, points[:, 1] - y)
        distance = float(ranges.min())
        by_range = np.interp(distance, (0.4, 0.7, near_range(view), 3.0, 5.0), (0.5, 1.0, 1.0, 0.3, 0.15))
        quality = by_range * np.interp(view.off_centre(points).mean(), *_WORTH_BY_OFFSET)
        repeats = self.repeats + 1 if math.hypot(x - self.eye_x, y - self.eye_y) < _SAME_PLACE else 0.0
        worth = float(quality) * max(_WORTH_OF_A_REPEAT**repeats, 0.1) * (_RIVAL if rival else 1.0)
        is_likely = max(self.overall, self.from_near) >= _LIKELY
        if not score and is_likely and not view.has_masks and view.cuts_off(points, points[ranges.argmin()]):
            worth *= _WORTH_IF_CUT_OFF
        near = worth if distance <= near_range(view) else 0.0
        return Belief(
            support=self.support * _MEMORY**worth + worth * score,
            scrutiny=self.scrutiny * _MEMORY**worth + worth,
            near_support=self.near_support * _MEMORY**near + near * score,
            near_scrutiny=self.near_scrutiny * _MEMORY**near + near,
            standoff=max(self.standoff, distance if score >= 0.5 else 0.0),
            hits=self.hits + (score > 0),
            age=0.0 if score else self.age + 1,
            eye_x=x,
            eye_y=y,
            repeats=repeats,
        )
