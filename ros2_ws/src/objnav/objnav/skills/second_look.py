"""Once no frontier is within reach, go and view what may shut the way, and what was only seen from afar."""

from abc import abstractmethod
from typing import ClassVar

import cv2
import numpy as np

from objnav.core.geometry import Array, Mask, unit
from objnav.core.nearest import nearest
from objnav.decision import priorities
from objnav.decision.dead_end import people_in_the_way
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
_PEEK_RANGE = 0.8  # m
_TREAD_RANGE = (0.9, 1.3)  # m from which the first treads of stairs are seen with the floor
_PAST_BLIND = (0.1, 1.2)  # m beyond the camera's blind range from which floor is viewed
_OFF_THE_STAIRS = 0.3  # m that the robot keeps from exits


class _Visit(Skill, supervised=False):
    """Goes to each patch of the cells that `_wanted` gives, and faces it."""

    is_fallback = True
    what: ClassVar[str]
    score: ClassVar[float]
    viewing_range: ClassVar[tuple[float, float]]
    least_cells: ClassVar[int]
    target_radius: ClassVar[float] = 0.0
    """Metres round a target within which tall obstacles are the target itself, and so do not hide it."""
    views: ClassVar[int] = 3
    """The views of a target after which it is done."""
    may_creep: ClassVar[bool] = False
    """Whether a view is worth going on to floor that has not been seen."""

    def __init__(self) -> None:
        self._done, self._progress_checker = Blacklist(radius=0.5), ProgressChecker()
        self._target: Array | None = None
        self._views, self._is_viewing = 0, False

    @abstractmethod
    def _wanted(self, situation: Situation) -> Mask: ...

    def offer(self, situation: Situation) -> Offer | None:
        snapshot = situation.map
        is_on_its_way = situation.last_skill == self.name and not self._is_viewing
        if self._target is not None and is_on_its_way and self._progress_checker.is_stuck(snapshot):
            self._done.add(self._target)
        for target in self._targets(situation):
            self._target, region = target, self._viewing_region(snapshot, target, *self._range(situation))
            self._is_viewing = (
                situation.is_in(region) and abs(snapshot.pose.bearing_to(target)) < snapshot.field_of_view / 2
            )
            if situation.is_in(region):
                self._views += self._is_viewing
                if self._views < self.views:
                    return facing(situation, snapshot.pose.bearing_to(target), self.score, f"facing {self.what}")
            elif move := situation.drive_to(region, snapshot.known):
                return Offer(move[0], self.score, f"going to {self.what}", move[1].path)
            self._done.add(self._extent(snapshot, target))
            self._views = 0
        return None

    def _extent(self, snapshot: MapSnapshot, target: Array) -> Array:
        """[N, 2] the places that are done with the target."""
        return target[None]

    def _targets(self, situation: Situation) -> list[Array]:
        """One point of each patch, sorted by distance from the current target, or else from the robot."""
        wanted, frame = self._wanted(situation), situation.map.frame
        wanted[wanted] = ~self._done.covers(frame.points(wanted))
        points, labels = frame.points(wanted), cv2.connectedComponents(_grown(wanted), connectivity=4)[1][wanted]
        origin = situation.pose.position if self._target is None else self._target
        patches = (points[labels == label] for label in np.unique(labels))
        firsts = [p[np.linalg.norm(p - origin, axis=1).argmin()] for p in patches if len(p) >= self.least_cells]
        return sorted(firsts, key=lambda point: float(np.linalg.norm(point - origin)))

    def _range(self, situation: Situation) -> tuple[float, float]:
        return self.viewing_range

    def _viewing_region(self, snapshot: MapSnapshot, target: Array, near: float, far: float) -> Mask:
        frame = snapshot.frame.part(target[None], far)
        cells = snapshot.cropped(frame).cells
        region = frame.disc(target, far) & ~frame.disc(target, near) & (cells == Cell.FREE.value)
        if snapshot.unseen_floor is not None and not self.may_creep:
            region &= ~snapshot.unseen_floor[snapshot.frame.window(frame)]
        if len(snapshot.exits):  # only `take_stairs` may leave the floor
            region[region] = nearest(snapshot.exits, frame.points(region), _OFF_THE_STAIRS)[1] < 0
        hiding = (cells == Cell.TALL.value) & ~frame.disc(target, self.target_radius)
        region[region] = ~frame.crosses(hiding, target[None], frame.points(region))
        return snapshot.frame.widened(frame, region)


class Peek(_Visit, supervised=False):
    """Views narrow passages from near, as noise, drift or a passer-by can shut a door on the map."""

    name, what, score = "peek", "a gap that seems too narrow", priorities.PEEK
    viewing_range, least_cells = (0.0, _PEEK_RANGE), 3

    def _wanted(self, situation: Situation) -> Mask:
        return _beyond_gaps(situation)


class LookDown(_Visit, supervised=False):
    """Views the floor beside a drop, and in a gap that seems shut, from far enough away to see it.

    A robot that climbs also views the drops: stairs map as one until their first treads are seen with the floor.
    """

    name, what, score = "look_down", "floor that may be missing", priorities.LOOK_DOWN
    least_cells, may_creep = 6, True

    def _range(self, situation: Situation) -> tuple[float, float]:
        if situation.config.robot.climb:
            return _TREAD_RANGE
        return situation.map.blind_range + _PAST_BLIND[0], situation.map.blind_range + _PAST_BLIND[1]

    def _wanted(self, situation: Situation) -> Mask:
        snapshot = situation.map
        places = np.vstack(
            [snapshot.suspect_floor, snapshot.drops if situation.config.robot.climb else snapshot.no_depth]
        )
        return _beside_reachable(places, situation) | _beyond_gaps(situation)


class Wait(_Visit, supervised=False):
    """Watches a person or a pet who is in the only way on, and gives them time to leave."""

    name, what, score = "wait", "someone who is in the way", priorities.WAIT
    viewing_range, least_cells, views, target_radius = (0.0, 1.8), 1, 24, 0.4

    def _wanted(self, situation: Situation) -> Mask:
        return situation.map.frame.mask(people_in_the_way(situation))

    def _extent(self, snapshot: MapSnapshot, target: Array) -> Array:
        people = snapshot.frame.mask(snapshot.people)
        return snapshot.frame.points(_parts_with(_grown(people).view(bool), snapshot.frame.mask(target[None])))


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


def _beyond_gaps(situation: Situation) -> Mask:
    """The cells just beyond the robot's reach that lead to a frontier."""
    snapshot, frame = situation.map, situation.map.frame
    shut = ~situation.navigator.reachable
    distances = cv2.distanceTransform(shut.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE) * frame.resolution
    edge = frontier_mask(snapshot)
    beyond = edge | ((snapshot.cells == Cell.FREE.value) & (distances > situation.config.robot.radius + 0.15))
    return _parts_with(beyond, edge) & (distances < _PEEK_RANGE - frame.resolution)


def _parts_with(cells: Mask, marked: Mask) -> Mask:
    """The connected parts of `cells` that hold a `marked` cell."""
    count, parts = cv2.connectedComponents(cells.view(np.uint8))
    return (np.bincount(parts[cells & marked], minlength=count) > 0).take(parts)


def _beside_reachable(places: Array, situation: Situation) -> Mask:
    """The cells of those `places` [N, 2] that the robot can drive up to."""
    frame = situation.map.frame
    if not len(places):
        return np.zeros(frame.shape, bool)
    reachable = situation.navigator.reachable
    side = 2 * round(situation.config.robot.radius / frame.resolution) + 5
    return frame.mask(places) & cv2.dilate(reachable.view(np.uint8), np.ones((side, side), np.uint8)).view(bool)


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
