"""Tells a thing from a picture of it: a detection on a poster lies in one upright plane with all that is round it."""

import cv2
import numpy as np

from objnav.core.vocabulary import BUILDS, Place
from objnav.perception.decoders import box_mask
from objnav.perception.detection import Detection
from objnav.sensors.view import View

_MARGIN = 0.15  # share of the box's size that is added on each side
_THICKNESS = (0.015, 0.008)  # m from the plane, and m for each metre of range
_IN_PLANE = 0.85  # share of the samples
_LEAST_SAMPLES = 30
_MOST_SAMPLES = 600
_LEAST_HEIGHT = 0.05  # m


def is_depicted(detection: Detection, view: View, shape: tuple[int, ...]) -> bool:
    """Whether the detection is flat on a wall, though the vocabulary says that things of its class are not."""
    build = BUILDS.get(detection.category)
    if build is None or build.place not in (Place.FLOOR, Place.LOOSE, Place.SURFACE):
        return False
    x0, y0, x1, y1 = detection.box
    across, down = _MARGIN * (x1 - x0), _MARGIN * (y1 - y0)
    around = view.sample(box_mask((x0 - across, y0 - down, x1 + across, y1 + down), shape))
    if x1 - x0 + 2 * across >= shape[1] and y1 - y0 + 2 * down >= shape[0]:
        return False  # the side of a thing that fills the image is flat too
    samples = np.flatnonzero(around & view.valid)
    if len(samples) < max(_LEAST_SAMPLES, np.count_nonzero(around) / 2):
        return False
    samples = samples[:: len(samples) // _MOST_SAMPLES + 1]
    points = np.column_stack([view.dx.take(samples), view.dy.take(samples)])
    along_x, along_y, x, y = cv2.fitLine(points, cv2.DIST_L1, 0, 0.01, 0.01).ravel().tolist()
    offsets = np.abs((points - (x, y)) @ (-along_y, along_x))
    is_in_plane = offsets < _THICKNESS[0] + _THICKNESS[1] * view.range.take(samples)
    return bool(is_in_plane.mean() >= _IN_PLANE and np.ptp(view.z.take(samples)) > _LEAST_HEIGHT)
