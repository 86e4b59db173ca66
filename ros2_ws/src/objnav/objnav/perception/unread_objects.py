"""Gives depth to a detected object that returns none, such as a black chair, by the surface that it stands on."""

from collections.abc import Iterable

import numpy as np

from objnav.core.categories import PEOPLE_AND_PETS
from objnav.core.geometry import Mask
from objnav.perception.detection import Detection
from objnav.sensors.view import View

_UNREAD_SHARE = 0.7  # of a mask, from which its few readings are more likely the background's
_TOO_NEAR = 0.45  # m, which is the middle of the range in which a camera may give no depth
_FOOT_ROWS = 3  # samples below a mask within which a reading must lie, since edges have none
_NEAREST_FEET = 15  # percentile of the ranges under a mask; between its legs, they are those of the floor behind


def with_unread_objects(view: View, detections: Iterable[Detection]) -> View:
    """The view with an upright surface in each mask that has no depth, at the range of what is just below the mask."""
    for detection in detections if view.unread.any() else ():
        assert detection.mask is not None
        samples = view.sample(detection.mask)
        is_unread = np.count_nonzero(samples & view.unread) > _UNREAD_SHARE * np.count_nonzero(samples)
        if is_unread and (distance := _range_under(samples, view) or _range_if_too_near(detection, samples, view)):
            view = view.with_upright(detection.mask, distance)
    return view


def _range_if_too_near(detection: Detection, samples: Mask, view: View) -> float | None:
    """A guess for a person or a pet with no reading down to the image's edge, who must still be avoided."""
    columns = samples.any(axis=0)
    lowest = np.flatnonzero(samples.any(axis=1))[-1]
    is_at_the_robot = 2 * np.count_nonzero(view.valid[lowest:, columns].any(axis=0)) < np.count_nonzero(columns)
    return _TOO_NEAR if detection.category in PEOPLE_AND_PETS and is_at_the_robot else None


def _range_under(samples: Mask, view: View) -> float | None:
    """None if the object's lowest part is cut off by the image, or has no readings below it."""
    if samples[-1].any():
        return None
    columns = np.flatnonzero(samples.any(axis=0))
    first_below = len(samples) - samples[::-1, columns].argmax(axis=0)
    rows = np.minimum(first_below + np.arange(_FOOT_ROWS)[:, None], len(samples) - 1)
    is_read = view.valid[rows, columns]
    ranges = view.range[rows[is_read.argmax(axis=0), np.arange(len(columns))], columns][is_read.any(axis=0)]
    return float(np.percentile(ranges, _NEAREST_FEET)) if 2 * len(ranges) > len(columns) else None
