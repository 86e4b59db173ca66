"""Corrects the odometry's drift by matching each view with the map, and notices when the robot is somewhere else."""

from collections.abc import Callable

from objnav.core.geometry import ORIGIN, Array, Mask, Pose, wrap
from objnav.localization.matching import match
from objnav.localization.pose_filter import LEVER, PoseFilter
from objnav.localization.surfel_map import SurfelMap, clear_seen_through
from objnav.localization.surfels import Surfels, surfels_of
from objnav.sensors.view import View

_SEARCH_RADIUS = (0.25, 0.6)  # m
_NEGLIGIBLE = 0.04
"""Until a correction shifts the view by this many metres, the odometry is taken to be right."""
_MATCHED = 0.08  # m from the map within which a surfel is known
_WELL_MATCHED = 8.0  # weight of known surfels from which a view shows the odometry's error
_LOST_CONTRADICTED = 0.6
"""The share of the map's surfels in view that depth sees past, plus that of the view's which stand in the open."""
_LOST_MATCHED = 0.3  # share of the view's surfels that are known, below which the view may be of another place
_LEAST_EVIDENCE = 4.0  # weight of the view's surfels that such a judgement needs
_WIDER_THAN_PEOPLE = 12.0  # weight of surfels in free space that no passer-by explains
_STEADY = 0.5  # share of known surfels from which a view continues the map
_PROBATION = 6.0  # actions for which views are watched more closely after one that does not
_USUALLY_SEEN_THROUGH = 0.15  # share of the map's surfels in view, which noise and passers-by explain
_MOST_DOUBT = 0.3  # sum over those actions of the share beyond that

FreeSpace = Callable[[Array], Mask]
"""Tells which of the points [N, 2] the map has in the open."""


class Tracker:
    def __init__(self, surfels: SurfelMap, correction: Pose = ORIGIN) -> None:
        self._surfels, self._filter = surfels, PoseFilter(correction)
        self.correction = correction
        """The pose of the odometry's frame on the map."""
        self._was_steady, self._probation, self._doubt = True, 0.0, 0.0

    def follow(self, view: View, odometry: Pose, weight: float, is_in_free_space: FreeSpace) -> View | None:
        """Match a view, which stands where the present correction puts it, and add it to the surfels.

        Gives the view at its corrected pose, or None if it is clearly not of this place.
        """
        predicted = self._filter.predict(odometry)
        surfels = surfels_of(view).moved(predicted.compose(view.base.inverse()))
        frame, cells = self._surfels.window(predicted.position, view.max_range + _SEARCH_RADIUS[1])
        radius = min(max(3 * self._filter.deviation, _SEARCH_RADIUS[0]), _SEARCH_RADIUS[1])
        found = match(surfels, frame, cells, predicted.position, self._filter.prior, radius)
        pose, surfels, is_known = found.motion.compose(predicted), surfels.moved(found.motion), found.offsets < _MATCHED
        shift = pose.distance_to(view.base) + LEVER * abs(wrap(pose.yaw - view.base.yaw))
        if has_drift := self.correction != ORIGIN or shift > _NEGLIGIBLE:
            view = view.placed_at(pose)
        seen_through = clear_seen_through(frame, cells, view, weight)
        self._watch(surfels, is_known, seen_through, weight)
        if self._doubt > _MOST_DOUBT or _is_elsewhere(surfels, is_known, seen_through, is_in_free_space):
            return None
        is_well_matched = bool(surfels.weights[is_known].sum() >= _WELL_MATCHED)
        self._filter.update(pose, weight * found.information, is_well_matched=is_well_matched)
        self._surfels.update(frame, cells, surfels._replace(weights=weight * surfels.weights))
        self.correction = self._filter.correction if has_drift else ORIGIN
        return view

    def _watch(self, surfels: Surfels, is_known: Mask, seen_through: float, weight: float) -> None:
        """After a sudden break with the map, add up how much of the map the next views see through.

        One view from another place is often not clearly so. Once it is mapped, the views after it match it.
        """
        total, known = surfels.weights.sum(), surfels.weights[is_known].sum()
        if self._was_steady and known < _LOST_MATCHED * total:
            self._probation = _PROBATION
        self._was_steady = bool(known >= _STEADY * total)
        excess = weight * min(1.0, total / _LEAST_EVIDENCE) * (seen_through - _USUALLY_SEEN_THROUGH)
        self._doubt = max(0.0, self._doubt + excess) if self._probation > 0 else 0.0
        self._probation -= weight


def _is_elsewhere(surfels: Surfels, is_known: Mask, seen_through: float, is_in_free_space: FreeSpace) -> bool:
    """Whether little of the view is on the map, and it also contradicts the map.

    Someone who stands before the camera hides the map, but is narrow, and makes no wall transparent.
    """
    total = surfels.weights.sum()
    if surfels.weights[is_known].sum() > _LOST_MATCHED * total or total < _LEAST_EVIDENCE:
        return False
    intruding = surfels.weights[is_in_free_space(surfels.points)].sum()
    is_wide = intruding > _WIDER_THAN_PEOPLE or seen_through > _LOST_CONTRADICTED / 2
    return bool(seen_through + is_wide * intruding / total > _LOST_CONTRADICTED)
