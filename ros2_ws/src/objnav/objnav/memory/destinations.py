"""Where to stand for something that the robot knows: an object's id, a room's name, or the start."""

import math

import cv2
import numpy as np

from objnav.core.config import Config
from objnav.core.errors import InputError
from objnav.core.geometry import Pose
from objnav.core.nearest import nearest
from objnav.mapping.snapshot import Cell, MapSnapshot
from objnav.memory.instance import Instance
from objnav.memory.map_keeper import LOCATING, MapKeeper

START = "start"
_ROOM_TO_TURN = 0.1  # m beyond the robot's radius and margin
_FURTHEST = 2.5  # m from an object at which the robot may stand if there is no room nearer


def destination(keeper: MapKeeper, target: str, config: Config) -> Pose:
    """The pose to drive to, on the keeper's present map."""
    home, target = keeper.home, target.strip().lower()
    if keeper.odometry is None:
        raise InputError("no camera frame has been mapped yet")
    if target == START:
        if keeper.start is None:
            raise InputError("the robot has been carried, and has not found its start again")
        return keeper.start
    if keeper.state == LOCATING:
        raise InputError(
            "the robot has not found itself on its stored map yet; let it explore, or give an initial pose"
        )
    snapshot, here = home.overview(), keeper.correction.compose(keeper.odometry)
    if not target.isdecimal():
        x, y = _standing_place(snapshot, np.array([home.rooms().find(target).position]), 0.0, here, config)
        return Pose(x, y, math.atan2(y - here.y, x - here.x))
    instance: Instance | None = next((each for each in home.instances() if each.has_id_among([int(target)])), None)
    if instance is None:
        raise InputError(f"there is no object {target} on this floor; `objnav objects` lists them")
    points = instance.cells.body.points
    x, y = _standing_place(snapshot, points, config.search.stop_distance - 2 * _ROOM_TO_TURN, here, config, instance)
    middle = points.mean(axis=0)
    return Pose(x, y, math.atan2(middle[1] - y, middle[0] - x))


def _standing_place(
    snapshot: MapSnapshot, points: np.ndarray, distance: float, here: Pose, config: Config, seen: Instance | None = None
) -> list[float]:
    """The free place that is nearest to `distance` from the points, on a side from which they have been `seen`."""
    frame = snapshot.frame
    clearance = cv2.distanceTransform((~snapshot.obstacles).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5)
    fits = clearance * frame.resolution >= config.robot.radius + config.planning.margin + _ROOM_TO_TURN
    places = frame.points(fits & (snapshot.cells == Cell.FREE.value))
    distances, closest = nearest(points, places, _FURTHEST)
    places, distances, closest = places[closest >= 0], distances[closest >= 0], closest[closest >= 0]
    if not len(places):
        raise InputError("the map has no room for the robot near there")
    costs = np.abs(distances - distance) + 0.05 * np.linalg.norm(places - here.position, axis=1)
    if seen:
        costs += _FURTHEST * frame.crosses(
            snapshot.cells == Cell.TALL.value, places, seen.cells.body.viewpoints[closest]
        )
    return list(places[costs.argmin()].tolist())
