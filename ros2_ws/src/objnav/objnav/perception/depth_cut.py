"""Cuts a box or a loose mask down to the object, so that it takes in neither the floor below nor the wall behind."""

from dataclasses import replace

import cv2
import numpy as np

from objnav.core.geometry import Array, Mask, read_only
from objnav.perception.decoders import box_mask
from objnav.perception.detection import Detection
from objnav.perception.surfaces import CELL
from objnav.sensors.view import View

_SIDE = 0.15  # share of the box's width that counts as its side
_OVERHANG = 0.15  # m; points at the sides that are this much nearer than the middle are dropped
_WALL_STRIP = 0.06
"""Share of the image's height, above the box, in which to look for what stands behind the object."""


def cut(detection: Detection, view: View, shape: tuple[int, ...]) -> Detection:
    """The detection with a mask of `shape` that holds only the object's body. It is empty if that is out of range."""
    region = view.sample(box_mask(detection.box, shape) if detection.mask is None else detection.mask)
    weights = _centrality(detection.box, view)
    body = region & view.raised
    # When the middle of the box has no usable depth, what is left is foreground and not the object.
    if weights[body].sum() <= 0.2 * weights[region].sum():
        unread = region & view.unread  # something black, which mapping places by what it stands on
        return _with_mask(detection, unread & (weights[unread].sum() > weights[region].sum() / 2), view, shape)

    x0, y0, x1, _ = detection.box
    above = view.sample(box_mask((x0, y0 - _WALL_STRIP * shape[0], x1, y0 - 0.01 * shape[0]), shape)) & view.raised
    columns, rows, size = _cells(view, body | above)
    wall = _footprint(columns[above], rows[above], size)
    free_standing = body & (wall[rows, columns] == 0)
    # A TV or a picture is as flat as its wall: there the box itself is the best outline.
    if weights[free_standing].sum() > 0.15 * weights[body].sum():
        body = free_standing

    _, parts = cv2.connectedComponents(_footprint(columns[body], rows[body], size, reach=2))
    part = parts[rows, columns]
    # The far side of a chair's open back or of a plant is background; of two parts that fill the middle, take the near.
    votes = np.bincount(part[body], weights[body] / view.range[body].clip(0.3))
    body &= part == votes.argmax()
    # A neighbour that touches the object reaches into the side of its box, and would make it seem nearer.
    inner = body & view.sample(box_mask((x0 + _SIDE * (x1 - x0), 0, x1 - _SIDE * (x1 - x0), shape[0]), shape))
    if inner.any():
        body &= view.range > view.range[inner].min() - _OVERHANG
    return _with_mask(detection, body, view, shape)


def _with_mask(detection: Detection, samples: Mask, view: View, shape: tuple[int, ...]) -> Detection:
    mask = samples.repeat(view.stride, axis=0).repeat(view.stride, axis=1)[: shape[0], : shape[1]]
    return replace(detection, mask=read_only(mask))


def _centrality(box: tuple[float, ...], view: View) -> Array:
    """A weight for each sample: 1 in the middle of the box, falling towards its edges."""
    rows, columns = (np.arange(size) * view.stride for size in view.z.shape)
    across = (columns - (box[0] + box[2]) / 2) / max(box[2] - box[0], 1.0)
    down = (rows - (box[1] + box[3]) / 2) / max(box[3] - box[1], 1.0)
    return np.outer(np.exp(-6 * down**2), np.exp(-6 * across**2))


def _cells(view: View, selected: Mask) -> tuple[Array, Array, tuple[int, int]]:
    """Each sample's cell in a bird's-eye grid that just holds the selected ones, and that grid's shape."""
    columns, rows = (
        np.where(selected, (offset - offset[selected].min()) / CELL, 0).astype(np.intp) for offset in (view.dx, view.dy)
    )
    return columns, rows, (int(rows.max()) + 1, int(columns.max()) + 1)


def _footprint(columns: Array, rows: Array, size: tuple[int, int], reach: int = 1) -> Array:
    grid = np.zeros(size, np.uint8)
    grid[rows, columns] = 1
    return cv2.dilate(grid, np.ones((2 * reach + 1, 2 * reach + 1), np.uint8))
