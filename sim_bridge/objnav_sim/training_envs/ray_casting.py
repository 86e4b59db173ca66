"""What the simulated camera would give in a voxel scene, by marching rays through its voxels."""

import math

import numpy as np

from objnav.core.compiled import Bytes, Flags, Floats, OutBytes, Voxels, compiled
from objnav.core.geometry import Array, Pose
from objnav.mapping.snapshot import Cell
from objnav.methods.skillfusion.range_scan import BAND_TOPS, BEARINGS, REACH
from objnav_sim.simulator.world import FIELD_OF_VIEW
from objnav_sim.training_envs.voxel_scene import CELL, LAYER, LOWEST, ROBOT, VoxelScene

_RISE = 0.75 * math.tan(FIELD_OF_VIEW / 2)
_SLOPES = _RISE * np.linspace(-1, 1, 31) * np.sqrt(np.abs(np.linspace(-1, 1, 31)))
"""The slopes of the rays in each sector. They are closer together near the horizon, where things are far."""
_FAN = np.linspace(-FIELD_OF_VIEW / 2, FIELD_OF_VIEW / 2, 160)
_FARTHEST_MASK = 9.0  # m


def cast_rays(sketch: VoxelScene, pose: Pose) -> tuple[Array, Array]:
    """A `RangeScan`'s ranges, and [256, SECTORS] such ranges to each object by its number."""
    return _cast_rays(
        sketch.voxels, sketch.solid, *pose, BEARINGS, _SLOPES, BAND_TOPS, ROBOT.height, CELL, LAYER, LOWEST, REACH
    )


def reveal(cells: Array, sketch: VoxelScene, pose: Pose) -> None:
    """Add to the map `cells` free space up to the first obstacle, and obstacles up to the first tall one."""
    free, tall = Cell.FREE.value, Cell.TALL.value
    _reveal(cells, sketch.cells, pose.x / CELL, pose.y / CELL, pose.yaw + _FAN, REACH / CELL, free, tall)


@compiled
def _cast_rays(
    voxels: Voxels, solid: Flags, x: float, y: float, yaw: float, bearings: Floats, slopes: Floats, tops: Floats,
    eye: float, cell: float, layer: float, lowest: float, reach: float,
) -> tuple[Array, Array]:  # fmt: skip
    ranges, objects = np.full((len(tops), len(bearings)), reach), np.full((256, len(bearings)), np.inf, np.float32)
    is_open = np.empty(len(slopes), np.bool_)
    for sector in range(len(bearings)):
        cos, sin = math.cos(yaw + bearings[sector]), math.sin(yaw + bearings[sector])
        is_open[:], ahead, left = True, math.cos(bearings[sector]), 1
        for step in range(1, int(_FARTHEST_MASK / (0.8 * cell))):
            distance = 0.8 * cell * step
            row, column = int((y + sin * distance) / cell), int((x + cos * distance) / cell)
            if not (left and 0 < row < solid.shape[0] and 0 < column < solid.shape[1]):
                break
            if not solid[row, column]:
                continue
            left = 0
            for ray in range(len(slopes)):
                z = eye + slopes[ray] * ahead * distance
                if is_open[ray] and lowest <= z < lowest + layer * voxels.shape[2]:
                    number = voxels[row, column, int((z - lowest) / layer)]
                    if number:
                        is_open[ray], band = False, min(np.searchsorted(tops, z), len(tops) - 1)
                        ranges[band, sector] = min(ranges[band, sector], distance)
                        objects[number, sector] = min(objects[number, sector], distance, reach)
                    left += is_open[ray]
    return ranges, objects


@compiled
def _reveal(
    cells: OutBytes, truth: Bytes, x: float, y: float, headings: Floats, reach: float, free: int, tall: int
) -> None:
    cells[int(y) - 3 : int(y) + 4, int(x) - 3 : int(x) + 4] = free
    for heading in headings:
        cos, sin, is_clear = 0.7 * math.cos(heading), 0.7 * math.sin(heading), True
        for step in range(int(reach / 0.7)):
            row, column = int(y + sin * step), int(x + cos * step)
            if not (0 < row < truth.shape[0] and 0 < column < truth.shape[1]):
                break
            is_clear &= truth[row, column] == free
            if is_clear or truth[row, column] != free:
                cells[row, column] = truth[row, column]
            if truth[row, column] == tall:
                break
