"""Point-to-line ICP of surfels against the map, with the odometry as a prior."""

import math
from typing import NamedTuple

import numpy as np

from objnav.core.compiled import Floats, OutVectors, Table, compiled
from objnav.core.geometry import Array, Pose
from objnav.localization.surfel_map import FIELDS, SAME_DIRECTION, SLOTS
from objnav.localization.surfels import SPACING, Surfels
from objnav.mapping.grid import GridFrame

MATCHED = 0.08
"""The distance from the map, in metres, within which a surfel is known."""
_NOISE = 0.04
"""The deviation of one surfel's distance from the map, in metres. It allows for errors that neighbours share."""
_SCALES = (1.0, 0.6, 0.35, 0.2, 0.12, 0.12)
"""For each iteration, the share of the search radius at which a surfel counts half. Outliers count less each time."""
_LEAST_SCALE = 0.03  # m
_ALONG = 0.12  # m along its surface within which a surfel of the map stands for a point
_SURE_WEIGHT = 2.0  # from which a surfel of the map counts fully; a passer-by leaves less
_LEAST_CONSTRAINT = 1.5
"""The weight of surfels that must face a direction for the pose to move in it. A corridor has none along it."""


class Match(NamedTuple):
    motion: Pose
    """What brings the surfels on to the map, as a pose of their frame."""
    information: Array
    """[3, 3] the inverse covariance, for x and y at the centre and for yaw, that the surfels give."""
    offsets: Array
    """Each surfel's distance from the map afterwards; inf if none is near."""


def match(surfels: Surfels, frame: GridFrame, cells: Array, centre: Array, prior: Array, radius: float) -> Match:
    """Align the surfels with a window of the map, from where they are.

    `prior` is the inverse covariance of that place, for a turn about `centre`. No match is further than `radius`.
    """
    rows = surfels.rows()
    rows[:, :2] -= centre
    state, (left, top) = np.zeros(3), frame.origin - centre
    for share in _SCALES:
        scale = max(share * radius, _LEAST_SCALE)
        hessian, gradient, offsets = _linearise(rows, cells, left, top, state, min(radius, 4 * scale), scale)
        hessian, gradient = _without_unseen_direction(hessian, gradient)
        information = hessian / _NOISE**2
        state -= np.linalg.solve(information + prior, gradient / _NOISE**2 + prior @ state)
    x, y = centre + state[:2] - Pose(0.0, 0.0, state[2]).to_world(centre)
    return Match(Pose(float(x), float(y), float(state[2])), information, offsets)


def known_among(surfels: Surfels, frame: GridFrame, cells: Array) -> float:
    """The weight of the surfels that lie on a window of the map, just where they are."""
    left, top = frame.origin
    offsets = _linearise(surfels.rows(), cells, left, top, np.zeros(3), _ALONG, _LEAST_SCALE)[2]
    return float(surfels.weights[offsets < MATCHED].sum())


def _without_unseen_direction(hessian: Array, gradient: Array) -> tuple[Array, Array]:
    """Drop the direction that hardly any surface faces, as noise in the normals would push the pose along it."""
    (xx, xy), (_, yy) = hessian[:2, :2].tolist()
    if (xx + yy - math.hypot(xx - yy, 2 * xy)) / 2 >= _LEAST_CONSTRAINT:
        return hessian, gradient
    strong = math.atan2(2 * xy, xx - yy) / 2
    weak = np.array([-math.sin(strong), math.cos(strong), 0.0])
    projection = np.eye(3) - np.outer(weak, weak)
    return projection @ hessian @ projection, projection @ gradient


@compiled
def _linearise(
    rows: Table, cells: OutVectors, left: float, top: float, state: Floats, radius: float, scale: float
) -> tuple[Array, Array, Array]:
    """The normal equations at `state`, with a Geman-McClure kernel, and each surfel's distance from the map."""
    hessian, gradient, offsets = np.zeros((3, 3)), np.zeros(3), np.full(len(rows), np.inf)
    cos, sin, reach = math.cos(state[2]), math.sin(state[2]), int(max(radius, _ALONG) / SPACING) + 1
    for index in range(len(rows)):
        arm_x, arm_y = cos * rows[index, 0] - sin * rows[index, 1], sin * rows[index, 0] + cos * rows[index, 1]
        own_nx, own_ny = cos * rows[index, 2] - sin * rows[index, 3], sin * rows[index, 2] + cos * rows[index, 3]
        x, y = arm_x + state[0] - left, arm_y + state[1] - top
        middle_row, middle_column = math.floor(y / SPACING), math.floor(x / SPACING)
        nearest, error, nx, ny, weight = np.inf, 0.0, 0.0, 0.0, 0.0
        for row in range(max(middle_row - reach, 0), min(middle_row + reach + 1, cells.shape[0])):
            for column in range(max(middle_column - reach, 0), min(middle_column + reach + 1, cells.shape[1])):
                for first in range(0, SLOTS * FIELDS, FIELDS):
                    if cells[row, column, first + 4] <= 0:
                        continue
                    u, v = cells[row, column, first + 2], cells[row, column, first + 3]
                    dx = x - column * SPACING - cells[row, column, first]
                    dy = y - row * SPACING - cells[row, column, first + 1]
                    across, along = dx * u + dy * v, dx * v - dy * u
                    is_near = abs(across) < radius and abs(along) < max(radius, _ALONG)
                    if is_near and u * own_nx + v * own_ny > SAME_DIRECTION and dx * dx + dy * dy < nearest:
                        nearest, error, nx, ny = dx * dx + dy * dy, across, u, v
                        weight = min(cells[row, column, first + 4] / _SURE_WEIGHT + 0.3, 1.0)
        if nearest < np.inf:
            offsets[index] = abs(error)
            weight *= rows[index, 4] / (1 + 0.41 * (error / scale) ** 2) ** 2
            jacobian = (nx, ny, ny * arm_x - nx * arm_y)
            for first in range(3):
                gradient[first] += weight * error * jacobian[first]
                for second in range(3):
                    hessian[first, second] += weight * jacobian[first] * jacobian[second]
    return hessian, gradient, offsets
