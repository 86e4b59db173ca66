"""The fast marching method, on scikit-fmm."""

import numpy as np
import skfmm

from objnav.geometry import Array, Mask

_STEPS = np.array([(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1) if row or column])
_LENGTHS = np.hypot(*_STEPS.T)


class TravelTimes:
    """The least cost from `sources` to every cell, given the cost of crossing each; inf where there is no way."""

    def __init__(self, costs: Array, sources: Mask, limit: float = 0.0) -> None:
        """With a `limit`, marching ends at that cost."""
        blocked = ~np.isfinite(costs)
        sources = sources & ~blocked
        self.times: Array = np.where(sources, 0.0, np.inf)
        if sources.any() and not (sources | blocked).all():
            level: Array = np.ma.MaskedArray(np.where(sources, 0.0, 1.0), blocked)
            speeds = 1 / np.where(blocked, 1.0, costs)
            self.times = np.ma.filled(skfmm.travel_time(level, speeds, order=1, narrow=limit), np.inf)
        self._padded = np.pad(self.times, 1, constant_values=np.inf)

    def descend(self, cell: Array) -> Array:
        """The cells [N, 2] from `cell`, which must be reachable, down the steepest slope to a source."""
        times, width = self._padded.ravel().data, self._padded.shape[1]
        steps = list(zip((_STEPS @ (width, 1)).tolist(), _LENGTHS.tolist(), strict=True))
        path = [here := int((cell[0] + 1) * width + cell[1] + 1)]
        while (time := times[here]) > 0:
            path.append(here := here + min([((times[here + step] - time) / length, step) for step, length in steps])[1])
        return np.column_stack(np.divmod(path, width)) - 1


def fast_marching(costs: Array, start: Array, goal: Mask) -> Array | None:
    """Most goals are near, so the first try marches only a little further than the straight line."""
    straight = np.linalg.norm(np.argwhere(goal) - start, axis=1).min(initial=np.inf)
    for limit in (2 * straight + 20, 0.0):
        times = TravelTimes(costs, goal, limit)
        if np.isfinite(times.times[tuple(start)]):
            return times.descend(start)
    return None
