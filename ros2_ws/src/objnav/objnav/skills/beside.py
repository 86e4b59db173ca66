"""Where a robot counts as beside an object: near it, and not behind a wall."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from objnav.geometry import Mask
from objnav.mapping.grid import GridFrame
from objnav.mapping.snapshot import Cell, MappedObject, MapSnapshot

_SEEN_CONE = math.cos(math.radians(15))


def beside(snapshot: MapSnapshot, objects: Sequence[MappedObject], distance: float) -> Mask:
    """The free cells within `distance` of one of `objects`, from which it is in sight.

    It is in sight if nothing tall lies between, or from the direction in which the camera saw it: that holds for
    a TV on a sideboard, which the map cannot tell from a wall.
    """
    frame = snapshot.frame
    region = np.zeros(frame.shape, bool)
    for found in objects:
        surface, viewpoints = found.points[found.best_seen], found.viewpoints[found.best_seen]
        bounds = GridFrame.around(surface, frame.resolution, distance).extremes
        (top, left), (bottom, right) = frame.cells(bounds).clip(0)
        cells = np.argwhere(snapshot.cells[top : bottom + 1, left : right + 1] == Cell.FREE) + np.array([top, left])
        gaps, nearest = KDTree(surface).query(frame.centres(cells))
        cells, gaps, nearest = (values[gaps <= distance] for values in (cells, gaps, nearest))
        places, points = frame.centres(cells), surface[nearest]
        hidden = frame.crosses((snapshot.cells == Cell.TALL) & ~frame.mask(found.points), places, points)
        rays = viewpoints[nearest] - points
        as_seen = np.sum(rays * (places - points), axis=1) >= _SEEN_CONE * gaps * np.linalg.norm(rays, axis=1)
        region[tuple(cells[~hidden | as_seen].T)] = True
    return region
