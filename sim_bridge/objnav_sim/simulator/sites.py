"""Chooses where in a home each hazard lies, so that the robot can see it in time and has a way round it."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from objnav.core.geometry import Array, Mask
from objnav_sim.simulator.floor_plan import FloorPlan

_FROM_START = 2.0  # m at the least, for a hazard that is not meant to be near the start
_NEAR_START = (0.3, 1.2)  # m from the robot's edge, for one that is
_IN_VIEW = 0.3  # m of a hazard that must lie beyond the floor that the camera cannot see from the start
_PASSAGE = 0.3  # m by which the way past a hazard is wider than the robot
_MARGINS = (0.0, 0.05, 0.12)
"""Metres. A robot that keeps one of these margins from the furniture loses no way by a hazard."""
_POCKET = 1.5  # m²; less of the floor may be cut off, such as the nook behind a hazard
_APART = 0.3  # m between two sites
_DETOUR = 0.6  # m; floor is on the way if the path through it is longer than the shortest by less
_TRIES = 30  # the first half of them on the way

Sides = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Rectangle:
    low: Array
    high: Array
    """Its corners, as x and y."""

    @property
    def centre(self) -> Array:
        return (self.low + self.high) / 2

    def holds(self, points: Array) -> Mask:
        x, y = points[..., 0], points[..., 1]
        return np.asarray((x > self.low[0]) & (x < self.high[0]) & (y > self.low[1]) & (y < self.high[1]))

    def distance(self, points: Array) -> Array:
        return np.asarray(np.linalg.norm(np.maximum(self.low - points, points - self.high).clip(0), axis=-1))

    def exit(self, origin: Array, rays: Array) -> Array:
        """The multiple of each of `rays` [..., 2] from `origin` at which it leaves the rectangle."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.maximum((self.low - origin) / rays, (self.high - origin) / rays).min(axis=-1))

    def cells(self, plan: FloorPlan, margin: float = 0.0) -> Mask:
        """The plan's cells within `margin` of the rectangle."""
        box = plan.frame.part(np.array([self.low, self.high]), margin)
        centres = box.centres(np.indices(box.shape).transpose(1, 2, 0))
        return plan.frame.widened(box, self.distance(centres) <= margin)


class Sites:
    """Hands out rectangles of open floor. With the `lengths` of the paths to a goal, it prefers those on the way."""

    def __init__(self, plan: FloorPlan, start: Array, blind_distance: float, lengths: Array | None) -> None:
        self._plan, self._start, self._blind_distance = plan, start, blind_distance
        self.safe_distance = max(_FROM_START, blind_distance + _IN_VIEW)
        """From this far, the robot can see a hazard before it comes to it."""
        self.taken: Mask = np.zeros(plan.frame.shape, bool)
        """The sites so far, and the floor round them."""
        to_navigable = cv2.distanceTransform((~plan.navigable).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5)
        self._open = to_navigable * plan.frame.resolution < plan.radius - 2 * plan.frame.resolution
        self._at_start = plan.frame.disc(start, _MARGINS[-1])
        self._floors = [self._reachable(plan.clearance >= plan.radius + margin) for margin in _MARGINS]
        self._goal = self.on_the_way = plan.navigable
        if lengths is not None:
            through = lengths + plan.lengths_to(self._at_start)
            self._goal, self.on_the_way = lengths == 0, through <= through.min() + _DETOUR

    def for_hazard(self, sides: Sides, rng: np.random.Generator) -> Rectangle | None:
        """A site away from the start, with a way round it; None if no place for one is found."""
        return self._take(sides, (self.safe_distance, np.inf), self._close, rng)

    def near_start(self, sides: Sides, rng: np.random.Generator) -> Rectangle | None:
        """A site whose near part may be below the view from the start, and whose far part is not."""
        least, most = (self._plan.radius + gap for gap in _NEAR_START)
        return self._take(sides, (least, most), lambda site: self._shows_from_start(site) and self._close(site), rng)

    def to_cross(self, sides: Sides, rng: np.random.Generator) -> Rectangle | None:
        """A site for something that the robot should drive over, so that it needs no way round."""
        return self._take(sides, (self._plan.radius, np.inf), lambda _: True, rng)

    def _take(
        self, sides: Sides, gap: tuple[float, float], accept: Callable[[Rectangle], bool], rng: np.random.Generator
    ) -> Rectangle | None:
        """A site with those sides along either axis, whose distance from the start is in the range `gap`."""
        frame, free = self._plan.frame, (self._open & ~self.taken).view(np.uint8)
        options = []
        for half in np.array([sides, sides[::-1]]) / 2:
            kernel = np.ones(np.ceil(2 * half[::-1] / frame.resolution).astype(int), np.uint8)
            centres = frame.points(cv2.erode(free, kernel, borderValue=0).view(bool))
            gaps = Rectangle(self._start - half, self._start + half).distance(centres)
            centres = centres[(gaps >= gap[0]) & (gaps <= gap[1])]
            options.append((half, centres[frame.lookup(self.on_the_way, centres)], centres))
        for attempt in range(_TRIES):
            half, on_the_way, anywhere = options[rng.integers(2)]
            if not len(centres := on_the_way if attempt < _TRIES / 2 else anywhere):
                continue
            centre = rng.choice(centres)
            if accept(site := Rectangle(centre - half, centre + half)):
                self.taken |= site.cells(self._plan, _APART)
                return site
        return None

    def _shows_from_start(self, site: Rectangle) -> bool:
        """Whether the robot, turned to face the site, has its far part in view."""
        ray = site.centre - self._start
        reach = ray * site.exit(self._start, ray)
        is_hidden = self._plan.frame.crosses(self._plan.blocked, self._start[None], (self._start + reach)[None])[0]
        return bool(np.linalg.norm(reach) >= self._blind_distance + _IN_VIEW and not is_hidden)

    def _close(self, site: Rectangle) -> bool:
        """Take the site out of the floor, unless that would cut off the start, the goal or a part of the home."""
        closed, floors = site.cells(self._plan, self._plan.radius + _PASSAGE), []
        for before in self._floors:
            rest = before & ~closed
            floors.append(after := self._reachable(rest))
            is_split = np.count_nonzero(rest & ~after) * self._plan.frame.resolution**2 > _POCKET
            if is_split or 2 * np.count_nonzero(after & self._goal) < np.count_nonzero(before & self._goal):
                return False
        self._floors = floors
        return True

    def _reachable(self, floor: Mask) -> Mask:
        """The parts of the floor that lie at the start."""
        count, labels = cv2.connectedComponents(floor.view(np.uint8), connectivity=4)
        is_at_start = np.bincount(labels[self._at_start & floor], minlength=count) > 0
        return np.asarray(is_at_start[labels])
