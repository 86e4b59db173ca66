"""Finds where a way leads the robot's body over space that its camera has not seen, and will not see in time."""

from typing import NamedTuple

import cv2
import numpy as np
from scipy.spatial.distance import cdist

from objnav.core.geometry import Array, Mask, wrap
from objnav.mapping.snapshot import MapSnapshot

_LEAST_CELLS = 3
"""Fewer unknown cells are the slivers beside the base that even a wide camera leaves."""
_VIEW_RANGE = 1.5  # m within which a view is relied on to show a cell
_BLIND_ZONE = 0.9  # m within which a thing can be under the camera's view, or too near to measure
_THICKNESS = 0.1  # m of a wall
_SURE_VIEW = 0.9  # share of the field of view, without its ragged edges


class Unseen(NamedTuple):
    step: int
    """The index of the way's point at which the robot has come to overlap unseen space."""
    place: Array


def first_unseen(
    snapshot: MapSnapshot, radius: float, way: Array, views: Array, headings: Array | None = None
) -> Unseen | None:
    """The first unseen space within `radius` of the points `way` [N, 2].

    `views` [M, 3] are x, y and heading of a camera that has looked or is about to: what it leaves unknown, another
    look will not show. With `headings` [N], the camera also looks that way from each point as the robot passes it.
    """
    near = snapshot.cropped(snapshot.frame.part(way, radius + 2 * _THICKNESS))
    cells, is_behind = near.frame.points(~near.known), _behind_faces(near)[~near.known]
    # The rest of a wall may fill its cells to their edges, and the wall hides it until the robot is beside it.
    touches = cdist(cells, way) < radius + is_behind[:, None] * near.frame.resolution / 2
    is_touched = touches.any(axis=1)
    cells, is_behind, steps = cells[is_touched], is_behind[is_touched], touches.argmax(axis=1)[is_touched]
    is_shown = in_view(cells, views, snapshot.field_of_view).any(axis=1)
    if headings is not None:
        passing = in_view(cells, np.column_stack([way, headings]), snapshot.field_of_view)
        is_shown |= ~is_behind & (passing & (np.arange(len(way)) < steps[:, None])).any(axis=1)
    order = np.flatnonzero(~is_shown)[steps[~is_shown].argsort(kind="stable")]
    enough = order[is_behind[order] | (np.arange(len(order)) >= _LEAST_CELLS - 1)]
    if not len(enough):
        return None
    return Unseen(int(steps[enough[0]]), cells[enough[0] if is_behind[enough[0]] else order[0]])


def hidden_places(snapshot: MapSnapshot, views: Array) -> Array:
    """[N, 2] places near the robot that are unknown although `views` [M, 3] faced them with nothing in between.

    Something is there that is too near to measure, or whose top runs on under the lower edge of the image.
    """
    position = snapshot.pose.position
    near = snapshot.cropped(snapshot.frame.part(position[None], _BLIND_ZONE))
    places = near.frame.points(without_slivers(~near.known))
    places = places[~near.frame.crosses(near.obstacles, position[None], places)]
    if not len(places):
        return places
    views = views[np.hypot(*(views[:, :2] - position).T) < _BLIND_ZONE / 2]
    return places[in_view(places, views, _SURE_VIEW * snapshot.field_of_view, _BLIND_ZONE).any(axis=1)]


def hidden_thickness(snapshot: MapSnapshot) -> Array:
    """[N, 2] unknown places near the robot just behind an obstacle's face, such as the rest of a door frame."""
    near = snapshot.cropped(snapshot.frame.part(snapshot.pose.position[None], _VIEW_RANGE))
    return near.frame.points(_behind_faces(near))


def _behind_faces(snapshot: MapSnapshot) -> Mask:
    side = 2 * round(_THICKNESS / snapshot.frame.resolution) + 1
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side))
    return cv2.dilate(snapshot.obstacles.view(np.uint8), disc).view(bool) & without_slivers(~snapshot.known)


def without_slivers(cells: Mask) -> Mask:
    """The cells that are part of a block of at least two by two."""
    block = np.ones((2, 2), np.uint8)
    return cv2.dilate(cv2.erode(cells.view(np.uint8), block, anchor=(0, 0)), block, anchor=(1, 1)).view(bool)


def in_view(points: Array, views: Array, field_of_view: float, reach: float = _VIEW_RANGE) -> Array:
    """[N, M] whether each point lies in the sector that each view covers, whatever stands between them."""
    dx, dy = points[:, :1] - views[:, 0], points[:, 1:] - views[:, 1]
    return (np.abs(wrap(np.arctan2(dy, dx) - views[:, 2])) < field_of_view / 2) & (np.hypot(dx, dy) < reach)
