"""Tells a glossy floor from a hole in it, by following each ray as the floor would have reflected it.

A reflected ray ends on something that stands in the room, and meets nothing before. One that has gone through the floor
would, reflected, end in the open air or pass through something solid.
"""

import cv2
import numpy as np

from objnav.core.geometry import Array, Mask
from objnav.mapping.grid import GridFrame
from objnav.sensors.view import View, depth_noise

_MOST_RAYS = 600
_STEPS = np.linspace(0, 1, 40)
"""The shares of a reflected ray's length at which it is compared with the depth image."""
_SURFACE = 0.2  # m within which a ray is at a surface
_NEIGHBOURHOOD = 0.55  # m; the side of the square in which the rays are judged together
_LEAST_RAYS = 2
_CEILING_BINS = np.arange(1.8, 4.0, 0.05)  # m
_CEILING_PEAK = 5.0  # times as many points as a band of the walls has
_CEILING_ERROR = (
    0.1  # m, which is less than a floor is thick; so the storey below does not pass for the ceiling's image
)
_CEILING_STRIDE = 4  # samples
_AGREEMENT = 4.0  # rays that must agree with a reflection for each that does not


class Ceiling:
    """The ceiling's height, which is where the high points gather. A tilted camera may only see it in the floor."""

    def __init__(self) -> None:
        self._counts = np.zeros(len(_CEILING_BINS) - 1)

    def add(self, heights: Array) -> None:
        self._counts += np.histogram(heights, _CEILING_BINS)[0]

    def is_at(self, heights: Array) -> Mask:
        peak = int(self._counts.argmax())
        on_walls = self._counts[: max(peak - 1, 0)]
        is_known = len(on_walls) > 0 and self._counts[peak] > _CEILING_PEAK * (on_walls.mean() + 1)
        return is_known & (np.abs(heights - _CEILING_BINS[peak : peak + 2].mean()) < _CEILING_ERROR)


def judge_gaps(view: View, rays: Array, frame: GridFrame, gloss: Mask, ceiling: Ceiling) -> tuple[Mask, Mask]:
    """The cells at which the `FloorTrace.gap_rays` show a reflection, and those at which they disprove it.

    `gloss` are the cells of `frame` that earlier views have shown to reflect.
    """
    rays = rays[:: len(rays) // _MOST_RAYS + 1]
    starts, ends = rays[:, :3], rays[:, 3:] * (1, 1, -1) + rays[:, :3] * (0, 0, 2)
    ceiling.add(np.append(view.z[::_CEILING_STRIDE, ::_CEILING_STRIDE], ends[frame.lookup(gloss, starts), 2]))
    noise = 2 * depth_noise(np.linalg.norm(ends - view.origin, axis=1))
    past = view.seen_past(ends)
    # Where a ray ends above the image, a wall is known by its part at the camera's height.
    lower = view.seen_past(np.minimum(ends, (np.inf, np.inf, view.origin[2])))
    meets = (np.abs(np.where(np.isnan(past), lower, past)) < noise) | ceiling.is_at(ends[:, 2])
    disproves = (view.seen_past(ends, cautious=True) > noise) | _passes_through(view, starts, ends)

    def around(chosen: Mask) -> Array:
        counts, cells = np.zeros(frame.shape, np.float32), frame.cells(starts[chosen])
        np.add.at(counts, tuple(cells[frame.holds(cells)].T), 1)
        return cv2.boxFilter(counts, -1, (round(_NEIGHBOURHOOD / frame.resolution) | 1,) * 2, normalize=False)

    agreeing, disproving = around(meets & ~disproves), around(disproves)
    is_reflection = agreeing >= _AGREEMENT * disproving
    return is_reflection & (agreeing >= _LEAST_RAYS), ~is_reflection & (disproving >= _LEAST_RAYS)


def _passes_through(view: View, starts: Array, ends: Array) -> Mask:
    """Whether each line goes in at the front of a surface, and on well behind it."""
    points = starts[:, None] + _STEPS[:, None] * (ends - starts)[:, None]
    past = view.seen_past(points.reshape(-1, 3)).reshape(len(starts), len(_STEPS))
    before, after = past[:, :-1], past[:, 1:]
    enters = (before > 0) & (after <= 0) & (before - after < _SURFACE)
    return np.asarray((np.logical_or.accumulate(enters, axis=1) & (after < -2 * _SURFACE)).any(axis=1))
