"""Once no frontier is left, view from near what the camera has only seen from afar or at the image's edge."""

from abc import abstractmethod
from typing import ClassVar

import cv2
import numpy as np

from objnav.core.geometry import Array, Mask, unit
from objnav.core.nearest import nearest
from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer, Skill
from objnav.exploration.frontiers import frontier_mask
from objnav.mapping.snapshot import Cell, MapSnapshot
from objnav.skills.blacklist import Blacklist
from objnav.skills.facing import facing
from objnav.skills.progress_checker import ProgressChecker

_GOOD_RANGE = 2.0  # m within which a place counts as well seen
_WIDE = 1.0
"""Open floor is visited where a square with a side of this many metres has not been well seen."""
_VIEWS = 3  # views of a target after which it is done
_OFF_THE_STAIRS = 0.3  # m that the robot keeps from exits


class _Visit(Skill, supervised=False):
    """Goes to each patch of the cells that `_wanted` gives, and faces it."""

    is_fallback = True
    what: ClassVar[str]
    score: ClassVar[float]
    viewing_range: ClassVar[tuple[float, float]]
    least_cells: ClassVar[int]

    def __init__(self) -> None:
        self._done, self._progress_checker = Blacklist(radius=0.5), ProgressChecker()
        self._target: Array | None = None
        self._views = 0

    @abstractmethod
    def _wanted(self, situation: Situation) -> Mask: ...

    def offer(self, situation: Situation) -> Offer | None:
        snapshot = situation.map
        if self._target is not None and situation.last_skill == self.name and self._progress_checker.is_stuck(snapshot):
            self._done.add(self._target)
        for target in self._targets(situation):
            self._target, region = target, self._viewing_region(snapshot, target)
            if situation.is_in(region):
                bearing = snapshot.pose.bearing_to(target)
                self._views += abs(bearing) < snapshot.field_of_view / 2
                if self._views < _VIEWS:
                    return facing(situation, bearing, self.score, f"facing {self.what}")
            elif move := situation.drive_to(region, snapshot.known):
                return Offer(move[0], self.score, f"going to {self.what}", move[1].path)
            self._done.add(target)
            self._views = 0
        return None

    def _targets(self, situation: Situation) -> list[Array]:
        """One point of each patch, sorted by distance from the current target, or else from the robot."""
        wanted, frame = self._wanted(situation), situation.map.frame
        wanted[wanted] = ~self._done.covers(frame.points(wanted))
        points, labels = frame.points(wanted), cv2.connectedComponents(_grown(wanted), connectivity=4)[1][wanted]
        origin = situation.pose.position if self._target is None else self._target
        patches = (points[labels == label] for label in np.unique(labels))
        firsts = [p[np.linalg.norm(p - origin, axis=1).argmin()] for p in patches if len(p) >= self.least_cells]
        return sorted(firsts, key=lambda point: float(np.linalg.norm(point - origin)))

    def _viewing_region(self, snapshot: MapSnapshot, target: Array) -> Mask:
        near, far = self.viewing_range
        frame = snapshot.frame.part(target[None], far)
        cells = snapshot.cropped(frame).cells
        region = frame.disc(target, far) & ~frame.disc(target, near) & (cells == Cell.FREE.value)
        if len(snapshot.exits):  # only `take_stairs` may leave the floor
            region[region] = nearest(snapshot.exits, frame.points(region), _OFF_THE_STAIRS)[1] < 0
        region[region] = ~frame.crosses(cells == Cell.TALL.value, target[None], frame.points(region))
        return snapshot.frame.widened(frame, region)


class Peek(_Visit, supervised=False):
    """Views narrow passages from near, as noise, drift or a passer-by can shut a door on the map."""

    name, what, score = "peek", "a gap that seems too narrow", priorities.PEEK
    viewing_range, least_cells = (0.0, 0.8), 3

    def _wanted(self, situation: Situation) -> Mask:
        snapshot, frame = situation.map, situation.map.frame
        shut = ~situation.costmap.drivable(0.0, snapshot.known)
        distances = cv2.distanceTransform(shut.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE) * frame.resolution
        edge = frontier_mask(snapshot)
        beyond = edge | ((snapshot.cells == Cell.FREE.value) & (distances > situation.config.robot.radius + 0.15))
        count, parts = cv2.connectedComponents(beyond.view(np.uint8))
        has_edge = np.bincount(parts[edge], minlength=count) > 0
        return has_edge.take(parts) & (distances < self.viewing_range[1] - frame.resolution)


class LookDown(_Visit, supervised=False):
    """Views drops from near. Descending stairs map as a drop until their first treads are seen with the floor."""

    name, what, score = "look_down", "a drop that may be stairs", priorities.LOOK_DOWN
    viewing_range, least_cells = (0.9, 1.3), 6

    def offer(self, situation: Situation) -> Offer | None:
        return super().offer(situation) if len(situation.map.drops) and situation.config.robot.climb else None

    def _wanted(self, situation: Situation) -> Mask:
        reachable = situation.costmap.drivable(0.0, situation.map.known)
        side = 2 * round(situation.config.robot.radius / situation.map.frame.resolution) + 5
        near = cv2.dilate(reachable.view(np.uint8), np.ones((side, side), np.uint8)).view(bool)
        return situation.map.frame.mask(situation.map.drops) & near


class SecondLook(_Visit, supervised=False):
    """Views furniture and open floor from near. On a map kept from earlier, something may stand there now."""

    name, what, score = "second_look", "a place not yet seen from near", priorities.SECOND_LOOK
    viewing_range, least_cells = (0.8, 1.6), 8

    def __init__(self) -> None:
        super().__init__()
        self._seen: Array = np.empty((0, 2))
        self._views_taken = 0

    def _wanted(self, situation: Situation) -> Mask:
        snapshot, frame = situation.map, situation.map.frame
        new = (_well_seen(snapshot, view) for view in situation.views[self._views_taken :])
        seen = frame.mask(np.vstack([self._seen, *new]))
        self._seen, self._views_taken = frame.points(seen), len(situation.views)
        unseen, side = _grown(seen) == 0, round(_WIDE / frame.resolution) | 1
        floor = (unseen & (snapshot.cells == Cell.FREE.value)).view(np.uint8)
        wide = cv2.morphologyEx(floor, cv2.MORPH_OPEN, np.ones((side, side), np.uint8))
        return wide.view(bool) | (unseen & (snapshot.cells == Cell.LOW.value))


def _grown(mask: Mask) -> Array:
    """The mask dilated by two cells, as uint8."""
    return cv2.dilate(mask.view(np.uint8), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)), iterations=2)


def _well_seen(snapshot: MapSnapshot, view: tuple[float, float, float]) -> Array:
    """Points [N, 2] in good view of a camera at x, y and heading."""
    eye, ranges = np.array(view[:2]), np.arange(0, _GOOD_RANGE, snapshot.frame.resolution / 2)
    headings = view[2] + np.linspace(-0.45, 0.45, 40) * snapshot.field_of_view
    is_clear = snapshot.frame.along_rays(snapshot.cells, eye, headings, ranges) != Cell.TALL.value
    rays, steps = np.nonzero(np.logical_and.accumulate(is_clear, axis=1))
    return eye + ranges[steps, None] * unit(headings).take(rays, axis=0)
