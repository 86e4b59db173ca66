"""A skill's memory of places it has given up on, and of whether it is getting anywhere."""

from collections import Counter

import numpy as np

from objnav.geometry import Array, Mask
from objnav.mapping.snapshot import MapSnapshot
from objnav.nearest import nearest

_REVISITS = 4
_NEWS = 1.0
"""Square metres of newly explored space that count as getting somewhere."""


class Places:
    """Points, each standing for everything within `radius` of it."""

    def __init__(self, radius: float) -> None:
        self._radius = radius
        self._points: Array = np.empty((0, 2))

    def add(self, points: Array) -> None:
        self._points = np.vstack([self._points, points])

    def covers(self, points: Array) -> Mask:
        return nearest(self._points, points, self._radius)[1] >= 0


class Progress:
    """Notices a robot that turns on the spot or paces to and fro: it keeps coming to one pose and learns nothing."""

    def __init__(self) -> None:
        self._visits: Counter[tuple[int, int, int]] = Counter()
        self._area = 0.0

    def is_stuck(self, snapshot: MapSnapshot) -> bool:
        """Call once for each action of the skill. Counting starts again after a true answer."""
        x, y, yaw = snapshot.pose
        key = round(x / 0.3), round(y / 0.3), round(yaw / 0.1)
        self._visits[key] += 1
        stuck = self._visits[key] > _REVISITS
        area = np.count_nonzero(snapshot.cells) * snapshot.frame.resolution**2
        if stuck or area > self._area + _NEWS:
            self._visits.clear()
            self._area = area
        return stuck
