"""Lowers the score of a detection whose measured size does not fit its class, such as a desk taken for a bed."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from objnav.perception.detection import Detection
from objnav.sensors.view import View

_MISFIT = 0.25
"""Factor on the score of a detection of the wrong size. It is not dropped: the rest of it may be hidden."""
_FRINGE = 0.3  # m short of the greatest range from which an object may be cut off


@dataclass(frozen=True)
class Size:
    """Least and greatest values, in metres, wide enough for any ordinary example of a class."""

    length: tuple[float, float] = (0.0, math.inf)
    """The longer side, seen from above."""
    top: tuple[float, float] = (0.0, math.inf)
    middle: tuple[float, float] = (0.0, math.inf)
    """The median height of what is seen of it."""


SIZES = {
    "bed": Size(length=(1.2, 3.2), middle=(0.1, 0.68)),
    "chair": Size(length=(0.2, 1.6), top=(0.6, 1.5)),
    "couch": Size(length=(1.15, 5.0), top=(0.5, 1.3)),
    "potted plant": Size(length=(0.0, 1.7)),
    "toilet": Size(length=(0.25, 1.0), top=(0.3, 1.1), middle=(0.1, 0.55)),
    "tv": Size(length=(0.3, 2.2), middle=(0.3, 1.9)),
}


def weigh_by_size(detection: Detection, view: View) -> Detection:
    """The detection, with a lower score if what its mask covers is too large or too small for its class."""
    assert detection.mask is not None
    body = view.sample(detection.mask) & view.raised
    size, points = SIZES.get(detection.category), view.points(body)
    if size is None or not len(points):
        return detection
    length = max(cv2.minAreaRect((points - view.origin)[:, :2].astype(np.float32))[1])
    if view.range[body].max() > view.max_range - _FRINGE:  # more of it may lie out of range
        length = max(length, size.length[0])
    middle, top = np.percentile(points[:, 2], [50, 98])
    measured = ((length, size.length), (top, size.top), (middle, size.middle))
    fits = all(low <= value <= high for value, (low, high) in measured)
    return detection if fits else replace(detection, score=detection.score * _MISFIT)
