"""The surfels of a whole home, against which a view is matched."""

import math

import cv2
import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured

from objnav.core import limits
from objnav.core.compiled import OutVectors, Table, compiled
from objnav.core.errors import InputError
from objnav.core.geometry import Array
from objnav.localization.surfels import SPACING, Surfels
from objnav.mapping.grid import GridFrame
from objnav.mapping.snapshot import MapSnapshot
from objnav.mapping.tiles import Tiles
from objnav.sensors.view import View

SLOTS = 2
"""A cell holds this many surfels, since both faces of a thin wall may lie in it."""
FIELDS = 6  # as in `Surfels.rows`, with x and y counted from the corner of the cell
_RECORD = np.dtype(
    [(name, "i4") for name in ("row", "column", "slot")]
    + [(name, "f4") for name in ("x", "y", "normal_x", "normal_y", "weight", "height")]
)
SAME_DIRECTION = 0.8  # cosine of the angle up to which two normals are those of one surface
_SETTLED = 8.0
"""A surfel with this much weight no longer moves, or the whole map could creep with the poses that it corrects."""
_SEEN_THROUGH = 0.3  # m by which depth lies behind a surfel that has gone
_CLEARING = 2.0  # weight that such a surfel loses in each action
_GRID_WEIGHT = 1.0  # of a surfel that is made from the obstacle grid, whose cells are coarser than depth
_GRID_HEIGHT = 0.3  # m


class SurfelMap:
    def __init__(self) -> None:
        self._tiles = Tiles(np.float32, (SLOTS * FIELDS,))

    def window(self, centre: Array, reach: float) -> tuple[GridFrame, Array]:
        """A copy of the cells within `reach` metres each way, as [rows, columns, SLOTS * FIELDS]."""
        frame = GridFrame.around(centre[None], SPACING, reach)
        return frame, self._tiles.read(frame)

    def whole(self) -> tuple[GridFrame, Array]:
        corners = [np.zeros((1, 2))] if not (tiles := self._tiles.frames(SPACING)) else [t.extremes for t in tiles]
        frame = GridFrame.around(np.vstack(corners), SPACING)
        return frame, self._tiles.read(frame)

    def surfels(self) -> Surfels:
        return surfels_in(*self.whole())

    def records(self) -> Array:
        """Every surfel exactly as it is kept, for a map file."""
        frame, cells = self.whole()
        slots = cells.reshape(*frame.shape, SLOTS, FIELDS)
        places = np.argwhere(slots[..., 4] > 0)
        return unstructured_to_structured(
            np.hstack([np.add(places, (*frame.corner, 0)), slots[tuple(places.T)]]), _RECORD
        )

    def restore(self, records: Array) -> None:
        """Take what `records` gave."""
        if not len(records):
            return
        rows = structured_to_unstructured(records[list(_RECORD.names or ())], np.float64)
        frame = GridFrame.around((rows[:, 1::-1] + 0.5) * SPACING, SPACING)
        if not np.isfinite(rows).all() or frame.size > limits.MAP_CELLS:
            raise InputError("its surfels are damaged")
        slots = np.zeros((*frame.shape, SLOTS, FIELDS), np.float32)
        slots[tuple((rows[:, :3].astype(int) - (*frame.corner, 0)).T)] = rows[:, 3:]
        self._tiles.write(frame, slots.reshape(*frame.shape, -1))

    def add(self, surfels: Surfels) -> None:
        if len(surfels.points):
            frame = GridFrame.around(surfels.points, SPACING, 2 * SPACING)
            self.update(frame, self._tiles.read(frame), surfels)

    def update(self, frame: GridFrame, cells: Array, surfels: Surfels) -> None:
        """Add surfels to a `window`, and store it."""
        _insert(cells, surfels.rows(), *frame.origin)
        self._tiles.write(frame, cells)


def surfels_in(frame: GridFrame, cells: Array) -> Surfels:
    return Surfels.of_rows(_listed(cells, *frame.origin)[:, :FIELDS])


def clear_seen_through(frame: GridFrame, cells: Array, view: View, weight: float) -> float:
    """Weaken the surfels of a window that the view sees past.

    Gives the share of the visible weight that it saw past, which is high only if the pose is wrong.
    """
    rows = _listed(cells, *frame.origin)
    rows = rows[np.einsum("ij,ij->i", rows[:, 2:4], view.origin[:2] - rows[:, :2]) > 0]
    behind = view.seen_past(rows[:, [0, 1, 5]], cautious=True)
    has_gone, is_visible = behind > _SEEN_THROUGH, behind > -_SEEN_THROUGH
    weights, gone = cells.reshape(-1, FIELDS)[:, 4], rows[has_gone, FIELDS].astype(int)
    weights[gone] = np.maximum(weights[gone] - _CLEARING * weight, 0.0)
    return float(rows[has_gone, 4].sum() / (rows[is_visible, 4].sum() + _SETTLED))


def from_obstacles(snapshot: MapSnapshot) -> Surfels:
    """The surfels of a map in format 1 or 2, which stores none: the straight edges of its obstacles."""
    is_free = (snapshot.known & ~snapshot.obstacles).view(np.uint8)
    edge = snapshot.obstacles & cv2.dilate(is_free, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))).view(bool)
    smooth = cv2.GaussianBlur(is_free.astype(np.float32), (0, 0), SPACING / snapshot.frame.resolution)
    slopes = np.column_stack([cv2.Sobel(smooth, -1, *order)[edge] for order in ((1, 0), (0, 1))]).astype(float)
    lengths = np.hypot(*slopes.T)
    kept = lengths > 0.6 * np.median(lengths) if len(lengths) else np.zeros(0, bool)
    weights, heights = (np.full(np.count_nonzero(kept), value) for value in (_GRID_WEIGHT, _GRID_HEIGHT))
    return Surfels(snapshot.frame.points(edge)[kept], slopes[kept] / lengths[kept, None], weights, heights)


@compiled
def _listed(cells: OutVectors, left: float, top: float) -> Array:
    """The `Surfels.rows` of the surfels in a window, each followed by its slot's flat index."""
    slots = cells.reshape(-1, FIELDS)
    rows, count = np.empty((np.count_nonzero(slots[:, 4]), FIELDS + 1)), 0
    for slot in range(len(slots)):
        if slots[slot, 4] > 0:
            row, column = divmod(slot // SLOTS, cells.shape[1])
            for field in range(FIELDS):
                rows[count, field] = slots[slot, field]
            rows[count, 0] += left + column * SPACING
            rows[count, 1] += top + row * SPACING
            rows[count, FIELDS] = slot
            count += 1
    return rows


@compiled
def _insert(cells: OutVectors, rows: Table, left: float, top: float) -> None:
    """Average each surfel into its cell. One that has a like surfel just before or behind it joins that one."""
    for x, y, nx, ny, weight, height in rows:
        best, best_row, best_column = -1, 0, 0
        for shift in (0.0, SPACING / 2, -SPACING / 2):
            row, column = math.floor((y + shift * ny - top) / SPACING), math.floor((x + shift * nx - left) / SPACING)
            if best < 0 and 0 <= row < cells.shape[0] and 0 <= column < cells.shape[1]:
                for first in range(0, SLOTS * FIELDS, FIELDS):
                    known = cells[row, column, first : first + FIELDS]
                    if known[4] > 0 and known[2] * nx + known[3] * ny > SAME_DIRECTION:
                        best, best_row, best_column = first, row, column
        if best < 0:
            best_row, best_column = math.floor((y - top) / SPACING), math.floor((x - left) / SPACING)
            if not (0 <= best_row < cells.shape[0] and 0 <= best_column < cells.shape[1]):
                continue
            best = 0 if cells[best_row, best_column, 4] <= cells[best_row, best_column, FIELDS + 4] else FIELDS
            if cells[best_row, best_column, best + 4] > weight:
                continue
            cells[best_row, best_column, best + 4] = 0.0
        known = cells[best_row, best_column, best : best + FIELDS]
        if known[4] >= _SETTLED or weight <= 0:
            continue
        share = weight / (known[4] + weight)
        known[0] += share * (x - left - best_column * SPACING - known[0])
        known[1] += share * (y - top - best_row * SPACING - known[1])
        nx, ny = known[2] + share * (nx - known[2]), known[3] + share * (ny - known[3])
        known[2], known[3] = nx / math.hypot(nx, ny), ny / math.hypot(nx, ny)
        known[4], known[5] = min(known[4] + weight, _SETTLED), known[5] + share * (height - known[5])
