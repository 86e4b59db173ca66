"""Whether a view shows anything that the detector has not just seen about as well."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from objnav.core.geometry import Array
from objnav.perception.detection import Detection
from objnav.perception.surfaces import Surfaces
from objnav.sensors.view import View

_REMEMBERED_VIEWS = 8
_SPACING = 60  # samples across the image at which it is compared
_WELL_INSIDE = 0.85  # offset from the image's middle (0) to its side (1)
_NEARER = 1.4  # factor by which a view must be nearer to be a new one
_OTHER_SIDE = math.cos(math.radians(25))
_SAME_SURFACE = (0.08, 0.03)  # m, and m for each metre of range
_NEW_FURNITURE = 0.1  # m² of new surface from which the detector runs
_LEAST_NEW_FURNITURE = 0.03  # m²; the same for the smallest goals
_WALL_WEIGHT = 0.03
"""A wall counts for little, but not for nothing: a television may hang on it."""
_APPEARED = 0.3  # m by which the last view saw past a point, if that is of something that has moved there
_HIDDEN = 0.3  # m before a possible goal from which a surface hides it
_GOAL_SAMPLES = 12


class NoveltyFilter:
    """Remembers the last views that the detector ran on, and where in them it found the goal's class."""

    def __init__(self, goal_size: float = math.inf) -> None:
        """`goal_size` is the least that the goal's longest side can be, in metres."""
        self._least_area = min(max(goal_size**2 / 2, _LEAST_NEW_FURNITURE), _NEW_FURNITURE)
        self._views: deque[View] = deque(maxlen=_REMEMBERED_VIEWS)
        self._goals: deque[Array] = deque(maxlen=_REMEMBERED_VIEWS)

    def is_worth_a_run(self, surfaces: Surfaces) -> bool:
        """A view of a possible goal always is, as each one adds to the evidence."""
        view = surfaces.view
        if not self._views or (view.seen_past(np.vstack(self._goals)) > -_HIDDEN).any():
            return True
        step = max(1, view.raised.shape[1] // _SPACING)
        chosen = np.zeros_like(view.raised)
        chosen[::step, ::step] = (surfaces.furniture | surfaces.walls)[::step, ::step]
        points, ranges = view.points(chosen), view.range[chosen]
        is_new = view.off_centre(points) < _WELL_INSIDE
        has_appeared = self._views[-1].seen_past(points, cautious=True) > _APPEARED  # a person from near seems a wall
        for earlier in self._views:
            is_new &= ~_shows(earlier, points, view.origin[:2] - points[:, :2], ranges)
        weights = np.where(surfaces.walls[chosen] & ~has_appeared, _WALL_WEIGHT, 1)
        areas = weights * (ranges * step * view.stride / view.camera.fx) ** 2
        return bool(areas[is_new].sum() >= self._least_area)

    def add(self, view: View, goals: Iterable[Detection]) -> None:
        """Note that the detector has run on this view, with its detections of the goal's class."""
        places = [view.points(view.sample(found.mask) & view.raised) for found in goals if found.mask is not None]
        self._views.append(view)
        self._goals.append(np.vstack([np.empty((0, 3)), *(p[:: len(p) // _GOAL_SAMPLES + 1] for p in places)]))


def _shows(view: View, points: Array, to_camera: Array, ranges: Array) -> Array:
    """Which of the points the view shows, from about as near and about the same side as the camera now does."""
    to_view = view.origin[:2] - points[:, :2]
    distances = np.hypot(*to_view.T)
    is_visible = np.abs(view.seen_past(points)) < _SAME_SURFACE[0] + _SAME_SURFACE[1] * distances
    is_same_side = np.einsum("ij,ij->i", to_view, to_camera) > _OTHER_SIDE * distances * ranges
    return is_visible & is_same_side & (distances < _NEARER * ranges) & (view.off_centre(points) < _WELL_INSIDE)
