"""Notices that the robot has been carried: its views do not fit the place where the odometry has it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from objnav.core.geometry import Array, Mask, Pose, wrap
from objnav.localization.matching import known_among
from objnav.localization.surfel_map import SurfelMap, clear_seen_through
from objnav.localization.surfels import Surfels
from objnav.mapping.grid import GridFrame
from objnav.sensors.view import View

_LOST_CONTRADICTED = 0.6
"""The share of the map's surfels in view that depth sees past, plus that of the view's which stand in the open."""
_LOST_MATCHED = 0.3  # share of the view's surfels that are known, below which the view may be of another place
_LEAST_EVIDENCE = 4.0  # weight of the view's surfels that such a judgement needs
_WIDER_THAN_PEOPLE = 12.0  # weight of surfels in free space that no passer-by explains
_STEADY = 0.5  # share of known surfels from which a view continues the map
_PROBATION = 6.0  # actions for which views are watched more closely after one that does not
_USUALLY_SEEN_THROUGH = 0.15  # share of the map's surfels in view, which noise and passers-by explain
_MOST_DOUBT = 0.3  # sum over those actions of the share beyond that
_STILL = 0.03  # m and rad within which the odometry stands
_SAME_RANGE = (0.1, 0.05)  # m, and m for each metre, within which a pixel is unchanged
_LEAST_PIXELS = 0.1  # share of the image that two views must have readings for to be compared
_BREAK = 0.5  # share of the pixels that must change while the base stands
_BOTH_WAYS = 0.12
"""The share that must get nearer, and also further. Someone who comes or goes changes the image only one way."""
_LOOK = 3.0  # actions after a break by which the robot must have seen something that it knew before

FreeSpace = Callable[[Array], Mask]
"""Tells which of the points [N, 2] the map has in the open."""


class Fit(NamedTuple):
    """How well a view fits the map."""

    surfels: Surfels
    known: float
    """The weight of those of the view's surfels that are on the map."""
    seen_through: float
    """The share of the map's surfels in view that depth sees past."""

    @property
    def total(self) -> float:
        return float(self.surfels.weights.sum())

    @property
    def doubt(self) -> float:
        return min(1.0, self.total / _LEAST_EVIDENCE) * (self.seen_through - _USUALLY_SEEN_THROUGH)


class _Moment(NamedTuple):
    view: View
    odometry: Pose

    def change_to(self, later: "_Moment") -> tuple[float, float] | None:
        """The shares of the upright surfaces that are nearer and further later on; None if that cannot be told."""
        (before, _), (after, pose) = self, later
        if not self.stands_at(pose) or before.range.shape != after.range.shape:
            return None
        compared = before.valid & after.valid & (before.raised | after.raised)
        if np.count_nonzero(compared) < _LEAST_PIXELS * compared.size:
            return None
        ranges = before.range[compared]
        changes = (after.range[compared] - ranges) / (_SAME_RANGE[0] + _SAME_RANGE[1] * ranges)
        return float(np.mean(changes < -1)), float(np.mean(changes > 1))

    def stands_at(self, odometry: Pose) -> bool:
        return max(self.odometry.distance_to(odometry), abs(wrap(odometry.yaw - self.odometry.yaw))) < _STILL


@dataclass
class _Break:
    """The view has changed while the base stood. The views that follow are judged by the map as it was until then."""

    before: _Moment
    frame: GridFrame
    cells: Array
    actions: float = 0.0
    total: float = 0.0
    known: float = 0.0
    doubt: float = 0.0

    def is_confirmed_by(self, view: View, surfels: Surfels, actions: float) -> bool:
        known = known_among(surfels, self.frame, self.cells)
        fit = Fit(surfels, known, clear_seen_through(self.frame, self.cells, view, actions))
        self.actions, self.doubt = self.actions + actions, max(0.0, self.doubt + actions * fit.doubt)
        self.total, self.known = self.total + actions * fit.total, self.known + actions * known
        return self.doubt > _MOST_DOUBT or (self.actions >= _LOOK and self.known < _LOST_MATCHED * self.total)


class CarryCheck:
    """One view from another place is often not clearly so. Once it is mapped, the views after it match it."""

    def __init__(self, surfels: SurfelMap) -> None:
        self._surfels = surfels
        self._was_steady, self._probation, self._doubt = True, 0.0, 0.0
        self._last: _Moment | None = None
        self._break: _Break | None = None

    def is_carried(self, view: View, odometry: Pose, fit: Fit, weight: float, is_in_free_space: FreeSpace) -> bool:
        """Judge a view, at its matched pose, before it is added to the surfels."""
        return (
            self._has_changed_at_rest(_Moment(view, odometry), fit, weight)
            or self._keeps_seeing_through(fit, weight)
            or _is_elsewhere(fit, is_in_free_space)
        )

    def _has_changed_at_rest(self, now: _Moment, fit: Fit, weight: float) -> bool:
        """Whether the view has changed with the wheels still, and not because someone stepped in front of it."""
        last, self._last = self._last, now
        if last is None:
            return False
        if self._break is None:
            if (change := last.change_to(now)) and sum(change) >= _BREAK:
                self._break = _Break(last, *self._surfels.window(now.view.base.position, 2 * now.view.max_range))
                return min(change) >= _BOTH_WAYS and fit.known < _STEADY * fit.total
            return False
        change = self._break.before.change_to(now)
        if self._break.actions >= _PROBATION or (change and sum(change) < _BREAK / 2):
            self._break = None
            return False
        return not last.stands_at(now.odometry) and self._break.is_confirmed_by(now.view, fit.surfels, weight)

    def _keeps_seeing_through(self, fit: Fit, weight: float) -> bool:
        """After a view that suddenly matches little, add up how much of the map the next ones see through."""
        if self._was_steady and fit.known < _LOST_MATCHED * fit.total:
            self._probation = _PROBATION
        self._was_steady = fit.known >= _STEADY * fit.total
        self._doubt = max(0.0, self._doubt + weight * fit.doubt) if self._probation > 0 else 0.0
        self._probation -= weight
        return self._doubt > _MOST_DOUBT


def _is_elsewhere(fit: Fit, is_in_free_space: FreeSpace) -> bool:
    """Whether little of the view is on the map, and it also contradicts the map.

    Someone who stands before the camera hides the map, but is narrow, and makes no wall transparent.
    """
    if fit.known > _LOST_MATCHED * fit.total or fit.total < _LEAST_EVIDENCE:
        return False
    intruding = fit.surfels.weights[is_in_free_space(fit.surfels.points)].sum()
    is_wide = intruding > _WIDER_THAN_PEOPLE or fit.seen_through > _LOST_CONTRADICTED / 2
    return bool(fit.seen_through + is_wide * intruding / fit.total > _LOST_CONTRADICTED)
