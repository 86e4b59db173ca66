"""What is known of the floor in each cell: that it is there, that it is missing, or nothing.

- What reads below the floor is a drop, unless it is a reflection, or a view has shown floor there.
- So is a hole in the depth where floor should be. It may be a stairwell, or something black.
- Many floors give no depth, or a false one, at a grazing angle. So a drop that was seen only from afar is unconfirmed,
  and a view of the floor there overrules it at once.
- A drop whose edge was not in view may go on over the floor that has not been seen.
"""

import math

import cv2
import numpy as np

from objnav.core.compiled import Flags, Image, OutFlags, OutStrengths, compiled
from objnav.core.geometry import Array, Mask
from objnav.core.nearest import nearest
from objnav.mapping.floor_trace import FloorTrace
from objnav.mapping.grid import GridFrame
from objnav.mapping.patch import FULL_STRENGTH, Patch
from objnav.mapping.reflections import judge_gaps
from objnav.sensors.view import View

_UNCONFIRMED = FULL_STRENGTH
"""The greatest strength of a drop that has not been seen from near, and of a floor."""
_MAX_STRENGTH = 3 * FULL_STRENGTH
_DISPROOF = 3  # views that agree with a reflection which are outweighed by one that does not
_MAX_GLOSS = 6 * FULL_STRENGTH
_MIN_POINTS = 2
_LEAST_CELLS = 16  # of a sure drop that vouches for the doubtful cells beside it
_NEAR_ANGLE = math.radians(8)
"""Rays within this angle of the image's lower edge are the best view of the floor that the robot can get."""
_LEAST_NEAR_RANGE = 1.2  # m, which leaves room to stop
_SQUARE = np.ones((3, 3), np.uint8)


def near_range(view: View) -> float:
    """The distance within which a drop is confirmed."""
    angle = max(view.steepest_ray - _NEAR_ANGLE, 0.01)
    return max(float(view.origin[2]) / math.tan(angle), _LEAST_NEAR_RANGE)


def mark_floor(patch: Patch, trace: FloorTrace, view: View) -> None:
    """Count one view's evidence into the patch's `drop`, `gloss` and `no_depth`."""
    reflects = disproved = np.zeros(patch.frame.shape, bool)
    if len(trace.gap_rays):
        reflects, disproved = judge_gaps(view, trace, patch.frame)
        reflects |= _joins_gloss(trace.gap > 0, patch.gloss, disproved)
    x, y = view.origin[:2] - patch.frame.origin
    layers, votes = (patch.drop, patch.gloss, patch.no_depth), (trace.floor, trace.gap, trace.hole, reflects, disproved)
    _count(*layers, *votes, x, y, near_range(view), patch.frame.resolution, patch.gain)


def _joins_gloss(gaps: Mask, gloss: Array, disproved: Mask) -> Mask:
    """The `gaps` that touch known gloss, where no view has disproved a reflection. Not every part shows a proof."""
    count, parts = _parts(gaps)
    is_doubted = np.bincount(parts[gaps & (disproved | (gloss < 0))], minlength=count) > 0
    is_glossy = np.bincount(parts[gloss >= FULL_STRENGTH], minlength=count) > 0
    return gaps & (is_glossy & ~is_doubted).take(parts)


def sure_drops(drop: Array) -> Mask:
    """The cells of the drops of which a large part has been seen from near."""
    count, parts = _parts(drop > 0)
    return (drop > 0) & (np.bincount(parts[drop > _UNCONFIRMED], minlength=count) >= _LEAST_CELLS).take(parts)


def unconfirmed(drop: Array, sure: Mask) -> Mask:
    return (drop > 0) & (drop <= _UNCONFIRMED) & ~sure


def with_rim(cells: Mask) -> Mask:
    """The cells, and two more all round them."""
    return cv2.dilate(cells.view(np.uint8), _SQUARE, iterations=2).view(bool)


def hidden_part(frame: GridFrame, drops: Mask, unseen: Mask, floor: Mask, gloss: Mask, reach: float) -> Mask:
    """The `unseen` cells that `drops` may cover too: those within `reach` metres, in a straight line over unseen cells.

    An opening that is convex as far as it has been seen is taken to be convex. The rim of the `floor` is left out, so
    that the robot can go back the way it came, unless it looks like `gloss`.
    """
    edges = drops & cv2.dilate(unseen.view(np.uint8), _SQUARE).view(bool)
    hidden, barrier = unseen & (gloss | ~with_rim(floor)), ~(unseen | drops)
    sure_floor = cv2.erode(floor.view(np.uint8), _SQUARE).view(bool)
    places, parts = frame.points(hidden), _parts(drops)[1]
    is_covered = np.zeros(len(places), bool)
    for part in np.unique(parts[edges]):
        open_edge = frame.points(edges & (parts == part))
        closest = nearest(open_edge, places, reach)[1]
        near = np.flatnonzero(closest >= 0)
        near = near[~frame.crosses(barrier, places[near], open_edge[closest[near]])]
        for corner in _convex_corners(frame, drops & (parts == part), sure_floor):
            near = near[~frame.crosses(sure_floor, corner[None], places[near])]
        is_covered[near] = True
    hidden[hidden] = is_covered
    return hidden


def _parts(cells: Mask) -> tuple[int, Array]:
    """The number of connected parts, the background included, and their labels. Parts join across one cell."""
    return cv2.connectedComponents(cv2.dilate(cells.view(np.uint8), np.ones((2, 2), np.uint8)))


def _convex_corners(frame: GridFrame, opening: Mask, floor: Mask) -> Array:
    """[N, 2] the corners of the opening's convex hull; none if there is `floor` within that."""
    hull = cv2.approxPolyDP(cv2.convexHull(cv2.findNonZero(opening.view(np.uint8))), 1.0, True)
    inside = cv2.fillConvexPoly(np.zeros(frame.shape, np.uint8), hull, 1).view(bool)
    return np.empty((0, 2)) if (inside & floor).any() else frame.centres(hull[:, 0, ::-1])


@compiled
def _count(
    drop: OutStrengths, gloss: OutStrengths, no_depth: OutFlags,
    floor: Image, gap: Image, hole: Image, reflects: Flags, disproved: Flags,
    x: float, y: float, near: float, resolution: float, gain: int,
) -> None:  # fmt: skip
    for row in range(drop.shape[0]):
        for column in range(drop.shape[1]):
            present, is_gap = floor[row, column], gap[row, column] >= hole[row, column]
            missing = max(gap[row, column], hole[row, column])
            if present <= missing and missing < _MIN_POINTS:
                continue
            strength, shine = int(drop[row, column]), int(gloss[row, column])
            distance = math.hypot((column + 0.5) * resolution - x, (row + 0.5) * resolution - y)
            if present > missing:
                if strength <= _UNCONFIRMED or no_depth[row, column]:  # any reading outweighs the lack of one
                    strength, shine = min(strength, 0) - gain, max(shine, 0)
                elif distance < 2 * near:  # from further away, a small step passes for floor
                    strength -= gain
            else:
                is_disproved = is_gap and disproved[row, column]
                shine += gain * (is_gap and reflects[row, column]) - _DISPROOF * gain * is_disproved
                if shine > 0 and not (is_disproved and distance < near):
                    strength = min(strength, 0)
                elif distance < near and (strength >= 0 or is_disproved):
                    strength = max(strength, _UNCONFIRMED) + gain
                elif strength < _UNCONFIRMED and (strength >= 0 or distance < (near if is_gap else 2 * near)):
                    strength = min(strength + gain, _UNCONFIRMED)
                no_depth[row, column] = not is_gap
            drop[row, column] = min(max(strength, -_UNCONFIRMED), _MAX_STRENGTH)
            gloss[row, column] = min(max(shine, -_MAX_GLOSS), _MAX_GLOSS)
