"""Where people and pets are. All of a mask counts, however low: depth alone cannot tell a hand from the floor."""

from collections.abc import Iterable

import numpy as np

from objnav.core.categories import PEOPLE_AND_PETS
from objnav.core.geometry import Array, Mask, Pose
from objnav.mapping.footprint import cell_keys
from objnav.perception.detection import Detection
from objnav.sensors.view import View, depth_noise

_POINT = np.dtype([("xyz", float, 3), ("misses", float), ("age", float), ("is_upright", bool)])
"""`misses` and `age` are sums of frame weights, and so about seconds."""
_MISSES = 3.0  # with which a place is shown and nobody is detected there, before it is an ordinary obstacle
_UPRIGHT = 0.6  # m of height from which someone is on their feet
_UPRIGHT_MEMORY = 6.0  # age at which such a person has probably walked on
_BESIDE = 1.2  # m within which they are remembered all the same, as the robot passes them without a view
_LEAST_POINTS = 4  # in a cell; fewer are stray pixels of the mask's rim
_LOW = 0.1  # m below which each point counts, as a hand has few
_BODY_LENGTH = 2.0  # m from the middle of a mask beyond which its points have spilled on to the background


class People:
    """One point for each map cell under a mask. They are never stored."""

    def __init__(self, resolution: float) -> None:
        self._resolution = resolution
        self._points = np.zeros(0, _POINT)

    @property
    def places(self) -> Array:
        """[N, 2] the points on the floor plan."""
        return self._points["xyz"][:, :2].copy()

    def add_depth(self, view: View, weight: float) -> Array:
        """Forget the points of those who have walked on. Gives [N, 2] the places where they stood, if upright."""
        points, places = self._points, self.places
        if not len(points):
            return places
        points["age"] += weight
        is_far = np.linalg.norm(places - view.base.position, axis=1) > _BESIDE
        is_stale = points["is_upright"] & (points["age"] > _UPRIGHT_MEMORY) & is_far
        is_gone = is_stale | view.sees_through(points["xyz"])
        self._points = points[~is_gone]
        return places[is_gone & points["is_upright"]]

    def add_detections(self, view: View, detections: Iterable[Detection], weight: float) -> None:
        if len(points := self._points):
            noise = depth_noise(np.linalg.norm(points["xyz"] - view.origin, axis=1))
            points["misses"] += weight * (view.seen_past(points["xyz"]) > -noise)
            self._points = points[points["misses"] < _MISSES]
        for detection in detections:
            if detection.category in PEOPLE_AND_PETS and detection.mask is not None:
                self._add(self._body(view, view.sample(detection.mask)))

    def absorb(self, other: "People", motion: Pose) -> None:
        points = other._points.copy()
        points["xyz"][:, :2] = motion.to_world(other.places)
        self._add(points)

    def _add(self, points: Array) -> None:
        """Add points. Of those in one cell, the first new one stays."""
        points = np.concatenate([points, self._points])
        self._points = points[np.unique(cell_keys(points["xyz"][:, :2], self._resolution), return_index=True)[1]]

    def _body(self, view: View, mask: Mask) -> Array:
        """The points of a mask, those nearest to the camera's height first, as that stays in view from close by."""
        xyz = view.points(mask & view.valid & (view.range <= view.max_range))
        if not len(xyz):
            return np.zeros(0, _POINT)
        _, cells, counts = np.unique(cell_keys(xyz[:, :2], self._resolution), return_inverse=True, return_counts=True)
        is_near = np.linalg.norm(xyz[:, :2] - np.median(xyz[:, :2], axis=0), axis=1) < _BODY_LENGTH
        xyz = xyz[is_near & ((counts[cells] >= _LEAST_POINTS) | (xyz[:, 2] < _LOW))]
        points = np.zeros(len(xyz), _POINT)
        points["xyz"] = xyz[np.abs(xyz[:, 2] - view.origin[2]).argsort(kind="stable")]
        points["is_upright"] = xyz[:, 2].max(initial=0) > _UPRIGHT
        return points
