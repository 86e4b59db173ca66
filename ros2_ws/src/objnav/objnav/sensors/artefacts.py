"""Readings that are no surface of the room, and pixels at which a missing reading says nothing."""

from collections import deque
from copy import copy

import cv2
import numpy as np

from objnav.core.compiled import Flags, Image, Table, compiled
from objnav.core.config import RobotConfig
from objnav.core.geometry import Array, Mask, Pose
from objnav.sensors.view import View, depth_noise

_BODY_MARGIN = 0.04  # m beyond the robot's radius within which a point is on its own body
_BODY_RIM = np.ones((5, 5), np.uint8)  # the samples round the body, in which it mixes with what is behind it
_EDGE = 0.08  # share of the depth by which it changes across the edge of a thing
_OFF_SURFACE = 0.025  # share of the depth by which a flying pixel misses the surfaces on both its sides
_LEAST_ALIKE = 3  # of the nine readings round a point on a surface, itself included; a thin rod has so many
_BORDER = 0.12  # share of the image's width and height in which aligned depth may have no readings at all
_LEAST_GHOST = 0.0005  # share of the image; a smaller patch reads the same by chance
_WIDEST_GHOST = 0.3  # share of the image's height. A strip of wall may read the same too, but is longer
_GHOST_BASELINE = 0.6  # steps or turns between two views that are compared
_SURE_GHOST = 2  # comparisons
_RETRACTED_POSES = 40
_POSE_SPACING = 0.1  # steps or turns between those
_SAME_PLACE = 0.05  # m
_NO_PLACES = np.empty((0, 2))
_SAME_READING = 0.03  # share of the depth


class ArtefactFilter:
    """Follows the views of one camera, and takes from each what is not the room."""

    def __init__(self, robot: RobotConfig) -> None:
        self._robot = robot
        self._earlier: View | None = None
        self._ghost: Array = np.zeros((0, 0), np.float32)
        """What each sample reads while a blob that moves with the camera covers it; 0 elsewhere."""
        self._comparisons: Array = np.zeros((0, 0), np.uint8)
        """How many comparisons of two views have shown that blob."""
        self._poses: deque[Pose] = deque(maxlen=_RETRACTED_POSES)
        self._dead: Mask = np.zeros((0, 0), bool)
        """The samples near the image's border that have never had a reading."""

    def clean(self, view: View, mount: Array) -> Array:
        """Make the view ignore its artefacts. Gives the places [N, 2] that a blob marked before it was recognised.

        `mount` is the camera's pose on the base, not corrected for tilt, since the body tilts with the camera.
        """
        if self._ghost.shape != view.valid.shape:
            self._begin(view.valid.shape)
        self._dead &= view.unread
        view.ignore(self._own_body(view, mount))
        false_places, flying = self._follow_ghosts(view), _flying_pixels(view.readings, view.valid)
        view.ignore((self._ghost > 0) | self._dead)
        if self._ghost.any():
            view.erase(self._ghost > 0)
        view.valid = view.valid & ~flying  # they stay `raised`, since the far edge of a table's top may look so too
        return false_places

    def _begin(self, shape: tuple[int, ...]) -> None:
        rows, columns = (round(_BORDER * side) for side in shape)
        self._earlier, self._ghost, self._dead = None, np.zeros(shape, np.float32), np.ones(shape, bool)
        self._comparisons = np.zeros(shape, np.uint8)
        self._dead[rows : shape[0] - rows, columns : shape[1] - columns] = False

    def _own_body(self, view: View, mount: Array) -> Mask:
        rays, (x, y) = mount[:2, :3] @ view.optical_ray_matrix, mount[:2, 3].tolist()
        body = _within(view.readings, view.raised, rays, x, y, self._robot.radius + _BODY_MARGIN)
        return cv2.dilate(body.view(np.uint8), _BODY_RIM).view(bool)

    def _follow_ghosts(self, view: View) -> Array:
        if not self._poses or self._robot.actions_between(self._poses[-1], view.base) >= _POSE_SPACING:
            self._poses.append(view.base)
        if self._ghost.any():
            is_gone = view.valid & ~_reads_the_same(view.readings, self._ghost)
            self._ghost[is_gone], self._comparisons[is_gone] = 0, 0
        earlier = self._earlier
        if earlier and self._robot.actions_between(earlier.base, view.base) < _GHOST_BASELINE:
            return _NO_PLACES
        self._earlier = copy(view)  # as it is now, before any terrain changes its heights
        if earlier is None or abs(earlier.elevation - view.elevation) > _SAME_PLACE:  # one stair looks like the next
            return _NO_PLACES
        found = _moving_with_camera(earlier, view)
        self._ghost[found] = view.readings[found]
        self._comparisons += found & (self._comparisons <= _SURE_GHOST)
        points = view.points(found & (self._comparisons == _SURE_GHOST) & _off_floor(view))
        to_floor = view.origin[2] / (view.origin[2] - np.minimum(points[:, 2:], 0))  # where a drop would be marked
        on_base = view.base.to_local(view.origin[:2] + (points[:, :2] - view.origin[:2]) * to_floor)
        return np.vstack([pose.to_world(on_base) for pose in self._poses]) if len(points) else _NO_PLACES


def _off_floor(view: View) -> Mask:
    return view.valid & (np.abs(view.z) > view.config.floor_tolerance)


def _reads_the_same(depth: Array, other: Array) -> Mask:
    return cv2.absdiff(depth, other) < _SAME_READING * depth


def _moving_with_camera(earlier: View, view: View) -> Mask:
    """The small blobs that read the same in both views, although the other view shows that nothing is there.

    The floor always reads the same, and so does everything if the wheels have only spun.
    """
    same = _reads_the_same(view.readings, earlier.readings)
    off_floor = _off_floor(view)
    if 2 * np.count_nonzero(same & off_floor) > np.count_nonzero(off_floor):
        return np.zeros(same.shape, bool)
    count, blobs, boxes, _ = cv2.connectedComponentsWithStats((same & off_floor).view(np.uint8))
    areas = boxes[:, cv2.CC_STAT_AREA]
    sides = boxes[:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]].max(axis=1)
    small = ((areas >= _LEAST_GHOST * same.size) & (sides < _WIDEST_GHOST * len(same))).take(blobs) & (blobs > 0)
    pairs = (earlier, view.points(small)), (view, earlier.points(small))
    if earlier.base.distance_to(view.base) < _SAME_PLACE:  # then one of the views would show a real thing again
        noise = depth_noise(view.readings[small])
        is_absent = ~np.any([np.abs(other.seen_past(points)) < noise for other, points in pairs], axis=0)
    else:
        is_absent = np.any([other.sees_through(points) for other, points in pairs], axis=0)
    is_ghost = 2 * np.bincount(blobs[small], is_absent, count) > areas
    return same & cv2.dilate(is_ghost.take(blobs).view(np.uint8), np.ones((5, 5), np.uint8)).view(bool)


@compiled
def _within(depth: Image, chosen: Flags, rays: Table, x: float, y: float, radius: float) -> Mask:
    """The chosen samples within `radius` of the base's axis, for a camera at x and y with that ray matrix."""
    inside = np.empty(depth.shape, np.bool_)
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            ahead = x + depth[v, u] * (rays[0, 0] * u + rays[0, 1] * v + rays[0, 2])
            left = y + depth[v, u] * (rays[1, 0] * u + rays[1, 1] * v + rays[1, 2])
            inside[v, u] = chosen[v, u] & (ahead * ahead + left * left < radius * radius)
    return inside


@compiled
def _is_flying(outer_near: float, near: float, depth: float, far: float, outer_far: float) -> bool:
    """Whether the middle one of five readings in a line hangs between two surfaces. On a plane, 1 / depth is linear."""
    if not 0 < near < depth < far:
        return False
    misses_near = abs(depth * (2 / near - 1 / (outer_near or near)) - 1) > _OFF_SURFACE
    misses_far = abs(depth * (2 / far - 1 / (outer_far or far)) - 1) > _OFF_SURFACE
    return misses_near and misses_far


@compiled
def _flying_pixels(depth: Image, valid: Flags) -> Mask:
    """The samples at edges whose depth is a mixture of the thing's and of what is behind it."""
    rows, columns = depth.shape
    flying = np.zeros((rows, columns), np.bool_)
    for v in range(2, rows - 2):
        for u in range(2, columns - 2):
            middle = depth[v, u]
            if max(abs(depth[v, u + 1] - depth[v, u - 1]), abs(depth[v + 1, u] - depth[v - 1, u])) <= _EDGE * middle:
                continue
            alike = 0
            for row in range(v - 1, v + 2):
                for column in range(u - 1, u + 2):
                    alike += abs(depth[row, column] - middle) < _OFF_SURFACE * middle
            flying[v, u] = valid[v, u] and alike < _LEAST_ALIKE
            for dv, du in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                near, far = depth[v - dv, u - du], depth[v + dv, u + du]
                if valid[v, u] and far - near > _EDGE * middle:
                    outer_near, outer_far = depth[v - 2 * dv, u - 2 * du], depth[v + 2 * dv, u + 2 * du]
                    flying[v, u] |= _is_flying(outer_near, near, middle, far, outer_far)
    return flying
