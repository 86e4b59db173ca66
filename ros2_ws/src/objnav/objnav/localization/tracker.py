"""Corrects the odometry's drift by matching each view with the map, and notices when the robot is somewhere else."""

from objnav.core.geometry import ORIGIN, Pose, wrap
from objnav.localization.carrying import CarryCheck, Fit, FreeSpace
from objnav.localization.matching import MATCHED, match
from objnav.localization.pose_filter import LEVER, PoseFilter
from objnav.localization.surfel_map import SurfelMap, clear_seen_through
from objnav.localization.surfels import surfels_of
from objnav.sensors.view import View

_SEARCH_RADIUS = (0.25, 0.6)  # m
_NEGLIGIBLE = 0.04
"""Until a correction shifts the view by this many metres, the odometry is taken to be right."""
_WELL_MATCHED = 8.0  # weight of known surfels from which a view shows the odometry's error


class Tracker:
    def __init__(self, surfels: SurfelMap, correction: Pose = ORIGIN) -> None:
        self._surfels, self._filter = surfels, PoseFilter(correction)
        self.correction = correction
        """The pose of the odometry's frame on the map."""
        self._carry_check = CarryCheck(surfels)

    def extrapolate(self, odometry: Pose) -> None:
        """Bring the correction up to a new reading by the learned errors alone, for a view that is not matched."""
        if self.correction != ORIGIN:
            self.correction = self._filter.expected(odometry).compose(odometry.inverse())

    def follow(self, view: View, odometry: Pose, weight: float, is_in_free_space: FreeSpace) -> View | None:
        """Match a view, which stands where the present correction puts it, and add it to the surfels.

        Gives the view at its corrected pose, or None if it is clearly not of this place.
        """
        predicted = self._filter.predict(odometry)
        surfels = surfels_of(view).moved(predicted.compose(view.base.inverse()))
        frame, cells = self._surfels.window(predicted.position, view.max_range + _SEARCH_RADIUS[1])
        radius = min(max(3 * self._filter.deviation, _SEARCH_RADIUS[0]), _SEARCH_RADIUS[1])
        found = match(surfels, frame, cells, predicted.position, self._filter.prior, radius)
        pose, surfels = found.motion.compose(predicted), surfels.moved(found.motion)
        shift = pose.distance_to(view.base) + LEVER * abs(wrap(pose.yaw - view.base.yaw))
        if has_drift := self.correction != ORIGIN or shift > _NEGLIGIBLE:
            view = view.placed_at(pose)
        known = float(surfels.weights[found.offsets < MATCHED].sum())
        fit = Fit(surfels, known, clear_seen_through(frame, cells, view, weight))
        if self._carry_check.is_carried(view, odometry, fit, weight, is_in_free_space):
            return None
        self._filter.update(pose, weight * found.information, is_well_matched=known >= _WELL_MATCHED)
        self._surfels.update(frame, cells, surfels._replace(weights=weight * surfels.weights))
        self.correction = self._filter.correction if has_drift else ORIGIN
        return view
