"""The belief in a candidate object, in which each view is weighted by its quality."""

import math
from dataclasses import dataclass, fields

import numpy as np

from objnav.core.geometry import Array
from objnav.core.stamped import ACTION_TIME
from objnav.inference.manifest import DEFAULT_TRUST, DetectorTrust
from objnav.mapping.frame_weight import ONE_ACTION, FrameWeight
from objnav.sensors.view import View

_WEIGHT_WHEN_CLOSE = ((0.4, 0.7), (0.5, 1.0))
"""A view's weight by its distance in metres. From too near, the camera sees only a part of an object."""
_WEIGHT_WHEN_FAR = ((1.0, 1.5, 2.5), (1.0, 0.3, 0.15))
"""A view's weight by its distance as a multiple of the detector's trusted range."""
_WEIGHT_BY_OFFSET = ((0.75, 1.0), (1.0, 0.3))
"""A view's weight by the object's offset from the image's middle (0) to its side (1), where it is cut off."""
_LIKELY = 0.65
"""The belief from which a miss of a part of the object counts only by the detector's `cut_off_weight`."""
_SAME_VIEWPOINT = 0.15  # m
_REPEAT_DISCOUNT = 0.75  # factor on the weight for each earlier view from the same viewpoint
_LEAST_REPEAT_WEIGHT = 0.1
_RETENTION = 0.85
"""The share of the earlier sums that a view of weight 1 leaves, so that an object that has gone is given up."""
_RIVAL_WEIGHT = 1.5
"""A view that finds another class there counts this many times as much as one that finds nothing."""


@dataclass(frozen=True)
class Belief:
    support: float = 0.0
    """The sum over views of their weight times the detector's score."""
    total_weight: float = 0.0
    near_support: float = 0.0
    near_weight: float = 0.0
    """`near_support` and `near_weight` are the same sums over the views within the detector's trusted range."""
    standoff: float = 0.0
    """The greatest distance from which the object was detected, in metres."""
    hits: float = 0.0
    """The sum of the weights of the frames that detected it."""
    age: float = 0.0
    """Seconds since it was last detected."""
    eye_x: float = math.inf
    eye_y: float = math.inf
    """Where the camera was at the last view."""
    repeats: float = 0.0
    """The number of earlier views from that position. A mistake tends to repeat, so each counts less than the last."""

    @property
    def overall(self) -> float:
        return self.support / max(self.total_weight, 1e-6)

    @property
    def from_near(self) -> float:
        return self.near_support / max(self.near_weight, 1e-6)

    def unseen(self, elapsed: float = ACTION_TIME) -> "Belief":
        return Belief(**vars(self) | {"age": self.age + elapsed})

    def after_view(
        self,
        view: View,
        points: Array,
        score: float,
        *,
        rival: bool = False,
        trust: DetectorTrust = DEFAULT_TRUST,
        frame: FrameWeight = ONE_ACTION,
    ) -> "Belief":
        """The belief after a view of its `points` [N, 3] in which it got `score`, which is 0 for a miss."""
        x, y = view.origin[:2].tolist()
        ranges = np.hypot(points[:, 0] - x, points[:, 1] - y)
        distance = float(ranges.min())
        by_range = np.interp(distance, *_WEIGHT_WHEN_CLOSE) * np.interp(distance / trust.range, *_WEIGHT_WHEN_FAR)
        quality = float(by_range * np.interp(view.off_centre(points).mean(), *_WEIGHT_BY_OFFSET))
        is_repeat = math.hypot(x - self.eye_x, y - self.eye_y) < _SAME_VIEWPOINT * frame.weight
        repeats = self.repeats + frame.weight if is_repeat else 0.0
        weight = frame.weight * quality * max(_REPEAT_DISCOUNT**repeats, _LEAST_REPEAT_WEIGHT)
        if rival:
            weight *= _RIVAL_WEIGHT
        is_likely = max(self.overall, self.from_near) >= _LIKELY
        if not score and is_likely and view.cuts_off(points, points[ranges.argmin()]):
            weight *= trust.cut_off_weight
        near = weight if distance <= trust.range else 0.0
        return Belief(
            support=self.support * _RETENTION**weight + weight * score,
            total_weight=self.total_weight * _RETENTION**weight + weight,
            near_support=self.near_support * _RETENTION**near + near * score,
            near_weight=self.near_weight * _RETENTION**near + near,
            standoff=max(self.standoff, distance if score >= 0.5 else 0.0),
            hits=self.hits + frame.weight * (score > 0),
            age=0.0 if score else self.age + frame.elapsed,
            eye_x=x,
            eye_y=y,
            repeats=repeats,
        )


BELIEF_FIELDS = [(field.name, "f8") for field in fields(Belief)]
"""The fields of a belief in a map file's tables."""
