"""One object in the home, as all its views together show it."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from objnav.core.geometry import Array, Mask, read_only
from objnav.core.vocabulary import ANIMATE
from objnav.mapping.belief import Belief
from objnav.perception.shape_fit import Shape

KEPT_VIEWS = 3
OTHER_SIDE = math.radians(50)
_MOST_WEIGHT = 10.0
"""A cell's weight is capped, so that an object that has gone fades quickly however long it stood."""
_LEAST_WEIGHT = 0.1  # a cell with no more than this is dropped
_SURE_WEIGHT = 2.0  # a cell with more belongs to the body, however often the others were seen
_LEAST_CELLS = 6
"""Dilation makes nine cells of one point, so anything smaller is a fringe."""
_WIDEST_GAP = 0.4  # m; parts that are no further apart always belong together, and those twice as far never
_SAME_VIEWPOINT = 0.2  # share of the distance to the object by which the camera must move for another view
_DIAGONAL = 1.15  # of a usual footprint, over its longer side
_SIZE_STEP = 1.15
_ON_THE_FLOOR = 0.25  # m; a thing that reaches down this far stands on the floor
_DETECTED = 0.5  # support from which the detector, and not a proposal, is taken to have found it
_BETTER = 1.25  # factor by which a view must be better than a kept one to replace it
_FAIR = 0.5  # the same for a view from another side


@dataclass(eq=False)
class ObjectView:
    picture: bytes
    """The crop, as a JPEG."""
    eye: tuple[float, float]
    """Where the camera was."""
    quality: float
    """From 0 to 1; 1 for a large picture of the whole object."""
    embedding: Array | None = None
    """The image-text model's, which is made only once it is needed."""
    is_private: bool = False
    """Whether it is a picture of a person or a pet, which is never saved."""


class Body(NamedTuple):
    """The cells that surely belong to an object."""

    points: Array
    viewpoints: Array
    low: Array
    high: Array
    """`low` and `high` are the least and the greatest x and y."""


@dataclass(frozen=True, eq=False)
class Cells:
    """An object's footprint on the map's grid. Every array has a row for each cell, in the order of `keys`."""

    keys: Array
    weights: Array
    points: Array
    """[N, 3] the surface point that last stood for the cell."""
    viewpoints: Array
    """[N, 2] where the camera was then."""

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def circle(self) -> tuple[float, float, float]:
        """The centre and the radius of a circle that holds all cells."""
        low, high = self.points[:, :2].min(axis=0).tolist(), self.points[:, :2].max(axis=0).tolist()
        return (low[0] + high[0]) / 2, (low[1] + high[1]) / 2, math.dist(low, high) / 2

    @cached_property
    def body(self) -> Body:
        top = np.partition(self.weights, -_LEAST_CELLS)[-_LEAST_CELLS]
        sure = np.flatnonzero(self.weights >= min(top / 2, _SURE_WEIGHT))
        sure = sure[_main_part(self.points[sure, :2], self.weights[sure])]
        sure = sure[np.unique(self.points[sure, 0] + 1j * self.points[sure, 1], return_index=True)[1]]
        points = read_only(self.points[sure, :2])
        return Body(points, read_only(self.viewpoints[sure]), points.min(axis=0), points.max(axis=0))

    @property
    def is_fringe(self) -> bool:
        return len(self) < _LEAST_CELLS

    def among(self, keys: Array) -> Mask:
        """Which cells are among `keys`, which are in order."""
        return keys.take(keys.searchsorted(self.keys), mode="clip") == self.keys

    def faded(self, cells: Mask, factor: float) -> "Cells":
        weights = np.where(cells, self.weights * factor, self.weights)
        if (kept := weights > _LEAST_WEIGHT).all():
            return Cells(self.keys, weights, self.points, self.viewpoints)
        return Cells(self.keys[kept], weights[kept], self.points[kept], self.viewpoints[kept])

    def joined(self, newer: "Cells") -> "Cells":
        """Both footprints as one. Weights add up, and the newer points replace the older."""
        keys, first = np.unique(np.concatenate([newer.keys, self.keys]), return_index=True)
        weights = np.zeros(len(keys))
        for cells in (self, newer):
            weights[keys.searchsorted(cells.keys)] += cells.weights
        points = np.concatenate([newer.points, self.points]).take(first, axis=0)
        viewpoints = np.concatenate([newer.viewpoints, self.viewpoints]).take(first, axis=0)
        return Cells(keys, np.minimum(weights, _MOST_WEIGHT), points, viewpoints)


def _main_part(points: Array, weights: Array) -> Mask:
    """The heaviest cluster of the points [N, 2]. One stray mask can join an object to a look-alike across the room."""
    cells = ((points - points.min(axis=0)) / _WIDEST_GAP).astype(np.intp)
    if cells.max() < 2:
        return np.ones(len(points), bool)
    grid = np.zeros(cells.max(axis=0) + 1, np.uint8)
    grid[tuple(cells.T)] = 1
    parts = cv2.connectedComponents(grid)[1][tuple(cells.T)]
    return np.asarray(parts == np.bincount(parts, weights).argmax())


@dataclass(eq=False)
class Instance:
    id: int
    kind: str
    """The kind of proposal that it began as; empty if the detector found it."""
    cells: Cells
    bottom: float
    top: float
    beliefs: dict[str, Belief] = field(default_factory=dict)
    """The detector's evidence for each class that it has taken the object for."""
    sightings: float = 0.0
    """The total weight of the keyframes in which it was detected or proposed."""
    age: float = 0.0
    """Seconds since the camera last showed it."""
    absence: float = 0.0
    """The total weight of the keyframes since then that have seen through its place."""
    views: tuple[ObjectView, ...] = ()
    """Its best views, the best first."""
    beside: dict[int, int] = field(default_factory=dict)
    """For the id of each neighbour, how often the detector has found both in one frame."""
    former_ids: frozenset[int] = frozenset()
    """The ids of what has been merged into it, which a caller may still hold. They are not stored."""

    def has_id_among(self, ids: Collection[int]) -> bool:
        return self.id in ids or not self.former_ids.isdisjoint(ids)

    @property
    def category(self) -> str | None:
        """The class with the most evidence."""
        return max(self.beliefs, key=lambda name: self.beliefs[name].support, default=None)

    @property
    def length(self) -> float:
        """The diagonal of its body's box, seen from above."""
        return math.dist(self.cells.body.low, self.cells.body.high)

    @property
    def shape(self) -> Shape:
        """Its size is rounded, so that opinions that depend on it can be kept."""
        size = max(self.length / _DIAGONAL, self.top - self.bottom, 0.01)
        is_detected = any(belief.support > _DETECTED for belief in self.beliefs.values())
        height = round(self.top, 1) if self.bottom < _ON_THE_FLOOR else 0.0
        return Shape(_SIZE_STEP ** round(math.log(size, _SIZE_STEP)), "" if is_detected else self.kind, height)

    @property
    def embedded(self) -> list[ObjectView]:
        return [view for view in self.views if view.embedding is not None]

    @property
    def picture(self) -> bytes:
        """Its best view as a JPEG, if it has one. One of a person or a pet is given only if it is taken for one."""
        return next((view.picture for view in self.views if self.category in ANIMATE or not view.is_private), b"")

    def is_other_side(self, eye: tuple[float, float], views: Iterable[ObjectView]) -> bool:
        """Whether a camera at `eye` sees the object from another side than all these views do."""
        x, y, _ = self.cells.circle
        own, *others = (math.atan2(v - y, u - x) for u, v in (eye, *(view.eye for view in views)))
        return all(math.cos(other - own) < math.cos(OTHER_SIDE) for other in others)

    def views_kept_with(self, eye: tuple[float, float], quality: float) -> tuple[ObjectView, ...] | None:
        """The views that would stay beside a new one; None if that is not worth keeping.

        One from another side takes the place of the worst that has a twin, even if it is somewhat worse than that.
        """
        twins = [view for view in self.views if not self.is_other_side(view.eye, set(self.views) - {view})]
        if len(self.views) == KEPT_VIEWS and twins and self.is_other_side(eye, self.views):
            is_fair = quality >= _FAIR * twins[-1].quality
            return tuple(view for view in self.views if view is not twins[-1]) if is_fair else None
        reach = _SAME_VIEWPOINT * math.dist(eye, self.cells.circle[:2])
        rivals = [view for view in self.views if math.dist(view.eye, eye) < reach] or self.views[KEPT_VIEWS - 1 :]
        if any(quality < _BETTER * view.quality for view in rivals):
            return None
        return tuple(view for view in self.views if view not in rivals)

    def absorb(self, other: "Instance") -> None:
        """Take in another side of the same thing."""
        self.cells, self.sightings = self.cells.joined(other.cells), self.sightings + other.sightings
        self.bottom, self.top = min(self.bottom, other.bottom), max(self.top, other.top)
        self.age, self.beside = min(self.age, other.age), other.beside | self.beside
        self.views = best_first((*self.views, *other.views))
        self.former_ids |= {other.id, *other.former_ids}
        for name, belief in other.beliefs.items():
            self.beliefs[name] = max(self.beliefs.get(name, belief), belief, key=lambda each: each.total_weight)


def best_first(views: tuple[ObjectView, ...]) -> tuple[ObjectView, ...]:
    return tuple(sorted(views, key=lambda view: -view.quality))[:KEPT_VIEWS]
