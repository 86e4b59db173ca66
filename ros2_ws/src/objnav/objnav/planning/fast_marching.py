"""The fast marching method, on scikit-fmm."""

import numpy as np
import skfmm

from objnav.geometry import Array, Mask

_STEPS = np.array([(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1) if row or column])
_LENGTHS = np.hypot(*_STEPS.T)


class TravelTimes:
    """The least cost from `sources` to every cell, given the cost of crossing each; inf where there is no way."""

    def __init__(self, costs: Array, sources: Mask) -> None:
        blocked = ~np.isfinite(costs)
        sources = sources & ~blocked
        self.times: Array = np.where(sources, 0.0, np.inf)
        if sources.any() and not (sources | blocked).all():
            level = np.ma.MaskedArray(np.where(sources, 0.0, 1.0), blocked)
            self.times = np.ma.filled(skfmm.travel_time(level, 1 / np.where(blocked, 1.0, costs), order=1), np.inf)
        self._padded = np.pad(self.times, 1, constant_values=np.inf)

    def descend(self, cell: Array) -> Array:
        """The cells [N, 2] from `cell`, which must be reachable, down the steepest slope to a source."""
        times, width = self._padded.ravel(), self._padded.shape[1]
        steps = _STEPS @ (width, 1)
        path = [(cell[0] + 1) * width + cell[1] + 1]
        while times[path[-1]] > 0:
            path.append(path[-1] + steps[((times[path[-1] + steps] - times[path[-1]]) / _LENGTHS).argmin()])
        return np.column_stack(np.divmod(path, width)) - 1


def fast_marching(costs: Array, start: Array, goal: Mask) -> Array | None:
    times = TravelTimes(costs, goal)
    return times.descend(start) if np.isfinite(times.times[tuple(start)]) else None
