"""Stand back from a thing that only the image-text model can name, so that the camera shows all of it.

From where the robot would stop, a low thing is cut off by the image's edge. From its side, most furniture is a box.
"""

import math

import cv2
import numpy as np

from objnav.core.geometry import Array, Mask, wrap
from objnav.core.nearest import nearest
from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer, Skill
from objnav.mapping.snapshot import Cell, MappedObject, MapSnapshot
from objnav.memory.instance import OTHER_SIDE
from objnav.memory.room_kinds import fit, kind_chances
from objnav.memory.rooms import is_evidence
from objnav.skills.facing import facing

_RANGE = (0.75, 2.2)  # m from the object's edge
_ROOMY_RANGE = 1.2  # m from which the floor under it is in view, if the room allows that
_CENTRED = 0.3  # share of the field of view within which the camera faces an object
_SIGHT_LINES = 5  # to points along the object's outline
_OWN_RIM = 0.15  # m round its points within which obstacles are the object itself
_WORTH_A_DETOUR = ((0.1, 0.12, 0.35), (0.0, 2.0, 8.0))
"""Metres of driving that a view is worth while there is more to explore, by the candidate's confidence."""
_LIKELY = 0.3  # confidence from which a second side is viewed at once
_GOOD_VIEW = 0.7  # quality below which it is too, once the robot is there
_CURRENT_TARGET_BONUS = 4.0  # m more that the candidate in hand is worth
_LOOKING = 3.0  # what a view costs once there, in metres of path
_NEIGHBOURHOOD = 2.5  # m within which other objects tell what kind of room a candidate is in
_PATIENCE = 45  # actions spent on one object


class WholeView(Skill, supervised=False):
    """Views the candidates near the robot's way."""

    name, score = "whole_view", priorities.WHOLE_VIEW

    def __init__(self) -> None:
        self._done: set[int] = set()
        self._current = self._actions = 0
        self._arrivals: list[int] = []
        """The numbers of the views that it has turned for. Any other from close by was made in passing."""

    def offer(self, situation: Situation) -> Offer | None:
        candidates = [
            found
            for found in situation.objects(trusted=False)
            if found.verification and found.verification.needs_whole_view and found.id not in self._done
        ]
        for found in sorted(candidates, key=lambda found: (found.id != self._current, -_utility(found, situation))):
            is_near = max(situation.distance_to(found) - _RANGE[1], 0.0) < self._longest_drive(found)
            if is_near and (offer := self._view(found, situation)):
                self._current, self._actions = found.id, 1 + self._actions * (found.id == self._current)
                if self._actions >= _PATIENCE:
                    self._done.add(found.id)
                return offer
        return None

    def _longest_drive(self, found: MappedObject) -> float:
        return float(np.interp(found.confidence, *_WORTH_A_DETOUR)) + _CURRENT_TARGET_BONUS * (
            found.id == self._current
        )

    def _sides_wanted(self, found: MappedObject) -> int:
        is_poorly_seen = found.verification is not None and found.verification.quality < _GOOD_VIEW
        return 1 + (found.confidence >= _LIKELY or (found.id == self._current and is_poorly_seen))

    def _view(self, found: MappedObject, situation: Situation) -> Offer | None:
        snapshot, centre = situation.map, np.array(found.centre)
        region = _viewpoints(snapshot, found)
        views = np.array(situation.views)
        is_close = nearest(found.points, views[:, :2], _ROOMY_RANGE)[1] >= 0
        is_passing = is_close & ~np.isin(np.arange(len(views)), self._arrivals)
        sides = _viewed_sides(views[~is_passing], region, centre, snapshot)
        if len(sides) >= self._sides_wanted(found):
            return None
        for side in sides:
            region[region] = np.abs(wrap(_directions(snapshot.frame.points(region), centre) - side)) >= OTHER_SIDE
        what = f"the whole of a possible {found.category}"
        region &= situation.navigator.reachable
        back, distances = region.copy(), nearest(found.points, snapshot.frame.points(region))[0]
        back[region] = distances >= min(_ROOMY_RANGE, distances.max(initial=0.0) - situation.config.robot.step)
        for places in (each for each in (back, region) if each.any()):
            if situation.is_in(places):
                bearing = wrap(snapshot.pose.yaw + snapshot.pose.bearing_to(centre) - snapshot.heading)
                self._arrivals.append(len(views))
                return facing(situation, bearing, self.score, f"turning to see {what}")
            move = situation.drive_to(places, snapshot.known)
            if move and move[1].distances[-1] <= self._longest_drive(found):
                return Offer(move[0], self.score, f"going to see {what}", move[1].path)
        return None


class DistantWholeView(WholeView, supervised=False):
    """Views the rest of the candidates, once there is nothing left to explore."""

    name, score, is_fallback = "far_view", priorities.DISTANT_WHOLE_VIEW, True

    def _longest_drive(self, found: MappedObject) -> float:
        return math.inf

    def _sides_wanted(self, found: MappedObject) -> int:
        return 2


def _utility(found: MappedObject, situation: Situation) -> float:
    """The chance that a view shows the goal, over its cost, up to a factor."""
    others = (other for other in situation.map.objects if is_evidence(other) and other.id != found.id)
    neighbours = {other.category for other in others if math.dist(other.centre, found.centre) < _NEIGHBOURHOOD}
    return found.confidence * fit(situation.kind, kind_chances(neighbours)) / (situation.distance_to(found) + _LOOKING)


def _viewpoints(snapshot: MapSnapshot, found: MappedObject) -> Mask:
    """The free cells in `_RANGE` of the object from which obstacles hide less than a third of it."""
    near = snapshot.cropped(snapshot.frame.part(found.points, _RANGE[1]))
    frame, outline = near.frame, found.points[:: len(found.points) // _SIGHT_LINES + 1]
    distances = frame.resolution * cv2.distanceTransform((~frame.mask(found.points)).view(np.uint8), cv2.DIST_L2, 5)
    region = (near.cells == Cell.FREE.value) & (distances >= _RANGE[0]) & (distances <= _RANGE[1])
    others, places = near.obstacles & (distances > _OWN_RIM), frame.points(region)
    region[region] = np.mean([frame.crosses(others, point[None], places) for point in outline], axis=0) < 0.3
    return snapshot.frame.widened(frame, region)


def _viewed_sides(views: Array, region: Mask, centre: Array, snapshot: MapSnapshot) -> list[float]:
    """The distinct directions, from the object, of those `views` [N, 3] that have faced it from within `region`."""
    directions = _directions(views[:, :2], centre)
    is_facing = np.abs(wrap(directions + math.pi - views[:, 2])) < _CENTRED * snapshot.field_of_view
    sides: list[float] = []
    for direction in directions[is_facing & snapshot.frame.lookup(region, views[:, :2])].tolist():
        if all(abs(wrap(direction - side)) >= OTHER_SIDE for side in sides):
            sides.append(direction)
    return sides


def _directions(points: Array, centre: Array) -> Array:
    return np.arctan2(points[:, 1] - centre[1], points[:, 0] - centre[0])
