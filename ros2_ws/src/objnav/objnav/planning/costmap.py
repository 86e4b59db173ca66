"""Where a round robot can be."""

from collections.abc import Callable

import cv2
import numpy as np
from scipy.spatial import KDTree

from objnav.geometry import Array, Mask
from objnav.mapping.snapshot import MapSnapshot

_COMFORT = 0.2
"""Driving with less than this gap to an obstacle costs extra."""
_UNKNOWN_COST = 1.6


class Costmap:
    def __init__(self, snapshot: MapSnapshot, radius: float, bumps: Array | None = None) -> None:
        """`bumps` [N, 2] are obstacles that were felt and not seen."""
        self.frame, self.pose, self.known = snapshot.frame, snapshot.pose, snapshot.known
        self._obstacles = obstacles = (
            snapshot.obstacles if bumps is None else snapshot.obstacles | self.frame.mask(bumps)
        )
        cells = cv2.distanceTransform((~obstacles).astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        self.gap: Array = np.minimum(cells * self.frame.resolution, 100.0) - radius
        """Between the robot's edge and the nearest obstacle, were its centre in each cell."""
        side = 2 * round(radius / self.frame.resolution) + 1
        holes = cv2.morphologyEx((~self.known).view(np.uint8), cv2.MORPH_OPEN, np.ones((2, 2), np.uint8))
        self.uncertain: Mask = cv2.dilate(holes, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side))) > 0
        """Where the robot would overlap unknown space."""
        self._radius = radius
        self.start: Array = self.frame.cells(self.pose.position)

    def exact_gaps(self, reach: float) -> Callable[[Array], Array]:
        """A function from points [..., 2] within `reach` of the robot to their gaps, not rounded to cells."""
        obstacles = self.frame.centres(np.argwhere(self._obstacles & self.frame.disc(self.pose.position, reach + 1)))
        tree = KDTree(obstacles)
        return lambda points: tree.query(points, distance_upper_bound=self._radius + 1)[0].clip(max=100) - self._radius

    def drivable(self, margin: float, allowed: Mask | None = None) -> Mask:
        """The cells among `allowed` that connect to the robot with a gap of at least `margin` (never negative).

        A robot that already stands closer than that may leave by any cell nearby that is no closer still.
        """
        free = self.gap >= max(margin, 0.0)
        reach = round(self._radius / self.frame.resolution)
        near = tuple(slice(max(index - reach, 0), index + reach + 1) for index in self.start)
        free[near] |= self.gap[near] >= self.gap[tuple(self.start)]
        if allowed is not None:
            free &= allowed
        free[tuple(self.start)] = True
        parts = cv2.connectedComponents(free.astype(np.uint8), connectivity=4)[1]
        return parts == parts[tuple(self.start)]

    def costs(self, drivable: Mask) -> Array:
        """The cost of crossing each cell: 1 in open, explored space, and inf outside `drivable`."""
        return np.where(drivable, crowding(self.gap) * np.where(self.uncertain, _UNKNOWN_COST, 1.0), np.inf)


def crowding(gap: Array) -> Array:
    """A factor on distance that is 1 in the open and grows steeply beside obstacles."""
    return 1 + 2.5 * (1 - np.minimum(gap, _COMFORT) / _COMFORT) ** 3
