"""Tells a glossy floor from a hole in it, by following each ray as the floor would have reflected it.

A reflected ray ends on something that stands in the room, and meets nothing before. One that has gone through the floor
would, reflected, end in the open air or pass through something solid. A hole also shows the floor's thickness at its
far side.
"""

import cv2
import numpy as np

from objnav.core.geometry import Array, Mask
from objnav.mapping.floor_trace import FloorTrace
from objnav.mapping.grid import GridFrame
from objnav.sensors.view import View, depth_noise

_MOST_RAYS = 600
_STEPS = np.linspace(0, 1, 40)
"""The shares of a reflected ray's length at which it is compared with the depth image."""
_SURFACE = 0.2  # m within which a ray is at a surface
_NEIGHBOURHOOD = 0.55  # m; the side of the square in which the rays are judged together
_LEAST_RAYS = 2
_LEAST_RIM = 0.15  # m of its length; the corner of a rug can show less
_HIGHEST = 2.1
"""Metres. The mirror image of a ceiling lies about where the floor of the storey below does, so it proves nothing."""
_AGREEMENT = 4.0  # rays that must agree with a reflection for each that does not


def judge_gaps(view: View, trace: FloorTrace, frame: GridFrame) -> tuple[Mask, Mask]:
    """The cells of `frame` at which the view's gaps are a reflection, and those at which it disproves that."""
    every = len(trace.gap_rays) // _MOST_RAYS + 1
    rays = trace.gap_rays[::every]
    starts, ends = rays[:, :3], rays[:, 3:] * (1, 1, -1) + rays[:, :3] * (0, 0, 2)
    noise = 2 * depth_noise(np.linalg.norm(ends - view.origin, axis=1))
    # A wall is known by its part at the camera's height, even if the ray ends above the image.
    meets = np.abs(view.seen_past(np.minimum(ends, (np.inf, np.inf, view.origin[2])))) < noise
    meets |= (np.abs(view.seen_past(ends)) < noise) & (ends[:, 2] < _HIGHEST)
    disproves = (view.seen_past(ends, cautious=True) > noise) | _passes_through(view, starts, ends)
    disproves &= trace.is_inner_ray[::every]

    def around(places: Array, weights: Array | float = 1.0) -> Array:
        counts, cells = np.zeros(frame.shape, np.float32), frame.cells(places)
        inside = frame.holds(cells)
        np.add.at(counts, tuple(cells[inside].T), np.broadcast_to(weights, len(cells))[inside])
        return cv2.boxFilter(counts, -1, (round(_NEIGHBOURHOOD / frame.resolution) | 1,) * 2, normalize=False)

    agreeing, disproving = around(starts[meets & ~disproves]), around(starts[disproves])
    widths = np.linalg.norm(trace.rims[:, 1] - view.origin[:2], axis=1) * view.stride / view.camera.fx
    has_rim = np.maximum(around(trace.rims[:, 0], widths), around(trace.rims[:, 1], widths)) >= _LEAST_RIM
    is_reflection = (agreeing >= _AGREEMENT * disproving) & ~has_rim
    return is_reflection & (agreeing >= _LEAST_RAYS), has_rim | (~is_reflection & (disproving >= _LEAST_RAYS))


def _passes_through(view: View, starts: Array, ends: Array) -> Mask:
    """Whether each line goes in at the front of a surface, and on well behind it."""
    points = starts[:, None] + _STEPS[:, None] * (ends - starts)[:, None]
    past = view.seen_past(points.reshape(-1, 3)).reshape(len(starts), len(_STEPS))
    before, after = past[:, :-1], past[:, 1:]
    enters = (before > 0) & (after <= 0) & (before - after < _SURFACE)
    return np.asarray((np.logical_or.accumulate(enters, axis=1) & (after < -2 * _SURFACE)).any(axis=1))
