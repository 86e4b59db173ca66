"""Divides the map into rooms at its doorways.

The distance to the nearest wall has a peak in each room and a saddle in each doorway. A watershed floods the explored
space from the peaks down, and joins two basins unless they meet at a saddle that is narrow and well below both peaks.
"""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from objnav.core.compiled import Image, Ints, compiled
from objnav.core.geometry import Array
from objnav.mapping.grid import GridFrame
from objnav.mapping.snapshot import Cell, MappedObject, MapSnapshot

_WIDEST_DOORWAY = 1.2  # m
_WIDENING = 0.2
"""Metres by which the space must widen on both sides of a doorway."""
_WIDEST_ROOM = 3.0
"""Greater widths are not told apart, in metres."""
_LEAST_CONFIDENCE = 0.6
_IN_FRONT = 0.2  # m
_SAMPLES = 6  # of the points whose room is asked for


@dataclass(frozen=True)
class Room:
    area: float
    """Square metres that have been seen, of floor and of low furniture."""
    width: float
    """The diameter in metres of the widest circle between its known walls."""
    contents: frozenset[str]
    """The classes of the objects in it."""
    centre: tuple[float, float] = (0.0, 0.0)
    """The middle of its widest part."""


@dataclass(frozen=True, eq=False)
class RoomMap:
    frame: GridFrame
    labels: Array
    """Each cell's index in `rooms`; -1 for walls and unknown space."""
    rooms: tuple[Room, ...]

    def room_at(self, points: Array) -> Room | None:
        """The room that holds most of `points` [N, 2]; None if all lie outside the rooms."""
        return None if (index := self.index_at(points)) is None else self.rooms[index]

    def index_at(self, points: Array) -> int | None:
        (top, left), (rows, columns) = self.frame.corner, self.frame.shape
        cells = np.floor(points[:: max(1, len(points) // _SAMPLES)] / self.frame.resolution).astype(int).tolist()
        labels = [
            self.labels.item(y - top, x - left) for x, y in cells if 0 <= y - top < rows and 0 <= x - left < columns
        ]
        inside = [label for label in labels if label >= 0]
        return max(inside, key=inside.count) if inside else None

    @cached_property
    def outline(self) -> Array | None:
        """The convex hull of the explored space, as OpenCV gives it."""
        return cv2.convexHull(self.frame.points(self.labels >= 0)[::3].astype(np.float32))


def is_evidence(found: MappedObject) -> bool:
    """Whether the object is sure enough to say something of its room. One good view will do."""
    return found.confidence >= _LEAST_CONFIDENCE


def in_front_of(points: Array, viewpoints: Array, distance: float = _IN_FRONT) -> Array:
    """An object's points, moved a little towards the camera, as a tall thing is a wall to the watershed."""
    rays = viewpoints - points
    return points + distance * rays / np.linalg.norm(rays, axis=1, keepdims=True).clip(1e-6)


def find_rooms(snapshot: MapSnapshot) -> RoomMap:
    frame, cells = snapshot.frame.halved(snapshot.cells)
    is_open = cells != Cell.TALL.value
    widths = 2 * frame.resolution * cv2.distanceTransform(is_open.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5)
    np.minimum(widths, _WIDEST_ROOM, out=widths)
    inside = np.flatnonzero(is_open & (cells != Cell.UNKNOWN.value))
    labels, peaks = _flood(widths, inside[np.argsort(-widths.ravel()[inside], kind="stable")])

    contents: list[set[str]] = [set() for _ in peaks]
    for found in snapshot.objects:
        if is_evidence(found):
            index = _commonest(frame.lookup(labels, in_front_of(found.points, found.viewpoints)))
            if index is not None:
                contents[index].add(found.category)
    areas = np.bincount(labels.ravel()[inside], minlength=len(peaks)) * frame.resolution**2
    rooms = tuple(
        map(Room, areas.tolist(), peaks.tolist(), map(frozenset, contents), _centres(frame, labels, widths, peaks))
    )
    return RoomMap(frame, labels, rooms)


def _centres(frame: GridFrame, labels: Array, widths: Array, peaks: Array) -> list[tuple[float, float]]:
    """For each room, that one of its widest cells which is nearest to their mean."""
    cells = np.argwhere((labels >= 0) & (widths >= 0.9 * np.append(peaks, 0.0)[labels]))
    owners = labels[tuple(cells.T)]
    means = np.column_stack([np.bincount(owners, axis) / np.bincount(owners) for axis in cells.T])
    order = np.lexsort((np.square(cells - means[owners]).sum(axis=1), owners))
    firsts = order[np.unique(owners[order], return_index=True)[1]]
    return list(map(tuple, frame.centres(cells[firsts]).tolist()))


def _commonest(labels: Array) -> int | None:
    return int(np.bincount(labels[labels >= 0]).argmax()) if (labels >= 0).any() else None


@compiled
def _flood(widths: Image, order: Ints) -> tuple[Array, Array]:
    """Flood the cells in `order`. Gives their labels, and each label's peak."""
    rows, columns = widths.shape
    flat, parents = widths.reshape(-1), np.full(rows * columns, -1, np.int64)
    for cell in order:
        own, row, column, widest = cell, cell // columns, cell % columns, -1.0
        parents[cell] = cell
        for is_joining in (False, True):  # first go with the widest neighbour, then meet the others
            for r in range(max(row - 1, 0), min(row + 2, rows)):
                for c in range(max(column - 1, 0), min(column + 2, columns)):
                    other = r * columns + c
                    if other == cell or parents[other] < 0:
                        continue
                    while parents[other] != other:
                        parents[other] = parents[parents[other]]
                        other = parents[other]
                    if not is_joining:
                        if widths[r, c] > widest:
                            own, widest = other, widths[r, c]
                    elif other != own and (
                        flat[cell] > _WIDEST_DOORWAY or min(flat[own], flat[other]) < flat[cell] + _WIDENING
                    ):
                        own, other = (own, other) if flat[own] >= flat[other] else (other, own)
                        parents[other] = own
            parents[cell] = own
    labels, peaks, basins = np.full(rows * columns, -1, np.int64), np.empty(len(order)), 0
    for cell in order:
        root = cell
        while parents[root] != root:
            root = parents[root]
        if labels[root] < 0:
            labels[root], peaks[basins], basins = basins, flat[root], basins + 1
        labels[cell] = labels[root]
    return labels.reshape(rows, columns), peaks[:basins]
