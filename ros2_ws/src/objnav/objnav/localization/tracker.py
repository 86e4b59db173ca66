"""Corrects the odometry's drift, view by view: an extended Kalman filter whose measurement is a match with the map."""

from collections.abc import Callable

import numpy as np

from objnav.core.geometry import ORIGIN, Array, Mask, Pose, wrap
from objnav.localization.matching import match
from objnav.localization.surfel_map import SurfelMap, clear_seen_through
from objnav.localization.surfels import Surfels, surfels_of
from objnav.sensors.view import View

_DRIFT_PER_METRE = (0.1, 0.06)  # m and rad of deviation after a metre; generous, so that slipping wheels are followed
_DRIFT_PER_RADIAN = (0.06, 0.06)
_LEAST_DRIFT = (0.005, 0.003)  # m and rad, for each view
_MOST_DEVIATION = np.array([0.4, 0.4, 0.2])
_LEVER = 3.0  # m; an error in heading counts as the shift that it gives to things this far away
_SEARCH_RADIUS = (0.25, 0.6)  # m
_NEGLIGIBLE = 0.04
"""Until a correction shifts the view by this many metres, the odometry is taken to be right."""
_MATCHED = 0.08  # m from the map within which a surfel is known
_LOST_SEEN_THROUGH = 0.6  # share of the surfels in view that depth sees past
_LOST_MATCHED = 0.3  # share of the view's surfels that are known, below which the view may be of another place
_LEAST_EVIDENCE = 4.0  # weight of the view's surfels that such a judgement needs
_WIDER_THAN_PEOPLE = 12.0  # weight of surfels in free space that no passer-by explains

FreeSpace = Callable[[Array], Mask]
"""Tells which of the points [N, 2] the map has in the open."""


class Tracker:
    def __init__(self, surfels: SurfelMap, correction: Pose = ORIGIN, *, has_drift: bool = False) -> None:
        self._surfels = surfels
        self.correction = correction
        """The pose of the odometry's frame on the map."""
        self._has_drift = has_drift
        self._covariance: Array = np.zeros((3, 3))
        self._last: Pose | None = None

    def follow(self, view: View, odometry: Pose, weight: float, is_in_free_space: FreeSpace) -> View | None:
        """Match a view, which stands where the present correction puts it, and add it to the surfels.

        Gives the view at its corrected pose, or None if it is clearly not of this place.
        """
        self._predict(odometry)
        surfels, centre = surfels_of(view), view.base.position
        frame, cells = self._surfels.window(centre, view.max_range + _SEARCH_RADIUS[1])
        deviations = np.sqrt(np.diag(self._covariance))
        radius = float(np.clip(3 * (deviations[:2].max() + _LEVER * deviations[2]), *_SEARCH_RADIUS))
        prior = np.linalg.inv(self._covariance)
        found = match(surfels, frame, cells, centre, prior, radius)
        pose = found.motion.compose(view.base)
        shift = pose.distance_to(view.base) + _LEVER * abs(found.motion.yaw)
        if has_drift := self._has_drift or shift > _NEGLIGIBLE:
            view, surfels = view.placed_at(pose), surfels.moved(found.motion)
        seen_through = clear_seen_through(frame, cells, view, weight)
        if _is_elsewhere(surfels, found.offsets < _MATCHED, seen_through, is_in_free_space):
            return None
        if has_drift:
            self.correction, self._has_drift = found.motion.compose(self.correction), True
        self._covariance = np.linalg.inv(prior + weight * found.information)
        self._surfels.update(frame, cells, surfels._replace(weights=weight * surfels.weights))
        return view

    def _predict(self, odometry: Pose) -> None:
        last, self._last = self._last or odometry, odometry
        distance, angle = odometry.distance_to(last), abs(wrap(odometry.yaw - last.yaw))
        position, heading = (
            least**2 + distance * per_metre**2 + angle * per_radian**2
            for least, per_metre, per_radian in zip(_LEAST_DRIFT, _DRIFT_PER_METRE, _DRIFT_PER_RADIAN, strict=True)
        )
        dx, dy = Pose(0.0, 0.0, self.correction.yaw).to_world(odometry.position - last.position).tolist()
        jacobian = np.array([[1, 0, -dy], [0, 1, dx], [0, 0, 1]])
        covariance = jacobian @ self._covariance @ jacobian.T + np.diag([position, position, heading])
        shrink = np.minimum(_MOST_DEVIATION / np.sqrt(np.diag(covariance)), 1.0)
        self._covariance = covariance * np.outer(shrink, shrink)


def _is_elsewhere(surfels: Surfels, is_known: Mask, seen_through: float, is_in_free_space: FreeSpace) -> bool:
    """Whether little of the view is on the map, and it also contradicts the map.

    Someone who stands before the camera hides the map, but is narrow, and makes no wall transparent.
    """
    total = surfels.weights.sum()
    if surfels.weights[is_known].sum() > _LOST_MATCHED * total or total < _LEAST_EVIDENCE:
        return False
    intruding = surfels.weights[is_in_free_space(surfels.points)].sum()
    return seen_through > _LOST_SEEN_THROUGH or intruding > max(_WIDER_THAN_PEOPLE, _LOST_SEEN_THROUGH * total)
