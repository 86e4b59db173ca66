"""What keeps the robot from the rest of the home: whom to wait for, and the reason that a search gives at its end."""

import cv2
import numpy as np

from objnav.core.geometry import Array, Mask
from objnav.core.nearest import nearest
from objnav.decision.situation import Situation
from objnav.exploration.frontiers import frontier_mask
from objnav.mapping.snapshot import Cell
from objnav.planning.fast_marching import fast_marching

_BLOCKED_COST = 30.0
"""Of a cell in which the robot does not fit, against 1 for one in which it does."""
_OCCUPIED_COST = 2.0
"""Of a cell that a person or a pet blocks. It is low, as they may leave."""
_LEAST_OPENING = 0.3  # m of frontier
_BODY = 0.1  # m round the points on a person within which obstacles are part of them


def dead_end(situation: Situation) -> str:
    """Why no skill has anything to offer."""
    is_mapped = bool(situation.objects(trusted=True))
    cause = f"a {situation.goal} is on the map but there is no way to it" if is_mapped else "nothing is left to explore"
    way = _least_obstructed_way(situation)
    return f"{cause}: {_barrier(situation, way)}" if len(way) else cause


def people_in_the_way(situation: Situation) -> Array:
    """[N, 2] the points on people and pets that block the least obstructed way on."""
    snapshot = situation.map
    if not len(snapshot.people):
        return snapshot.people
    way = snapshot.frame.centres(_least_obstructed_way(situation))
    return snapshot.people[nearest(way, snapshot.people, _reach(situation))[1] >= 0]


def _least_obstructed_way(situation: Situation) -> Array:
    """[N, 2] the cells that lead to the goal, or else to space that is out of reach. None do through a wall."""
    snapshot, costmap, frame = situation.map, situation.costmap, situation.map.frame
    beyond = _beyond_reach(situation)
    if np.count_nonzero(beyond) * frame.resolution < _LEAST_OPENING:
        return np.empty((0, 2), int)
    others = (~frame.mask(snapshot.people)).view(np.uint8)
    to_people = cv2.distanceTransform(others, cv2.DIST_L2, cv2.DIST_MASK_5) * frame.resolution
    is_occupied = to_people < _BODY + costmap.radius
    costs = np.where(costmap.clearance >= 0, 1.0, np.where(is_occupied, _OCCUPIED_COST, _BLOCKED_COST))
    is_wall = (snapshot.cells == Cell.TALL.value) & (to_people >= _BODY)
    costs[(is_wall | (~snapshot.known & ~is_occupied)) & ~beyond] = np.inf
    way = fast_marching(costs, costmap.start, beyond)
    return np.empty((0, 2), int) if way is None else way[~beyond[tuple(way.T)]]


def _beyond_reach(situation: Situation) -> Mask:
    """The trusted goals or, if there are none, the frontiers, where the robot cannot drive to them."""
    snapshot = situation.map
    if objects := situation.objects(trusted=True):
        beyond = snapshot.frame.mask(np.vstack([found.points for found in objects]))
    else:
        beyond = frontier_mask(snapshot) & (situation.costmap.clearance > 0)
    return beyond & ~situation.navigator.reachable


def _reach(situation: Situation) -> float:
    """The distance from the robot's centre within which a thing blocks it."""
    return situation.costmap.radius + situation.config.planning.retry_margin + 2 * situation.map.frame.resolution


def _distance(points: Array, place: Array) -> float:
    return float(np.linalg.norm(points - place, axis=1).min(initial=np.inf))


def _barrier(situation: Situation, way: Array) -> str:
    """What lies at the tightest place of the way, in words."""
    snapshot, costmap, frame = situation.map, situation.costmap, situation.map.frame
    place = frame.centres(way[costmap.clearance[tuple(way.T)].argmin()])
    near, missing = frame.disc(place, 2 * frame.resolution), _distance(snapshot.drops, place)
    if _distance(snapshot.people, place) < _reach(situation):
        what = "a person or a pet"
    elif min(missing, _distance(snapshot.suspect_floor, place)) < _reach(situation):
        what = "floor that gives no depth" if _distance(snapshot.no_depth, place) <= missing < np.inf else "a drop"
    elif (costmap.obstacles & ~snapshot.obstacles & near).any():
        what = "something that the robot has bumped into"
    elif (snapshot.obstacles & near).any():
        what = "a low obstacle"
    else:
        what = "a passage that is too narrow"
    x, y = snapshot.origin.to_world(place)
    return f"{what} at ({x:.1f}, {y:.1f}) shuts the way"
