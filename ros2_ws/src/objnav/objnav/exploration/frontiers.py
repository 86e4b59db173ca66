"""The frontiers stage: the reachable edges of explored space, ranked by SkillFusion's eq. 1."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from objnav.core.compiled import CellList, Flags, compiled
from objnav.core.config import Config
from objnav.core.geometry import Array, Mask, Pose
from objnav.core.stamped import ACTION_TIME
from objnav.mapping.grid import halved
from objnav.mapping.snapshot import Cell, MapSnapshot
from objnav.planning.costmap import Costmap, on_grid
from objnav.planning.fast_marching import TravelTimes

_HOLE_AREA = 0.2
"""Unknown patches smaller than this, in square metres, make no frontier."""
_AREA_CLEARANCE = 0.1  # m; the area behind a frontier leaves out cells this near to obstacles
_AREA_DEPTH = 2.5  # m; how far behind a frontier its area is measured
_FIRST_LEG = 0.5
"""The direction of a path is measured this many metres along it."""
_LOCAL_RADIUS = 7.0
"""Metres round the robot within which the frontiers of a large map are kept up to date."""
_REFRESH_DISTANCE = 3.0  # m driven after which the frontiers of the whole map are searched again
_REFRESH_TIME = 60.0  # s after which they are searched again in any case


@dataclass(frozen=True, eq=False)
class Frontier:
    points: Array
    """[N, 2] centres of its cells."""
    target: Array
    """The reachable point nearest to its centroid."""
    distance: float
    """The length of the path to `target`, in metres."""
    cost: float
    area: float
    """The unknown space, in square metres, that may come into view from it."""
    turn: float = 0.0
    """The turn from the robot's heading to the path, in radians."""


@dataclass(frozen=True, eq=False)
class FrontierMap:
    """What the decider gets: a map and its frontiers, cheapest first."""

    map: MapSnapshot
    frontiers: tuple[Frontier, ...]


def pool(cells: Array, corner: tuple[int, int] = (0, 0)) -> Array:
    """Give each 2x2 block its greatest value, which covers pinholes. Blocks are fixed to the world's lattice."""
    top, left = corner[0] % 2, corner[1] % 2
    doubled = cv2.resize(halved(cells, top, left), None, fx=2, fy=2, interpolation=cv2.INTER_NEAREST)
    return doubled[top : top + cells.shape[0], left : left + cells.shape[1]]


def frontier_cells(pooled: Array, resolution: float) -> Mask:
    """Free cells beside unknown space, without small holes."""
    unknown, free = pooled == Cell.UNKNOWN.value, pooled == Cell.FREE.value
    return _beside_large(unknown, free & _grown(unknown), math.ceil(_HOLE_AREA / resolution**2 - 1e-6))


def frontier_mask(snapshot: MapSnapshot) -> Mask:
    """All of a map's frontier cells, however few lie together and whether or not the robot can reach them."""
    return frontier_cells(pool(snapshot.cells, snapshot.frame.corner), snapshot.frame.resolution)


def frontier_cost(distance: float, size: float, turn: float, config: Config) -> float:
    """The cost of a frontier by eq. 1: path length, less the frontier's size, plus the turn towards the path."""
    weights = config.frontiers
    return weights.distance_weight * distance - weights.size_weight * size + weights.turn_weight * abs(turn)


def find_frontiers(snapshot: MapSnapshot, config: Config) -> FrontierMap:
    """Find the frontiers of the whole map. A `FrontierDetector` saves most of that work from one map to the next."""
    snapshot = snapshot.optimistic()
    return _ranked(snapshot, _search(snapshot, config)[0])


class FrontierDetector:
    """Finds the frontiers of a growing map. In a large one it searches round the robot, and remembers the rest."""

    def __init__(self) -> None:
        self._known: tuple[Frontier, ...] = ()
        self._refreshed_pose, self._refreshed_time = Pose(math.inf, math.inf, 0.0), 0.0
        self._map, self._time = (0, 0), 0.0

    def detect(self, snapshot: MapSnapshot, config: Config, time: float | None = None) -> FrontierMap:
        """Find and rank the frontiers of the next map.

        `time` is the map's stamp in seconds. Without it, one action is taken to have passed since the last map.
        """
        snapshot = snapshot.optimistic()
        near = snapshot.frame.part(snapshot.pose.position[None], _LOCAL_RADIUS)
        frontiers: list[Frontier] = []
        self._time = self._time + ACTION_TIME if time is None else time
        if (snapshot.epoch, snapshot.floor) != self._map:
            self._known, self._map = (), (snapshot.epoch, snapshot.floor)
        is_large = snapshot.frame.size * near.resolution**2 > 2 * (2 * _LOCAL_RADIUS) ** 2
        if is_large and self._known and self._is_fresh(snapshot.pose):
            frontiers, cut_off = _search(snapshot.cropped(near), config)
            targets = np.array([frontier.target for frontier in self._known])
            kept = ~near.holds(near.cells(targets)) | near.lookup(cut_off, targets)
            frontiers += [frontier for frontier, keep in zip(self._known, kept.tolist(), strict=True) if keep]
        if frontiers:
            frontier_map = _ranked(snapshot, frontiers)
        else:
            frontier_map = find_frontiers(snapshot, config)
            self._refreshed_pose, self._refreshed_time = snapshot.pose, self._time
        self._known = frontier_map.frontiers
        return frontier_map

    def _is_fresh(self, pose: Pose) -> bool:
        is_recent = 0 <= self._time - self._refreshed_time < _REFRESH_TIME
        return is_recent and pose.distance_to(self._refreshed_pose) < _REFRESH_DISTANCE


def _ranked(snapshot: MapSnapshot, frontiers: list[Frontier]) -> FrontierMap:
    return FrontierMap(snapshot, tuple(sorted(frontiers, key=lambda frontier: frontier.cost)))


def _search(snapshot: MapSnapshot, config: Config) -> tuple[list[Frontier], Mask]:
    """The frontiers, and the cells of those to which this map shows no way."""
    frame, pose = snapshot.frame, snapshot.pose
    pooled, costmap = pool(snapshot.cells, frame.corner), Costmap(snapshot, config.robot.radius)
    known = pooled != Cell.UNKNOWN.value
    drivable = costmap.drivable(on_grid(config.planning.retry_margin, frame.resolution), known)
    # Lengths are measured on every second cell. Walls are safe from that: the robot's radius has thickened them.
    coarse = halved(drivable.view(np.uint8), 0, 0).view(bool)
    source = np.zeros_like(coarse)
    source[tuple(costmap.start // 2)] = True
    lengths = TravelTimes(np.where(coarse, 2 * frame.resolution, np.inf), source)
    side = 2 * round(_AREA_CLEARANCE / frame.resolution) + 1
    wide_open = ~known & (cv2.dilate(snapshot.obstacles.view(np.uint8), np.ones((side, side), np.uint8)) == 0)

    frontiers, cut_off = [], np.zeros(frame.shape, bool)
    for cells in _clusters(frontier_cells(pooled, frame.resolution), config.frontiers.min_size / frame.resolution):
        if (middle := _most_central(cells, drivable)) < 0:
            cut_off[cells[:, 0], cells[:, 1]] = True
            continue
        points, (row, column) = frame.centres(cells), (cells[middle] // 2).tolist()
        path = lengths.descend(np.array([row, column]))[::-1]
        turn = pose.bearing_to(frame.centres(2 * path[min(len(path) - 1, round(_FIRST_LEG / frame.resolution / 2))]))
        distance = float(lengths.times[row, column])
        cost = frontier_cost(distance, len(cells) * frame.resolution, turn, config)
        area = _area_behind(cells, wide_open, _AREA_DEPTH / frame.resolution) * frame.resolution**2
        frontiers.append(Frontier(points, points[middle], distance, cost, area, float(turn)))
    return frontiers, cut_off


def _grown(mask: Mask) -> Mask:
    return cv2.dilate(mask.view(np.uint8), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))).view(bool)


def _clusters(mask: Mask, least: float) -> Iterator[Array]:
    """The cells [N, 2] of each eight-connected part with at least `least` of them."""
    flat = np.flatnonzero(mask)
    labels = cv2.connectedComponents(mask.view(np.uint8))[1].ravel()[flat]
    cells = np.column_stack(np.divmod(flat[labels.argsort(kind="stable")], mask.shape[1]))
    ends = np.bincount(labels).cumsum().tolist()
    return (cells[start:end] for start, end in pairwise(ends) if end - start >= least - 1e-6)


@compiled
def _beside_large(unknown: Flags, candidates: Flags, least: int) -> Mask:
    """The `candidates` that touch a patch of at least `least` unknown cells. A flood stops once it knows that much."""
    height, width = unknown.shape
    small, large = 1, 2
    verdicts, beside = np.zeros((height, width), np.uint8), np.zeros((height, width), np.bool_)
    rows, columns = np.empty(least + 4, np.int64), np.empty(least + 4, np.int64)
    for row in range(height):
        for column in range(width):
            if not candidates[row, column]:
                continue
            for r, c in ((row - 1, column), (row, column - 1), (row, column + 1), (row + 1, column)):
                if not (0 <= r < height and 0 <= c < width and unknown[r, c]):
                    continue
                if not verdicts[r, c]:
                    rows[0], columns[0], verdicts[r, c], count, done, is_large = r, c, small, 1, 0, least <= 1
                    while done < count and not is_large:
                        y, x, done = rows[done], columns[done], done + 1
                        for v, u in ((y - 1, x), (y, x - 1), (y, x + 1), (y + 1, x)):
                            if 0 <= v < height and 0 <= u < width and unknown[v, u]:
                                if not verdicts[v, u]:
                                    rows[count], columns[count], verdicts[v, u], count = v, u, small, count + 1
                                is_large |= verdicts[v, u] == large or count >= least
                    for index in range(count if is_large else 0):
                        verdicts[rows[index], columns[index]] = large
                beside[row, column] |= verdicts[r, c] == large
    return beside


@compiled
def _most_central(cells: CellList, drivable: Flags) -> int:
    """The index of the drivable cell nearest to the centroid; -1 if there is none."""
    row = column = 0.0
    for index in range(len(cells)):
        row, column = row + cells[index, 0], column + cells[index, 1]
    best, best_index = np.inf, -1
    for index in range(len(cells)):
        square = (cells[index, 0] - row / len(cells)) ** 2 + (cells[index, 1] - column / len(cells)) ** 2
        if drivable[cells[index, 0], cells[index, 1]] and square < best:
            best, best_index = square, index
    return best_index


@compiled
def _area_behind(cells: CellList, unknown: Flags, depth: float) -> int:
    """Count the unknown cells behind a frontier.

    Rays from five of its cells fan out into unknown space, and each 4x4 block that they cross counts in full.
    """
    height, width = unknown.shape
    crossed, count = np.zeros((height // 4 + 1, width // 4 + 1), np.bool_), 0
    for ray in range(48):
        cos, sin = math.cos(ray * math.tau / 48), math.sin(ray * math.tau / 48)
        for sixth in range(1, 6):
            origin = sixth * (len(cells) - 1) // 6
            for distance in range(2, math.ceil(depth), 2):
                row = min(max(int(cells[origin, 0] + cos * distance + 0.5), 0), height - 1)
                column = min(max(int(cells[origin, 1] + sin * distance + 0.5), 0), width - 1)
                if not unknown[row, column]:
                    break
                count += 16 * (not crossed[row // 4, column // 4])
                crossed[row // 4, column // 4] = True
    return count
