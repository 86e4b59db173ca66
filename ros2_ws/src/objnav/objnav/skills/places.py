"""A skill's memory of places it has given up on, and of whether it is getting anywhere."""

from collections import deque

import numpy as np
from scipy.spatial import KDTree

from objnav.geometry import Array, Mask, Pose


class Places:
    """Points, each standing for everything within `radius` of it."""

    def __init__(self, radius: float) -> None:
        self._radius = radius
        self._points: Array = np.empty((0, 2))

    def add(self, points: Array) -> None:
        self._points = np.vstack([self._points, points])

    def covers(self, points: Array) -> Mask:
        return KDTree(self._points).query(points)[0] <= self._radius


class Progress:
    """Notices a robot that turns on the spot or paces to and fro."""

    def __init__(self, steps: int = 24, radius: float = 0.45) -> None:
        self._trail: deque[Array] = deque(maxlen=steps)
        self._radius = radius

    def is_stuck(self, pose: Pose) -> bool:
        """Call once for each action of the skill. Counting starts again after a true answer."""
        self._trail.append(pose.position)
        spread = np.linalg.norm(self._trail - np.mean(self._trail, axis=0), axis=1).max()
        stuck = len(self._trail) == self._trail.maxlen and spread < self._radius
        if stuck:
            self._trail.clear()
        return bool(stuck)
