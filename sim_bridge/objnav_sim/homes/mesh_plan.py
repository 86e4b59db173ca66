"""The floor and the walls of an upright mesh, as shapes on its plan."""

import cv2
import numpy as np
import shapely

from objnav.core.geometry import Array, Mask
from objnav.mapping.grid import GridFrame
from objnav_sim.simulator.floor_plan import STEP_HEIGHT, outline_between

_CELL = 0.02  # m
_CRACK = 0.15  # m; a narrower gap in the floor is a fault of the mesh
_WALL_HEIGHTS = (1.3, 1.7)  # m, both of which a wall reaches


def floor_of(triangles: Array) -> shapely.Geometry:
    """The largest connected area in which there is something to drive on."""
    low = triangles[np.abs(triangles[..., 2]).max(axis=1) < STEP_HEIGHT]
    frame = GridFrame.around(low.reshape(-1, 3)[:, :2].astype(float), _CELL, _CRACK)
    image, side = np.zeros(frame.shape, np.uint8), round(_CRACK / _CELL) | 1
    for corners in np.ascontiguousarray(frame.cells(low[..., :2])[..., ::-1], np.int32):
        cv2.fillConvexPoly(image, corners, 1)
    closed = cv2.morphologyEx(image, cv2.MORPH_CLOSE, np.ones((side, side), np.uint8), borderValue=0)
    return max(shapely.get_parts(shape_of(frame, closed > 0)), key=lambda part: part.area)


def walls_of(triangles: Array, objects: shapely.Geometry) -> shapely.Geometry:
    """What is too tall to be seen past, but for the labelled `objects`."""
    frame = GridFrame.around(triangles.reshape(-1, 3)[:, :2].astype(float), _CELL, _CRACK)
    lower, upper = (
        cv2.dilate(outline_between(frame, triangles, height, height).view(np.uint8), np.ones((size, size), np.uint8))
        for height, size in zip(_WALL_HEIGHTS, (2, 5), strict=True)
    )
    return shape_of(frame, (lower & upper) > 0) - objects


def shape_of(frame: GridFrame, cells: Mask) -> shapely.Geometry:
    """The area that the cells cover, with its staircase edges straightened."""
    rows, columns = np.nonzero(np.diff(cells, prepend=False, append=False))
    low = frame.origin + frame.resolution * np.column_stack([columns[::2], rows[::2]])
    high = frame.origin + frame.resolution * np.column_stack([columns[1::2], rows[::2] + 1])
    runs = shapely.box(*low.round(6).T, *high.round(6).T)
    return shapely.union_all(runs).simplify(0.75 * frame.resolution).buffer(0)
