"""Obstacles and explored space."""

import math
from collections.abc import Mapping

import numpy as np

from objnav.config import MappingConfig, RobotConfig
from objnav.errors import InputError
from objnav.geometry import Array, Mask, Pose
from objnav.mapping.grid import GridFrame
from objnav.mapping.snapshot import Cell
from objnav.observation import Scan
from objnav.view import View

_MIN_POINTS = 3
"""Fewer points in a cell are stray pixels."""
_MAX_STRENGTH = 3
"""So an obstacle that has gone is cleared by this many views, however long it stood there."""
_SCAN_SECTORS = 180
_GROWTH = 3.0
_BORDER = 0.5
_MAX_CELLS = 36_000_000
_LAYERS = ("seen", "strength", "witness", "drop")
_DROP, _DROP_SLOPE, _DROP_RANGE = 0.08, 0.03, 3.5
"""A point is below the floor if it is this far under it, plus this much for each metre of range, and this near."""


class OccupancyMap:
    """A grid that grows in any direction.

    Each obstacle cell keeps a witness: the highest point seen in it. The cell is cleared only when the camera sees
    past that very point, so an obstacle that has dropped below the view is remembered.
    """

    def __init__(self, config: MappingConfig, robot: RobotConfig) -> None:
        self._config, self._robot = config, robot
        self._frame = GridFrame(config.resolution, (0, 0), (0, 0))
        self._extent: Array = np.empty((0, 2))
        self._seen: Array = np.zeros((0, 0), bool)
        self._strength: Array = np.zeros((0, 0), np.int8)
        self._witness: Array = np.zeros((0, 0, 3), np.float32)
        """x and y from the cell's centre, and z."""
        self._drop: Array = np.zeros((0, 0), np.int8)
        self._eye_height = robot.height

    def update(self, view: View) -> None:
        config, base = self._config, view.base
        self._eye_height = float(view.origin[2])
        below_top = view.valid & (view.z < max(self._robot.height, self._eye_height) + config.headroom)
        hits = view.raised & below_top
        local = self._touched(view)
        self._grow(local)
        window = self._frame.window(local)
        seen, strength, witness = self._seen[window], self._strength[window], self._witness[window]
        centres = local.centres(np.indices(local.shape).transpose(1, 2, 0))

        _clear(strength, witness, centres, view)
        _mark(strength, witness, local, view.points(hits), _MIN_POINTS)
        if view.scan is not None:
            _clear_by_scan(strength, witness, centres, view.scan)
            _mark(strength, witness, local, self._scan_hits(view.scan, base), 1)
        _mark_drops(self._drop[window], local, view)
        offsets = centres - view.origin[:2]
        ranges = np.hypot(offsets[..., 0], offsets[..., 1])
        new = ~seen & (ranges <= config.max_range)
        seen[new] = ranges[new] < self._clear_range(view, below_top, hits, offsets[new])
        new &= ~seen
        above_floor = config.floor_tolerance + config.floor_slope * ranges[new]
        seen[new] = view.seen_past(np.column_stack([centres[new], above_floor])) > 0
        from_base = np.hypot(centres[..., 0] - base.x, centres[..., 1] - base.y)
        strength[from_base < self._robot.radius - config.resolution] = 0
        seen |= (strength > 0) | (from_base <= self._robot.radius)

    def cells(self) -> tuple[GridFrame, Array]:
        """A copy of the part that has been looked at, with an unknown border, as `Cell` values."""
        frame = GridFrame.around(self._extent, self._config.resolution, _BORDER)
        window = self._frame.window(frame)
        obstacle = self._strength[window] > 0
        tall = obstacle & (self._witness[window][..., 2] > self._eye_height - 0.05)
        kinds = [tall, obstacle | (self._drop[window] > 0), self._seen[window]]
        return frame, np.select(kinds, [Cell.TALL, Cell.LOW, Cell.FREE]).astype(np.uint8)

    def obstacles_near(self, point: Array, reach: float) -> Array:
        """[N, 2] centres of the obstacle cells in a square of `reach` each way."""
        low, high = self._frame.cells(point + reach * np.array([[-1], [1]])).clip(0)
        window = slice(low[0], high[0] + 1), slice(low[1], high[1] + 1)
        return self._frame.centres(np.argwhere((self._strength[window] > 0) | (self._drop[window] > 0)) + low)

    def state(self) -> dict[str, Array]:
        place = {"resolution": self._frame.resolution, "corner": self._frame.corner, "extent": self._extent}
        return {name: np.array(value) for name, value in place.items()} | {n: getattr(self, f"_{n}") for n in _LAYERS}

    def restore(self, state: Mapping[str, Array]) -> None:
        if state["resolution"] != self._config.resolution:
            raise InputError(f"its cells are {state['resolution']} m; set mapping.resolution to that")
        (row, column), (rows, columns) = state["corner"].tolist(), state["seen"].shape
        self._frame, self._extent = GridFrame(self._config.resolution, (row, column), (rows, columns)), state["extent"]
        for name in _LAYERS:
            empty = getattr(self, f"_{name}")
            setattr(self, f"_{name}", state[name].astype(empty.dtype).reshape(rows, columns, *empty.shape[2:]))

    def _touched(self, view: View) -> GridFrame:
        """The cells that this view can change."""
        shrink = np.minimum(1, self._config.max_range / np.maximum(view.range, 1e-6))
        dx, dy = view.dx * shrink, view.dy * shrink
        corners = view.origin[:2] + np.array([(dx.min(), dy.min()), (dx.max(), dy.max()), (0, 0)])
        body = view.base.position + self._robot.radius * np.array([[-1], [1]])
        points = np.vstack([corners, body])
        if view.scan is not None:
            points = np.vstack([points, view.scan.origin[:2] + self._config.max_range * np.array([[-1], [1]])])
        return GridFrame.around(points, self._config.resolution, self._config.resolution)

    def _scan_hits(self, scan: Scan, base: Pose) -> Array:
        """[N, 3] returns in range, without those from the robot's own parts."""
        ends, origin = scan.ends, scan.origin
        in_range = np.linalg.norm(ends - origin[:2], axis=1) <= self._config.max_range
        outside = np.linalg.norm(ends - base.position, axis=1) > self._robot.radius
        return np.pad(ends[in_range & outside], ((0, 0), (0, 1)), constant_values=origin[2])

    def _grow(self, local: GridFrame) -> None:
        resolution = self._config.resolution
        extent = GridFrame.around(np.vstack([self._extent, local.extremes]), resolution)
        if math.prod(extent.shape) > _MAX_CELLS:
            size = "x".join(f"{side * resolution:.0f}" for side in extent.shape)
            raise InputError(
                f"this pose would make the map {size} m, over {_MAX_CELLS} cells; has the odometry jumped?"
            )
        first, self._extent = not len(self._extent), extent.extremes
        if self._frame.holds(self._frame.cells(GridFrame.around(self._extent, resolution, _BORDER).extremes)).all():
            return
        grown = GridFrame.around(self._extent, resolution, _GROWTH)

        def moved(layer: Array) -> Array:
            larger = np.zeros(grown.shape + layer.shape[2:], layer.dtype)
            if not first:
                larger[grown.window(self._frame)] = layer
            return larger

        for name in _LAYERS:
            setattr(self, f"_{name}", moved(getattr(self, f"_{name}")))
        self._frame = grown

    def _clear_range(self, view: View, rays: Mask, hits: Mask, offsets: Array) -> Array:
        """How far the rays run clear in the direction of each of `offsets` [N, 2].

        A level camera sees no floor near the robot, so space counts as free up to the first obstacle.
        """
        width = max(math.radians(0.5), 1.5 * view.stride / view.camera.fx)

        def sector(dx: Array, dy: Array) -> Array:
            return ((np.arctan2(dy, dx) + math.pi) / width).astype(np.intp)

        sectors = sector(view.dx, view.dy)
        reach = np.zeros(int(math.tau / width) + 2, np.float32)
        np.maximum.at(reach, sectors[rays], view.range[rays])
        np.minimum.at(reach, sectors[hits], view.range[hits])
        # Where the bottom of the image is the top of something low, that may go on towards the robot, out of view.
        above = -1 - len(hits) // 30
        on_top = (
            hits[-1] & hits[above] & (np.abs(view.z[-1] - view.z[above]) < 0.5 * (view.range[above] - view.range[-1]))
        )
        reach[sectors[-1][on_top]] = 0
        # A lone sector that runs further than both neighbours has slipped through a hole in the depth image.
        reach = np.minimum(reach, np.maximum(np.roll(reach, 1), np.roll(reach, -1)))
        return reach[sector(*offsets.T)]


def _clear(strength: Array, witness: Array, centres: Array, view: View) -> None:
    cells = np.nonzero(strength)
    points = witness[cells] + np.pad(centres[cells], ((0, 0), (0, 1)))
    noise = 0.02 + 0.008 * np.sum((points - view.origin) ** 2, axis=1)
    gone = view.seen_past(points, cautious=True) > noise
    strength[cells] -= gone


def _clear_by_scan(strength: Array, witness: Array, centres: Array, scan: Scan) -> None:
    """Clears only what stands at the scanner's own height: it passes under a table and over a shoe."""

    def polar(points: Array) -> tuple[Array, Array]:
        dx, dy = (points - scan.origin[:2]).T
        return ((np.arctan2(dy, dx) + math.pi) / math.tau * _SCAN_SECTORS).astype(np.intp), np.hypot(dx, dy)

    reach = np.full(_SCAN_SECTORS + 1, np.inf)
    np.minimum.at(reach, *polar(scan.ends))
    cells = np.nonzero((strength > 0) & (np.abs(witness[..., 2] - scan.origin[2]) < 0.01))
    sectors, ranges = polar(centres[cells] + witness[cells][:, :2])
    strength[cells] -= np.isfinite(reach[sectors]) & (reach[sectors] > ranges + 0.1)


def _mark_drops(drop: Array, frame: GridFrame, view: View) -> None:
    """Where a ray goes through the floor's plane and on, there is no floor. Missing depth proves nothing."""
    below = view.valid & (view.z < -_DROP - _DROP_SLOPE * view.range)
    if not below.any() and not drop.any():
        return
    share = view.origin[2] / (view.origin[2] - view.z[below])
    crossings = (view.origin + share[:, None] * (view.points(below) - view.origin))[
        share * view.range[below] < _DROP_RANGE
    ]
    floor = view.points(view.valid & (np.abs(view.z) < _DROP / 2) & (view.range < _DROP_RANGE))
    missing, present = (
        np.bincount(np.ravel_multi_index(tuple(frame.cells(p).T), frame.shape, "clip"), minlength=drop.size)
        for p in (crossings, floor)
    )
    change = (missing >= np.maximum(present, _MIN_POINTS)).astype(np.int8) - (present > missing)
    drop[:] = np.clip(drop + change.reshape(frame.shape), -_MAX_STRENGTH, _MAX_STRENGTH)


def _mark(strength: Array, witness: Array, frame: GridFrame, points: Array, least: int) -> None:
    cells = frame.cells(points)
    index = np.ravel_multi_index(tuple(cells.T), frame.shape)
    hit = np.bincount(index, minlength=strength.size) >= least
    top = np.zeros(strength.size)
    np.maximum.at(top, index, points[:, 2])
    replaced = hit & ((strength.ravel() == 0) | (top > witness[..., 2].ravel() - 0.02))
    chosen = replaced[index] & (points[:, 2] == top[index])
    witness[tuple(cells[chosen].T)] = points[chosen] - np.pad(frame.centres(cells[chosen]), ((0, 0), (0, 1)))
    strength += hit.reshape(frame.shape) & (strength < _MAX_STRENGTH)
