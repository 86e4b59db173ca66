"""Whole steps in a voxel scene: which are allowed, and which one a planner would take."""

import math

import numpy as np

from objnav.core.compiled import Flags, Points, compiled
from objnav.core.geometry import Array, Pose
from objnav.methods.skillfusion.senses import MOVES, Choice
from objnav_sim.training_envs.voxel_scene import CELL, ROBOT, VoxelScene

_TURN_COST = 0.04
"""The cost of one turn, in metres of path."""


def may_step(sketch: VoxelScene, pose: Pose) -> bool:
    return _is_clear(sketch.drivable, pose.x / CELL, pose.y / CELL, pose.yaw, ROBOT.step / CELL)


def moved(pose: Pose, choice: Choice) -> Pose:
    return pose.moved(*MOVES[choice].motion(ROBOT.step, ROBOT.turn))


def at(grid: Array, pose: Pose) -> float:
    return float(grid[int(pose.y / CELL), int(pose.x / CELL)])


def downhill(sketch: VoxelScene, lengths: Array, pose: Pose) -> Choice:
    """The move towards the heading on which one step shortens `lengths` most."""
    turns = _best_turns(sketch.drivable, lengths, pose.x / CELL, pose.y / CELL, pose.yaw, ROBOT.step / CELL, ROBOT.turn)
    return Choice.FORWARD if turns == 0 else Choice.LEFT if turns > 0 else Choice.RIGHT


@compiled
def _is_clear(drivable: Flags, x: float, y: float, heading: float, step: float) -> bool:
    for share in (0.25, 0.5, 0.75, 1.0):
        if not drivable[int(y + share * step * math.sin(heading)), int(x + share * step * math.cos(heading))]:
            return False
    return True


@compiled
def _best_turns(drivable: Flags, lengths: Points, x: float, y: float, yaw: float, step: float, turn: float) -> int:
    best, best_turns, half = np.inf, 1, round(math.pi / turn)
    for turns in range(1 - half, half + 1):
        heading = yaw + turns * turn
        if _is_clear(drivable, x, y, heading, step):
            cost = lengths[int(y + step * math.sin(heading)), int(x + step * math.cos(heading))]
            if cost + _TURN_COST * abs(turns) < best:
                best, best_turns = cost + _TURN_COST * abs(turns), turns
    return best_turns
