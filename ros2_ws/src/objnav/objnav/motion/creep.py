"""Where the base must be slow: over floor that no sensor has shown, and near people and pets."""

from typing import NamedTuple

import numpy as np

from objnav.core.config import Config
from objnav.core.geometry import Array
from objnav.core.nearest import nearest

BRAKING_DISTANCE = 0.15  # m of the way ahead that are checked, in which the base slows to a creep
_PERSON_RANGE = 1.2  # m from the robot's edge within which it slows for a person
_RIM = 0.04  # m of the robot's radius that may overlap unseen floor, as the map's cells are coarse
_LEAST_CELLS = 3  # unseen cells that are more than a flaw in the depth image
_NOTHING = np.empty((0, 2))


class Nearby(NamedTuple):
    """Points [N, 2] near the robot, in the odometry's frame."""

    obstacles: Array = _NOTHING
    people: Array = _NOTHING
    unseen_floor: Array = _NOTHING


def crosses_unseen_floor(way: Array, unseen_floor: Array, radius: float) -> bool:
    return int(np.count_nonzero(nearest(way, unseen_floor, radius - _RIM)[1] >= 0)) >= _LEAST_CELLS


def speed_limit(way: Array, nearby: Nearby, config: Config) -> float:
    """The greatest speed in m/s at which the base may go along the points `way` [N, 2]."""
    creep, top, radius = config.safety.creep_speed, config.motion.linear_speed, config.robot.radius
    if crosses_unseen_floor(way, nearby.unseen_floor, radius):
        return creep
    to_people = nearest(nearby.people, way)[0].min(initial=np.inf) - radius
    return float(np.interp(to_people, (config.planning.people_margin, _PERSON_RANGE), (creep, top)))
