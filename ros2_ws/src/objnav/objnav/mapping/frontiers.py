"""The frontiers stage: the reachable edges of explored space, ranked by SkillFusion's eq. 1."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from objnav.config import Config
from objnav.geometry import Array, Mask, unit
from objnav.mapping.snapshot import Cell, MapSnapshot
from objnav.planning.costmap import Costmap
from objnav.planning.fast_marching import TravelTimes

_HOLE_AREA = 0.2
"""Unknown patches smaller than this, in square metres, are not worth a visit."""
_CRACK, _DEPTH = 0.1, 2.5
"""The area behind a frontier keeps this far from obstacles, and reaches this far."""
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
    area: float
    """The unknown space, in square metres, that may come into view from it."""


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


def frontier_cells(pooled: Array, resolution: float) -> Mask:
    """Free cells beside unknown space, without small holes."""
    _, patches, stats, _ = cv2.connectedComponentsWithStats((pooled == Cell.UNKNOWN).astype(np.uint8), connectivity=4)
    large = stats[:, cv2.CC_STAT_AREA] * resolution**2 >= _HOLE_AREA
    unknown = large[patches] & (pooled == Cell.UNKNOWN)
    return ndimage.binary_dilation(unknown) & (pooled == Cell.FREE)


def frontier_cost(distance: float, size: float, turn: float, config: Config) -> float:
    """Eq. 1: path length, less the frontier's size, plus the turn towards the path."""
    weights = config.frontiers
    return weights.distance_weight * distance - weights.size_weight * size + weights.turn_weight * abs(turn)


def find_frontiers(snapshot: MapSnapshot, config: Config) -> Survey:
    frame, pose = snapshot.frame, snapshot.pose
    pooled = pool(snapshot.cells, frame.corner)
    drivable = Costmap(snapshot, config.robot.radius).drivable(config.planning.retry_margin, pooled != Cell.UNKNOWN)
    # Lengths are measured on every second cell. Walls are safe from that: the robot's radius has thickened them.
    coarse = [pool(mask.view(np.uint8))[::2, ::2] > 0 for mask in (drivable, frame.mask(pose.position[None]))]
    lengths = TravelTimes(np.where(coarse[0], 2 * frame.resolution, np.inf), coarse[1])
    wide_open = (pooled == Cell.UNKNOWN) & ~ndimage.maximum_filter(
        snapshot.obstacles, 2 * round(_CRACK / frame.resolution) + 1
    )

    frontiers = []
    labels, _ = ndimage.label(frontier_cells(pooled, frame.resolution), np.ones((3, 3)))
    for cluster in ndimage.value_indices(labels, ignore_value=0).values():
        cells = np.column_stack(cluster)
        size, reachable = len(cells) * frame.resolution, cells[drivable[cluster]]
        if size < config.frontiers.min_size or not len(reachable):
            continue
        cell = reachable[np.linalg.norm(reachable - cells.mean(axis=0), axis=1).argmin()]
        path = 2 * lengths.descend(cell // 2)[::-1]
        turn = pose.bearing_to(frame.centres(path[min(len(path) - 1, round(_FIRST_LEG / frame.resolution / 2))]))
        distance = float(lengths.times[tuple(cell // 2)])
        cost, area = frontier_cost(distance, size, turn, config), _area_behind(cells, wide_open, frame.resolution)
        frontiers.append(Frontier(frame.centres(cells), frame.centres(cell), distance, cost, area))
    return Survey(snapshot, tuple(sorted(frontiers, key=lambda frontier: frontier.cost)))


def _area_behind(cells: Array, unknown: Mask, resolution: float) -> float:
    """Rays from the frontier's cells fan out into unknown space; this is the area that they cross."""
    origins = cells[np.linspace(0, len(cells) - 1, 7).astype(int)[1:-1], None, None]
    directions = unit(np.linspace(0, math.tau, 48, endpoint=False))[:, None]
    rays = np.rint(origins + directions * np.arange(2, _DEPTH / resolution, 2)[:, None]).astype(np.intp)
    rays = rays.clip(0, np.subtract(unknown.shape, 1))
    crossed = rays[np.logical_and.accumulate(unknown[rays[..., 0], rays[..., 1]], axis=2)]
    return len(np.unique(crossed // 4 @ (unknown.shape[1], 1))) * (4 * resolution) ** 2
