"""Proposes objects that no detector knows: what stands on the floor, lies on a surface, or is flat on a wall."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from objnav.core.geometry import Array, Mask
from objnav.perception.detection import Detection
from objnav.perception.surfaces import CELL, Surfaces
from objnav.sensors.view import View

STANDING = "standing"
RESTING = "resting"
FLAT = "flat"
KINDS = (STANDING, RESTING, FLAT)
"""One of these stands in a proposal's `category`."""

_LEAST_SHARE = 0.0005  # of the image's samples that a proposal needs
_MOST_PROPOSALS = 24
_SAME_THING = 0.5  # IoU from which a proposal repeats a detection
_LEAST_STANDING = 0.15  # m of height and of width
_LONGEST_STANDING = 3.5  # m
_LEAST_SUPPORT = 0.25  # m; the length of the smallest surface that things lie on
_SUPPORT_RIM = 3  # cells by which a surface is widened, as things hide it and overhang
_SUPPORT_GAP = 5  # cells; a top that is seen at a grazing angle has gaps between its rows of samples
_MOST_SUPPORT_HEIGHTS = 3
_HEIGHT_BIN = 0.015  # m
_TILT_PRIOR = 0.003  # m²; keeps a narrow surface level
_ROWS_BELOW = 8
_ABOVE_SUPPORT = (0.015, 0.9)  # m
_RESTING_GAP = 0.08  # m above the surface at which a thing's lowest point may be seen
_RESTING_SIZE = (0.035, 1.3)  # m
_COLOUR_EDGE = 14  # difference between neighbouring samples, out of 255
_PLAIN_AREA = 0.004
"""The share of the image from which an evenly coloured region is a wall, a door or a board, and not a detail."""
_FLAT_SIZE = (0.1, 2.2)  # m
_PANEL_WIDTH = (0.4, 1.4)  # m, of a door or a board
_WALL_ROUND = 0.7
"""The share of a flat thing's rim that is wall. With less, it is a piece of wall that is seen through a gap."""
_SLIVER = 0.4  # width over height below which a box counts as that wide; the edge of a door frame is no object
_FLAT_FILL = 0.5  # share of its box that a flat thing fills


def propose(surfaces: Surfaces, rgb: Array, detections: Sequence[Detection]) -> list[Detection]:
    """The proposals that repeat none of the detections, the largest first."""
    view = surfaces.view
    detected = [view.sample(found.mask) for found in detections if found.mask is not None]
    rest = surfaces.furniture & ~_grown(np.logical_or.reduce([np.zeros_like(view.raised), *detected]), 1)
    kinds = {STANDING: _standing(surfaces, rest), RESTING: _resting(surfaces), FLAT: _flat(surfaces, rgb)}
    found = [
        (np.count_nonzero(mask), kind, mask)
        for kind, masks in kinds.items()
        for mask in masks
        if not any(_overlap(mask, other) > _SAME_THING for other in detected)
    ]
    found.sort(key=lambda each: -each[0])
    return [_proposal(kind, mask, view.stride, rgb.shape) for _, kind, mask in found[:_MOST_PROPOSALS]]


def _standing(surfaces: Surfaces, selected: Mask) -> Iterator[Mask]:
    for part in _groups(surfaces, selected):
        width, height = _size(surfaces, part)
        if min(width, height) >= _LEAST_STANDING and width <= _LONGEST_STANDING:
            yield part


def _resting(surfaces: Surfaces) -> Iterator[Mask]:
    """For each level surface, the separate things just above it."""
    view, taken = surfaces.view, np.zeros_like(surfaces.level)
    for top in _supports(surfaces):
        grid = surfaces.plan(top)
        cv2.fillConvexPoly(grid, cv2.convexHull(cv2.findNonZero(grid)), 1)
        is_over = _grown(grid.view(bool), _SUPPORT_RIM).take(surfaces.cells)
        heights = _heights_above(view, top)
        least = _ABOVE_SUPPORT[0] + 2 * float(heights[top].std())
        above = surfaces.furniture & is_over & ~taken & (heights > least) & (heights < _ABOVE_SUPPORT[1])
        if np.count_nonzero(above) < _LEAST_SHARE * above.size:
            continue
        for part in _groups(surfaces, above, reach=0):
            is_on_it = heights[part].min() < least + _RESTING_GAP and not _goes_on_down(view, part, heights)
            if is_on_it and _RESTING_SIZE[0] <= min(size := _size(surfaces, part)) <= max(size) <= _RESTING_SIZE[1]:
                taken |= part
                yield part


def _supports(surfaces: Surfaces) -> Iterator[Mask]:
    """The level surfaces, by the peaks among the heights of the level samples, the largest first."""
    level, z = surfaces.level, surfaces.view.z
    for _ in range(_MOST_SUPPORT_HEIGHTS):
        counts = np.convolve(np.bincount((z[level] / _HEIGHT_BIN).astype(int), minlength=3), np.ones(3), "same")
        if counts.max() < 2 * _LEAST_SHARE * z.size:
            return
        offsets = np.abs(z - _HEIGHT_BIN * (float(counts.argmax()) + 0.5))
        tops = _groups(surfaces, level & (offsets < 2 * _HEIGHT_BIN), reach=_SUPPORT_GAP)
        yield from (top for top in tops if _size(surfaces, top)[0] >= _LEAST_SUPPORT)
        level = level & (offsets > 6 * _HEIGHT_BIN)


def _heights_above(view: View, top: Mask) -> Array:
    """Each sample's height above the plane of a surface, which an error in the camera's pose may have tilted."""
    points = np.column_stack([values[top] for values in (view.dx, view.dy, view.z)])
    x, y, z = middle = points.mean(axis=0)
    spread = np.cov(points - middle, rowvar=False)
    along_x, along_y = np.linalg.solve(spread[:2, :2] + _TILT_PRIOR * np.eye(2), spread[:2, 2]).tolist()
    return view.z - z - along_x * (view.dx - x) - along_y * (view.dy - y)


def _goes_on_down(view: View, part: Mask, heights: Array) -> bool:
    """Whether the part is the upper half of something that stands beside the surface."""
    rows, columns = np.nonzero(part[:-_ROWS_BELOW] & ~part[1 : 1 - _ROWS_BELOW] & ~part[_ROWS_BELOW:])
    below = rows + _ROWS_BELOW, columns
    goes_on = (heights[below] < -_ABOVE_SUPPORT[0]) & (np.abs(view.range[below] - view.range[rows, columns]) < CELL)
    return 2 * int(np.count_nonzero(goes_on)) > len(rows)


def _flat(surfaces: Surfaces, rgb: Array) -> Iterator[Mask]:
    """What stands out from a wall by its colour: plain panels, and patches of detail."""
    walls, colours = surfaces.walls, cv2.blur(np.ascontiguousarray(surfaces.view.sample(rgb)), (3, 3))
    red, green, blue = cv2.split(cv2.morphologyEx(colours, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)))
    detail, panels = walls.copy(), []
    for region in _regions(walls & (cv2.max(cv2.max(red, green), blue) < _COLOUR_EDGE), _PLAIN_AREA):
        width, height = _size(surfaces, region)
        if region[0].any() or _reaches_a_side(region) or width > _PANEL_WIDTH[1] or height > _FLAT_SIZE[1]:
            detail &= ~region
            if _PANEL_WIDTH[0] <= width <= _PANEL_WIDTH[1] and _PANEL_WIDTH[0] <= height <= _FLAT_SIZE[1]:
                panels.append(region)
    solid = cv2.morphologyEx(detail.view(np.uint8), cv2.MORPH_OPEN, np.ones((7, 7), np.uint8)).view(bool)
    for part in (*(panel for panel in panels if not _reaches_a_side(panel)), *_regions(solid)):
        _, _, columns, rows = cv2.boundingRect(part.view(np.uint8))
        sides = _size(surfaces, part)
        is_compact = np.count_nonzero(part) >= _FLAT_FILL * max(columns, _SLIVER * rows) * rows
        if is_compact and _FLAT_SIZE[0] <= min(sides) <= max(sides) <= _FLAT_SIZE[1]:
            rim = _grown(part, 3) & ~part & surfaces.view.valid
            if np.count_nonzero(rim & walls) >= _WALL_ROUND * np.count_nonzero(rim):
                yield part


def _groups(surfaces: Surfaces, selected: Mask, reach: int = 1) -> Iterator[Mask]:
    """The parts of the selection that are apart from above. Gaps of `reach` cells do not part them."""
    grid = cv2.dilate(surfaces.plan(selected), np.ones((reach + 1, reach + 1), np.uint8))
    yield from _large(cv2.connectedComponents(grid)[1].take(surfaces.cells) * selected, _LEAST_SHARE)


def _regions(selected: Mask, least_share: float = _LEAST_SHARE) -> Iterator[Mask]:
    """The parts of the selection that are apart in the image."""
    yield from _large(cv2.connectedComponents(selected.view(np.uint8), connectivity=4)[1], least_share)


def _large(labels: Array, least_share: float) -> Iterator[Mask]:
    for label in np.flatnonzero(np.bincount(labels.ravel())[1:] >= least_share * labels.size).tolist():
        yield labels == label + 1


def _size(surfaces: Surfaces, part: Mask) -> tuple[float, float]:
    """The part's width from above and its height, in metres."""
    view, samples = surfaces.view, np.flatnonzero(part)
    dx, dy, z = (float(np.ptp(values.take(samples))) for values in (view.dx, view.dy, view.z))
    return max(float(np.hypot(dx, dy)), CELL), z


def _grown(mask: Mask, reach: int) -> Mask:
    return cv2.dilate(mask.view(np.uint8), np.ones((2 * reach + 1, 2 * reach + 1), np.uint8)).view(bool)


def _reaches_a_side(part: Mask) -> bool:
    return bool(part[:, 0].any() or part[:, -1].any())


def _overlap(a: Mask, b: Mask) -> float:
    return np.count_nonzero(a & b) / np.count_nonzero(a | b)


def _proposal(kind: str, samples: Mask, stride: int, shape: tuple[int, ...]) -> Detection:
    x, y, width, height = (float(stride * value) for value in cv2.boundingRect(samples.view(np.uint8)))
    mask = cv2.resize(samples.view(np.uint8), None, fx=stride, fy=stride, interpolation=cv2.INTER_NEAREST)
    return Detection(kind, 1.0, (x, y, x + width, y + height), mask[: shape[0], : shape[1]].view(bool))
