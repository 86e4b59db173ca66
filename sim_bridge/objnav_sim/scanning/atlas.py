"""Paints a surface from the keyframes, into one texture that has a small rectangle for each triangle.

Each texel is a mean of the views that show it, in which the sharpest count by far the most. What no view shows takes
the colour of the nearest surfaces that lie the same way, so hidden floor looks like the floor beside it.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.spatial import KDTree

from objnav.core.compiled import CellList, Floats, Image, OutVectors, Table, Vectors, Voxels, compiled
from objnav.core.errors import InputError
from objnav.core.geometry import Array
from objnav_sim.scanning.keyframes import Keyframe
from objnav_sim.simulator.triangles import area_vectors, longest_edge_first

_SIZE = (3000, 5600)  # the width and the greatest height. Rows of a power of two would thrash the cache
_TEXELS = (0.005, 0.05)  # m: the finest, and that of a triangle that no view shows
_RIM = 1  # texels round a triangle, for interpolation
_TOLERANCE = (0.03, 0.01)  # m, and m for each metre of depth, within which a reading is of the texel
_FADE = 0.1  # share of the image over which a view fades out towards its edge
_SLANT_DISTANCE = 3.0  # m by which an upright surface counts as further from a level one
_NEIGHBOURS = 24


def paint(triangles: Array, keyframes: Sequence[Keyframe]) -> tuple[Array, Array, Array]:
    """The triangles with their corners reordered, their places on the texture [N, 3, 2], and the texture."""
    triangles = longest_edge_first(triangles[np.linalg.norm(area_vectors(triangles), axis=1) > 1e-8])
    areas = area_vectors(triangles.astype(float))
    normals = areas / np.linalg.norm(areas, axis=1, keepdims=True)
    planes = np.column_stack([normals, (normals * triangles[:, 0]).sum(axis=1)])

    def sharpness(view: Keyframe) -> Array:
        """The pixels a metre with which the view shows each triangle. It is too large to keep for all views."""
        focal = 1 / np.linalg.norm(view.rays[:, 0])
        return np.asarray(focal * _view_qualities(triangles, planes, view.depth, view.projection, view.eye))

    sharpest = reduce(np.maximum, map(sharpness, keyframes))
    corners, boxes = _pack(triangles, np.clip(1 / np.maximum(sharpest, 1e-6), *_TEXELS))
    sums = np.zeros((boxes[:, 3].max(), _SIZE[0], 4), np.float32)
    for each in keyframes:
        _add_view(sums, triangles, corners, boxes, sharpness(each), each.rgb, each.depth, each.projection)
    _fill(sums, corners, boxes, _colours_nearby(sums, triangles, corners))
    uv = corners / np.array(sums.shape[1::-1])
    uv[..., 1] = 1 - uv[..., 1]
    return triangles, uv, np.rint(sums[..., :3]).astype(np.uint8)


def _pack(triangles: Array, texels: Array) -> tuple[Array, Array]:
    """Each triangle's corners in texels [N, 3, 2], and its box [N, 4]. They lie on shelves, by height."""
    base, side = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    lengths = np.linalg.norm(base, axis=1)
    heights, feet = 2 * np.linalg.norm(area_vectors(triangles), axis=1) / lengths, (base * side).sum(1) / lengths**2
    while True:
        sides = np.ceil(np.column_stack([lengths, heights]) / texels[:, None]).astype(np.int64)
        sizes, order = sides + 2 * _RIM, np.argsort(-sides[:, 1], kind="stable")
        shelves, lefts = np.divmod(np.cumsum(sizes[order, 0]) - sizes[order, 0], _SIZE[0] - sizes[:, 0].max())
        tops = np.cumsum([0, *sizes[order[np.unique(shelves, return_index=True)[1]], 1]])
        if tops[-1] <= _SIZE[1]:
            break
        texels = texels * max(math.sqrt(tops[-1] / _SIZE[1]), 1.05)
    starts = np.column_stack([lefts, tops[shelves]])[order.argsort()]
    shares = np.zeros((len(triangles), 3, 2))
    shares[:, 1, 0], shares[:, 2, 0], shares[:, 2, 1] = 1, feet, 1
    corners = (starts + _RIM)[:, None] + shares * sides[:, None]
    return corners.astype(np.float32), np.hstack([starts, starts + sizes])


def _colours_nearby(sums: Array, triangles: Array, corners: Array) -> Array:
    """[N, 3, 3] for each corner, the mean colour of the nearest painted triangles with a like slant."""
    middles = sums[tuple(corners.mean(axis=1).astype(np.intp).T[::-1])]
    if not (is_painted := middles[:, 3] > 0).any():
        raise InputError("no colour image shows the surface that the depth images do; check the camera's tf")
    areas = area_vectors(triangles)
    slants = _SLANT_DISTANCE * np.abs(areas[:, 2]) / np.linalg.norm(areas, axis=1)
    places = np.dstack([triangles, slants[:, None].repeat(3, axis=1)])
    painted = np.flatnonzero(is_painted)
    # Small triangles crowd on detailed things, so a triangle is chosen by its area.
    sizes = np.linalg.norm(areas[painted], axis=1).astype(float)
    chosen = np.random.default_rng(0).choice(painted, 20_000, p=sizes / sizes.sum())
    nearest = KDTree(places[chosen].mean(axis=1)).query(places.reshape(-1, 4), _NEIGHBOURS, eps=0.5)[1]
    colours = middles[chosen, :3] / middles[chosen, 3:]
    return np.asarray(sum(colours[column] for column in nearest.T) / _NEIGHBOURS, np.float32).reshape(-1, 3, 3)


@compiled
def _at(values: Vectors, index: int, second: float, third: float) -> tuple[float, float, float]:
    """The mix of a triangle's three vectors, with those shares of the second and the third."""
    first = 1 - second - third
    return (
        first * values[index, 0, 0] + second * values[index, 1, 0] + third * values[index, 2, 0],
        first * values[index, 0, 1] + second * values[index, 1, 1] + third * values[index, 2, 1],
        first * values[index, 0, 2] + second * values[index, 1, 2] + third * values[index, 2, 2],
    )


@compiled
def _shares(corners: Vectors, index: int, column: int, row: int) -> tuple[float, float]:
    """Those of a texel's centre, or of the nearest point of the triangle."""
    left, top = corners[index, 0, 0], corners[index, 0, 1]
    third = min(max((row + 0.5 - top) / (corners[index, 2, 1] - top), 0.0), 1.0)
    second = (column + 0.5 - left - third * (corners[index, 2, 0] - left)) / (corners[index, 1, 0] - left)
    return min(max(second, 0.0), 1 - third), third


@compiled
def _project(projection: Table, depth: Image, x: float, y: float, z: float) -> tuple[float, float, float, float]:
    """A point's column and row, its depth, and how far behind it the reading there is: inf outside the image."""
    w = projection[2, 0] * x + projection[2, 1] * y + projection[2, 2] * z + projection[2, 3]
    u = (projection[0, 0] * x + projection[0, 1] * y + projection[0, 2] * z + projection[0, 3]) / w
    v = (projection[1, 0] * x + projection[1, 1] * y + projection[1, 2] * z + projection[1, 3]) / w
    if w > 0 and 0 < u < depth.shape[1] - 1 and 0 < v < depth.shape[0] - 1:
        return u, v, w, depth[int(v + 0.5), int(u + 0.5)] - w
    return u, v, w, np.inf


@compiled
def _view_quality(triangles: Vectors, planes: Table, index: int, depth: Image, projection: Table, eye: Floats) -> float:
    """The inverse of a triangle's depth, less if it is seen aslant; 0 if neither its middle nor a corner is shown."""
    for second, third in ((1 / 3, 1 / 3), (0.05, 0.05), (0.9, 0.05), (0.05, 0.9)):
        x, y, z = _at(triangles, index, second, third)
        _, _, distance, behind = _project(projection, depth, x, y, z)
        if abs(behind) < _TOLERANCE[0] + _TOLERANCE[1] * distance:
            facing = abs(
                planes[index, 0] * eye[0] + planes[index, 1] * eye[1] + planes[index, 2] * eye[2] - planes[index, 3]
            )
            return math.sqrt(min(facing / distance, 1.0)) / distance
    return 0.0


@compiled
def _view_qualities(triangles: Vectors, planes: Table, depth: Image, projection: Table, eye: Floats) -> Array:
    qualities = np.empty(len(triangles))
    for index in range(len(triangles)):
        qualities[index] = _view_quality(triangles, planes, index, depth, projection, eye)
    return qualities


@compiled
def _add_view(
    sums: OutVectors, triangles: Vectors, corners: Vectors, boxes: CellList,
    sharpness: Floats, rgb: Voxels, depth: Image, projection: Table,
) -> None:  # fmt: skip
    height, width = depth.shape
    for index in range(len(triangles)):
        if not sharpness[index]:
            continue
        for row in range(boxes[index, 1], boxes[index, 3]):
            for column in range(boxes[index, 0], boxes[index, 2]):
                second, third = _shares(corners, index, column, row)
                x, y, z = _at(triangles, index, second, third)
                u, v, distance, behind = _project(projection, depth, x, y, z)
                if abs(behind) < _TOLERANCE[0] + _TOLERANCE[1] * distance:
                    inside = min(min(u, width - 1 - u) / width, min(v, height - 1 - v) / height)
                    weight = (sharpness[index] / 100) ** 6 * min(inside / _FADE, 1.0) ** 2
                    left, top = int(u), int(v)
                    for channel in range(3):
                        upper = (left + 1 - u) * rgb[top, left, channel] + (u - left) * rgb[top, left + 1, channel]
                        lower = (left + 1 - u) * rgb[top + 1, left, channel] + (u - left) * rgb[
                            top + 1, left + 1, channel
                        ]
                        sums[row, column, channel] += weight * (upper + (v - top) * (lower - upper))
                    sums[row, column, 3] += weight


@compiled
def _fill(sums: OutVectors, corners: Vectors, boxes: CellList, colours: Vectors) -> None:
    """Turns the sums into means. A texel that has none gets a mix of its triangle's `colours`."""
    for index in range(len(boxes)):
        for row in range(boxes[index, 1], boxes[index, 3]):
            for column in range(boxes[index, 0], boxes[index, 2]):
                second, third = _shares(corners, index, column, row)
                weight = sums[row, column, 3]
                for channel, guess in enumerate(_at(colours, index, second, third)):
                    sums[row, column, channel] = sums[row, column, channel] / weight if weight > 0 else guess
