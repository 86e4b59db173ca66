"""Closes a scanned surface into a home: a whole floor and ceiling, and a wall round all space that has been seen."""

import cv2
import numpy as np
import shapely
from scipy import ndimage

from objnav.core.errors import InputError
from objnav.core.geometry import Array, Mask
from objnav_sim.homes.mesh_plan import shape_of
from objnav_sim.scanning.volume import Volume
from objnav_sim.simulator.scene import joined, sides, slab
from objnav_sim.simulator.triangles import subdivided

_ROOM = (0.1, 2.0)  # m; the heights at which empty space shows a room, and not the top of a door
_LEAST_FREE = 0.15  # m of that space
_BELOW = (-0.3, -0.1)  # m; empty space at these heights shows a drop
_FLOOR_BAND = 0.035  # m round zero within which the scanned surface gives way to a level floor
_LEAST_DROP = 0.4  # m; a narrower one is taken for gloss
_SLIT = 0.1  # m; narrower space has been seen through a crack
_BODY = 0.25  # m round the camera, where the one who carried it has been
_LEAST_PILLAR = 1.0  # m²; a smaller island that shows no surface is only a blind spot
_LEAST_AREA = 2.0  # m²
_LEAST_HEIGHT = 2.4  # m
_SMOOTHING = 0.035  # m of the wall's outline, which lies so far behind the scanned walls
_LEAST_TRIANGLE = 0.02  # m²
_LONGEST_EDGE = 0.4  # m, so that hidden parts can take the colours near them


def enclosed(surface: Array, volume: Volume, trail: Array) -> Array:
    """The triangles of the home. `trail` [N, 2] holds the camera's places. A stairwell stays a hole in the floor."""
    frame, room = volume.frame, _room(volume, trail)
    outline = shape_of(frame, room)
    outline = outline.buffer(_SMOOTHING, join_style="bevel").simplify(_SMOOTHING)
    if outline.area < _LEAST_AREA:
        raise InputError(f"the recording shows {outline.area:.1f} m² of a room, and a home needs {_LEAST_AREA:.0f}")
    is_drop = (volume.free_height(*_BELOW) > 0) & ~volume.is_solid(_BELOW[1], _FLOOR_BAND)
    drops = shape_of(frame, _opened(is_drop, _LEAST_DROP / frame.resolution))
    heights, centres = surface[..., 2], surface.mean(axis=1)[:, :2]
    is_near = shapely.contains_xy(outline.buffer(0.3), *centres.T)
    is_floor = (heights.max(axis=1) < _FLOOR_BAND) & ~shapely.contains_xy(drops, *centres.T)
    surface = surface[is_near & ~is_floor]
    ceiling = max(float(np.percentile(heights, 99.5)) + frame.resolution, _LEAST_HEIGHT)
    shell = joined([slab(outline - drops, 0.0), slab(outline, ceiling), sides(outline, 0.0, ceiling)])
    return subdivided(joined([surface, shell]), _LONGEST_EDGE, _LEAST_TRIANGLE)


def _room(volume: Volume, trail: Array) -> Mask:
    """The cells of the plan that have been seen to be part of the room in which the camera was."""
    frame, is_solid = volume.frame, volume.is_solid(*_ROOM)
    walked = np.zeros(frame.shape, np.uint8)
    cv2.polylines(walked, [frame.cells(trail)[:, ::-1].astype(np.int32)], False, 1, round(2 * _BODY / frame.resolution))
    room = (volume.free_height(*_ROOM) >= _LEAST_FREE) | ((walked > 0) & ~is_solid)
    islands, count = ndimage.label(~room)
    areas, surfaces = (np.bincount(islands[cells], minlength=count + 1) for cells in (~room, is_solid))
    room |= ((areas * frame.resolution**2 < _LEAST_PILLAR) & (surfaces == 0))[islands]
    parts = ndimage.label(_opened(room, _SLIT / frame.resolution))[0]
    return np.isin(parts, frame.lookup(parts, trail)) & (parts > 0)


def _opened(cells: Mask, width: float) -> Mask:
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (round(width) | 1,) * 2)
    return cv2.morphologyEx(cells.view(np.uint8), cv2.MORPH_OPEN, disc).view(bool)
