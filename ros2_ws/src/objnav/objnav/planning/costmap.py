"""The costmap: where a round robot fits, and what it costs to drive there."""

import math
from collections.abc import Callable
from functools import cached_property

import cv2
import numpy as np

from objnav.core.compiled import OutFlags, Points, compiled
from objnav.core.geometry import Array, Mask
from objnav.core.nearest import nearest
from objnav.mapping.snapshot import MapSnapshot, surface_points
from objnav.planning.unseen import without_slivers

COMFORT = 0.12
"""The clearance to an obstacle, in metres, below which driving costs extra."""
_UNKNOWN_COST = 1.6  # factor on the cost of cells where the robot would overlap unknown space
_UNSEEN_FLOOR_COST = 6.0
"""The factor where it would be over unseen floor. Creeping takes three times as long, and the rest is for the risk."""
_NEAR_PERSON_COST = (4.0, 12.0)
"""What is added to the factor as the clearance to a person falls from `people_margin` to nothing."""
_TOUCHED_RANGE = 0.75  # m from the robot's edge; something that it has touched and cannot see may reach so far
_TOUCHED_COST = 40.0  # the factor at the place of the touch


class Costmap:
    """The clearances and costs of a map for a round robot.

    Each layer is worked out when first read, for the whole frame: take a `part` where that will do.
    """

    def __init__(
        self,
        snapshot: MapSnapshot,
        radius: float,
        bumps: Array | None = None,
        hidden: Array | None = None,
        touched: Array | None = None,
        people_margin: float = 0.0,
    ) -> None:
        """Wrap a map. `bumps` [N, 2] are further obstacles, which the robot hit without seeing them.

        `hidden` [N, 2] are places that may hold an obstacle. They cost as one does, but shut no way. Routes keep
        well away from the places that the robot has `touched` [N, 2], and `people_margin` from people and pets.
        """
        self.hidden: Array = np.empty((0, 2)) if hidden is None else hidden
        self.frame, self.pose = snapshot.frame, snapshot.pose
        self._snapshot, self.radius, self._bumps = snapshot, radius, bumps
        self._touched, self._people_margin = np.empty((0, 2)) if touched is None else touched, people_margin

    def part(self, points: Array, margin: float) -> "Costmap":
        """The costmap of the box `margin` round `points` [N, 2].

        It lacks obstacles beyond, so its rim is unreliable.
        """
        frame = self.frame.part(points, margin)
        if frame == self.frame:
            return self
        snapshot = self._snapshot.cropped(frame)
        return Costmap(snapshot, self.radius, self._bumps, self.hidden, self._touched, self._people_margin)

    @property
    def known(self) -> Mask:
        return self._snapshot.known

    @cached_property
    def start(self) -> Array:
        return self.frame.cells(self.pose.position)

    @cached_property
    def obstacles(self) -> Mask:
        if self._bumps is None or not len(self._bumps):
            return self._snapshot.obstacles
        return self._snapshot.obstacles | self.frame.mask(self._bumps)

    @cached_property
    def obstacle_points(self) -> Array:
        """[N, 2] where in its cell each obstacle lies."""
        return surface_points(self.frame, self.obstacles, self._snapshot.offsets)

    @cached_property
    def clearance(self) -> Array:
        """The distance in metres from the robot's edge to the nearest obstacle, with its centre in each cell."""
        return self._clearances(self.obstacles)

    @cached_property
    def uncertain(self) -> Mask:
        """The cells in which the robot would overlap unknown space."""
        side = 2 * round(self.radius / self.frame.resolution) + 1
        disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side))
        return cv2.dilate(without_slivers(~self.known).view(np.uint8), disc).view(bool)

    @cached_property
    def caution(self) -> Array:
        """A factor on distance that is 1 where the robot may drive at ease, and more where it must creep."""
        factor, snapshot = np.ones(self.frame.shape), self._snapshot
        if snapshot.unseen_floor is not None:
            clearance = self._clearances(without_slivers(snapshot.unseen_floor))
            factor[:] = np.where(clearance < self.frame.resolution / 2, _UNSEEN_FLOOR_COST, crowding(clearance))
        if len(snapshot.people) and self._people_margin:
            clearance = self._clearances(self.frame.mask(snapshot.people))
            factor += np.interp(
                clearance, (0, self._people_margin + self.frame.resolution), _NEAR_PERSON_COST[::-1], right=0
            )
        if len(self._touched):
            clearance = self._clearances(self.frame.mask(self._touched))
            factor += np.interp(clearance, (0, _TOUCHED_RANGE), (_TOUCHED_COST, 0))
        return factor

    def exact_clearances(self, reach: float, *, with_hidden: bool = False) -> Callable[[Array], Array]:
        """A function from points [..., 2] within `reach` of the robot to their clearances, not rounded to cells."""
        obstacles = self.part(self.pose.position[None], reach + self.radius + 1).obstacle_points
        obstacles = np.vstack([obstacles, self.hidden]) if with_hidden else obstacles
        return lambda points: np.minimum(nearest(obstacles, points, self.radius + 1)[0], 100) - self.radius

    def drivable(self, margin: float, allowed: Mask | None = None) -> Mask:
        """The cells among `allowed` that connect to the robot with a clearance of at least `margin`.

        A robot that already stands closer than that may leave by any cell nearby that is no closer still.
        """
        start = tuple(self.start.tolist())
        clearance = (self.radius + margin) / self.frame.resolution
        free = ~self.obstacles
        _clear_discs(free, (self._outline - self.frame.origin) / self.frame.resolution - 0.5, clearance - 1e-6)
        reach = round(self.radius / self.frame.resolution)
        around = _square(start, reach + math.ceil(clearance))
        inner = tuple(index - side.start for index, side in zip(start, around, strict=True))
        if not free[_square(start, reach)].all():
            clearances = self._clearances(self.obstacles[around])
            free[_square(start, reach)] |= clearances[_square(inner, reach)] >= clearances[inner]
        if allowed is not None:
            free &= allowed
        free[start] = True
        parts = free.view(np.uint8)
        cv2.floodFill(parts, None, start[::-1], 2)
        return parts == 2

    def costs(self, drivable: Mask) -> Array:
        """The cost of crossing each cell: 1 in open, explored space, and inf outside `drivable`."""
        return np.where(drivable, self._costs, np.inf)

    @cached_property
    def _outline(self) -> Array:
        """The `obstacle_points` that have a free cell beside them."""
        inner = cv2.erode(self.obstacles.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
        return surface_points(self.frame, self.obstacles & ~inner, self._snapshot.offsets)

    @cached_property
    def _costs(self) -> Array:
        clearance = (
            self._clearances(self.obstacles | self.frame.mask(self.hidden)) if len(self.hidden) else self.clearance
        )
        return crowding(clearance) * (self.caution + (_UNKNOWN_COST - 1) * self.uncertain)

    def _clearances(self, obstacles: Mask) -> Array:
        cells = cv2.distanceTransform((~obstacles).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        return np.minimum(cells * self.frame.resolution, 100.0) - self.radius


def on_grid(margin: float, resolution: float) -> float:
    """The clearance that a cell's centre needs for the robot to keep `margin`, as it may pass half a cell from it."""
    return margin - resolution / 2


def crowding(clearance: Array) -> Array:
    """A factor on distance that is 1 in the open and grows steeply beside obstacles."""
    closeness = 1 - np.minimum(clearance, COMFORT) / COMFORT
    return 1 + 2.5 * closeness * closeness * closeness


def _square(centre: tuple[int, ...], reach: int) -> tuple[slice, ...]:
    return tuple(slice(max(index - reach, 0), index + reach + 1) for index in centre)


@compiled
def _clear_discs(cells: OutFlags, centres: Points, radius: float) -> None:
    """Clears the cells that are nearer than `radius` to one of `centres`, which are columns and rows."""
    for index in range(len(centres)):
        x, y = centres[index, 0], centres[index, 1]
        for row in range(max(math.ceil(y - radius), 0), min(math.floor(y + radius) + 1, cells.shape[0])):
            half = math.sqrt(max(radius * radius - (row - y) ** 2, 0.0))
            for column in range(max(math.ceil(x - half), 0), min(math.floor(x + half) + 1, cells.shape[1])):
                cells[row, column] = False
