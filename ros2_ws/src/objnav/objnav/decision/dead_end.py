"""What keeps the robot from the rest of the home, for the reason that a search gives when it ends."""

import numpy as np

from objnav.core.geometry import Array, Mask
from objnav.decision.situation import Situation
from objnav.exploration.frontiers import frontier_mask
from objnav.mapping.snapshot import Cell
from objnav.planning.fast_marching import fast_marching

_BLOCKED_COST = 30.0
"""Of a cell in which the robot does not fit, against 1 for one in which it does."""
_LEAST_OPENING = 0.3  # m of frontier


def dead_end(situation: Situation) -> str:
    """Why no skill has anything to offer."""
    snapshot, objects = situation.map, situation.objects(trusted=True)
    if objects:
        beyond = snapshot.frame.mask(np.vstack([found.points for found in objects]))
        cause = f"a {situation.goal} is on the map but there is no way to it"
    else:
        beyond = frontier_mask(snapshot)
        beyond &= situation.costmap.clearance > 0
        cause = "nothing is left to explore"
    barrier = _barrier(situation, beyond)
    return f"{cause}: {barrier}" if barrier else cause


def _distance(points: Array, place: Array) -> float:
    return float(np.linalg.norm(points - place, axis=1).min(initial=np.inf))


def _barrier(situation: Situation, beyond: Mask) -> str:
    """What lies on the least obstructed way to the cells `beyond`. It is empty if only a way through walls is left."""
    snapshot, costmap, frame = situation.map, situation.costmap, situation.map.frame
    reachable = situation.navigator.reachable
    beyond = beyond & ~reachable
    if np.count_nonzero(beyond) * frame.resolution < _LEAST_OPENING:
        return ""
    costs = np.where(costmap.clearance >= 0, 1.0, _BLOCKED_COST)
    costs[((snapshot.cells == Cell.TALL.value) | ~snapshot.known) & ~beyond] = np.inf
    if (way := fast_marching(costs, costmap.start, beyond)) is None:
        return ""
    way = way[~beyond[tuple(way.T)]]
    if not len(way):
        return ""
    place = frame.centres(way[costmap.clearance[tuple(way.T)].argmin()])
    near = frame.disc(place, 2 * frame.resolution)
    reach = costmap.radius + situation.config.planning.retry_margin + 2 * frame.resolution
    missing = _distance(snapshot.drops, place)
    if _distance(snapshot.people, place) < reach:
        what = "a person or a pet"
    elif min(missing, _distance(snapshot.suspect_floor, place)) < reach:
        what = "floor that gives no depth" if _distance(snapshot.no_depth, place) <= missing < np.inf else "a drop"
    elif (costmap.obstacles & ~snapshot.obstacles & near).any():
        what = "something that the robot has bumped into"
    elif (snapshot.obstacles & near).any():
        what = "a low obstacle"
    else:
        what = "a passage that is too narrow"
    x, y = snapshot.origin.to_world(place)
    return f"{what} at ({x:.1f}, {y:.1f}) shuts the way"
