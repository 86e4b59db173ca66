"""The frontiers stage: the reachable edges of explored space, ranked by SkillFusion's eq. 1."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from objnav.config import Config
from objnav.geometry import Array, Mask
from objnav.mapping.snapshot import Cell, MapSnapshot
from objnav.planning.costmap import Costmap
from objnav.planning.fast_marching import TravelTimes

_HOLE_AREA = 0.2
"""Unknown patches smaller than this, in square metres, are not worth a visit."""
_FIRST_LEG = 0.5
"""The direction of a path is taken this far along it."""


@dataclass(frozen=True, eq=False)
class Frontier:
    points: Array
    """[N, 2] centres of its cells."""
    target: Array
    """The reachable point nearest to its centroid."""
    distance: float
    """Length of the path to `target`."""
    cost: float


@dataclass(frozen=True, eq=False)
class Survey:
    """What the decider gets: a map and its frontiers, cheapest first."""

    map: MapSnapshot
    frontiers: tuple[Frontier, ...]


def pool(cells: Array, corner: tuple[int, int] = (0, 0)) -> Array:
    """Give each 2x2 block its greatest value, which covers pinholes. Blocks are fixed to the world's lattice."""
    before = np.mod(corner, 2)
    padded = np.pad(cells, list(zip(before, (before + cells.shape) % 2, strict=True)))
    blocks = np.maximum.reduce([padded[row::2, column::2] for row in (0, 1) for column in (0, 1)])
    return blocks.repeat(2, axis=0).repeat(2, axis=1)[before[0] :, before[1] :][: cells.shape[0], : cells.shape[1]]


def frontier_cells(snapshot: MapSnapshot) -> Mask:
    """Free cells beside unknown space, after pooling and without small holes."""
    pooled = pool(snapshot.cells, snapshot.frame.corner)
    _, patches, stats, _ = cv2.connectedComponentsWithStats((pooled == Cell.UNKNOWN).astype(np.uint8), connectivity=4)
    large = stats[:, cv2.CC_STAT_AREA] * snapshot.frame.resolution**2 >= _HOLE_AREA
    unknown = large[patches] & (pooled == Cell.UNKNOWN)
    return ndimage.binary_dilation(unknown) & (pooled == Cell.FREE)


def frontier_cost(distance: float, size: float, turn: float, config: Config) -> float:
    """Eq. 1: path length, less the frontier's size, plus the turn towards the path."""
    weights = config.frontiers
    return weights.distance_weight * distance - weights.size_weight * size + weights.turn_weight * abs(turn)


def find_frontiers(snapshot: MapSnapshot, config: Config) -> Survey:
    frame, pose = snapshot.frame, snapshot.pose
    edge = frontier_cells(snapshot)
    costmap = Costmap(snapshot, config.robot.radius)
    drivable = costmap.drivable(config.planning.retry_margin, pool(snapshot.cells, frame.corner) != Cell.UNKNOWN)
    lengths = TravelTimes(np.where(drivable, frame.resolution, np.inf), frame.mask(pose.position[None]))

    frontiers = []
    labels, _ = ndimage.label(edge, np.ones((3, 3)))
    for cluster in ndimage.value_indices(labels, ignore_value=0).values():
        cells = np.column_stack(cluster)
        size = len(cells) * frame.resolution
        reachable = cells[np.isfinite(lengths.times[cluster])]
        if size < config.frontiers.min_size or not len(reachable):
            continue
        cell = reachable[np.linalg.norm(reachable - cells.mean(axis=0), axis=1).argmin()]
        path = lengths.descend(cell)[::-1]
        turn = pose.bearing_to(frame.centres(path[min(len(path) - 1, round(_FIRST_LEG / frame.resolution))]))
        distance = float(lengths.times[tuple(cell)])
        cost = frontier_cost(distance, size, turn, config)
        frontiers.append(Frontier(frame.centres(cells), frame.centres(cell), distance, cost))
    return Survey(snapshot, tuple(sorted(frontiers, key=lambda frontier: frontier.cost)))
