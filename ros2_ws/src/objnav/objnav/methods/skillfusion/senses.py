"""The inputs and outputs of SkillFusion's recurrent network, the same on a robot and in training."""

import math
from enum import IntEnum

import numpy as np

from objnav.core.action import Action
from objnav.core.compiled import Floats, OutFlags, Table, compiled
from objnav.core.geometry import Array, Pose
from objnav.inference.network import Signature
from objnav.methods.skillfusion.range_scan import BAND_TOPS, BEARINGS, SECTORS


class Head(IntEnum):
    EXPLORE = 0
    FLEE = 1
    POINT_NAV = 2
    GOAL_REACHER = 3


class Choice(IntEnum):
    FORWARD = 0
    LEFT = 1
    RIGHT = 2
    STOP = 3
    NOT_SURE = 4


MOVES = {Choice.FORWARD: Action.FORWARD, Choice.LEFT: Action.LEFT, Choice.RIGHT: Action.RIGHT}
CHOICES = {action: int(choice) for choice, action in MOVES.items()}

_AROUND = 12  # directions round the robot in which unvisited cells are sensed
_TRAIL = 256
"""Side in metres of the grid of visited cells. It wraps round."""
_BANDS = len(BAND_TOPS)
RAYS = (_BANDS + 3, SECTORS)
BODY = (2 * _AROUND + 4,)
POINT = (3,)
SCORE = (1,)

SKILLFUSION = Signature(
    "skillfusion",
    (("rays", RAYS), ("body", BODY), ("point", POINT), ("state", (-1,))),
    (("logits", (len(Head), len(Choice))), ("values", (len(Head),)), ("next_state", (-1,))),
    ("value_mean", "value_deviation", "cost_mean", "cost_deviation"),
    ("reach_deviation",),
)
"""A network may also take `features` of colour, which are zeros where there is none, and the mask's `score`."""


class Senses:
    """Follows one search, and keeps the cells of 1 m2 that the base has been in."""

    def __init__(self) -> None:
        self._visited = np.zeros((_TRAIL, _TRAIL), bool)
        self.is_new = False
        """Whether the last pose was in a cell not visited before."""

    def read(self, ranges: Array, goal: Array, pose: Pose, last: int | None, may_step: bool) -> tuple[Array, Array]:
        """The tensors `rays` and `body`, from the ranges to obstacles and to the goal, and the last move."""
        cell = math.floor(pose.y) % _TRAIL, math.floor(pose.x) % _TRAIL
        self.is_new, self._visited[cell] = not self._visited[cell], True
        return _encode(ranges, goal, BEARINGS, self._visited, *pose, -1 if last is None else int(last), may_step)


@compiled
def _nearness(distance: float) -> float:
    return -math.log(max(distance, 0.1) / 2)


@compiled
def _is_unvisited(visited: OutFlags, x: float, y: float, heading: float, distance: float) -> bool:
    row, column = math.floor(y + distance * math.sin(heading)), math.floor(x + distance * math.cos(heading))
    return not visited[row % _TRAIL, column % _TRAIL]


@compiled
def _encode(
    ranges: Table, goal: Floats, bearings: Floats, visited: OutFlags,
    x: float, y: float, yaw: float, last: int, may_step: bool,
) -> tuple[Array, Array]:  # fmt: skip
    """Rays hold the nearness of each band, the goal's mask and nearness, and how much of the free way is unvisited."""
    bands = len(ranges)
    rays, body = np.zeros((bands + 3, len(bearings)), np.float32), np.zeros(2 * _AROUND + 4, np.float32)
    for sector in range(len(bearings)):
        for band in range(bands):
            rays[band, sector] = _nearness(ranges[band, sector])
        if goal[sector] < np.inf:
            rays[bands, sector], rays[bands + 1, sector] = 1.0, _nearness(goal[sector])
        for half_metres in range(1, int(2 * min(ranges[0, sector], ranges[1, sector]))):
            rays[bands + 2, sector] += 0.25 * _is_unvisited(visited, x, y, yaw + bearings[sector], half_metres / 2)
    for side in range(_AROUND):
        for ring in range(2):
            body[2 * side + ring] = _is_unvisited(visited, x, y, yaw + side * math.tau / _AROUND, 1.0 + ring)
    if 0 <= last < 3:
        body[2 * _AROUND + last] = 1.0
    body[-1] = may_step
    return rays, body
