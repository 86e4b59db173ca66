"""Turns a path into discrete actions.

Steering at the next waypoint clips door frames, because the robot has only a few headings and one length of step.
So the follower searches the moves that the robot can really make, for the cheapest way to a point further on.
"""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from objnav.action import Action
from objnav.config import RobotConfig
from objnav.geometry import Array, Mask, Pose, unit, wrap
from objnav.planning.costmap import Costmap, crowding
from objnav.planning.planners import Route

_LOOKAHEAD = 5
"""In steps."""
_TURN_COST = 0.2
"""Metres that a radian of turning is worth."""
_UNSEEN_COST = 0.5
"""Metres that it is worth to keep the next step clear of unknown space."""
_MAX_EXPANSIONS = 400
_SAMPLES = np.array([0.0, 0.2, 0.4, 0.6, 0.8, 1.0])[:, None, None]


def turn_towards(bearing: float) -> Action:
    return Action.LEFT if bearing > 0 else Action.RIGHT


def follow(route: Route, costmap: Costmap, robot: RobotConfig, blocked: Sequence[Pose] = ()) -> Action | None:
    """The next action along `route`, or None if no moves fit. `blocked` holds poses from which forward failed."""
    pose, frame = costmap.pose, costmap.frame
    half = math.pi / robot.turn
    turns = np.arange(-math.ceil(half - 1e-6) + 1, math.floor(half + 1e-6) + 1) * robot.turn
    steps = robot.step * unit(pose.yaw + turns)
    turning = _TURN_COST * np.abs(wrap(turns - turns[:, None]))
    ahead = int(np.abs(turns).argmin())
    aim = route.point_at(_LOOKAHEAD * robot.step)
    is_last_leg = route.distances[-1] <= _LOOKAHEAD * robot.step
    gaps_at = costmap.exact_gaps(2 * _LOOKAHEAD * robot.step)

    # Each entry: estimate, cost so far, position, heading, and the heading of its first step.
    queue = [(0.0, 0.0, pose.x, pose.y, ahead, -1)]
    visited: set[tuple[int, int]] = set()
    while queue and len(visited) < _MAX_EXPANSIONS:
        _, cost, x, y, heading, first = heapq.heappop(queue)
        here = np.array([x, y])
        near_aim = not is_last_leg and math.dist(here, aim) < 0.6 * robot.step
        if first >= 0 and (near_aim or frame.lookup(route.goal, here)):
            return Action.FORWARD if first == ahead else turn_towards(turns[first])
        key = round((x - pose.x) / 0.03), round((y - pose.y) / 0.03)
        if key in visited:
            continue
        visited.add(key)

        gaps = gaps_at(here + _SAMPLES * steps)
        fits = gaps.min(axis=0) >= min(route.margin, gaps[0, 0]) - 1e-6
        fits &= _untried(here, pose.yaw + turns, blocked, robot)
        if first < 0:  # never drive where the camera, looking that way, saw nothing
            fits[ahead] &= frame.lookup(costmap.known, here + steps[ahead])
        ends = here + steps
        totals = cost + turning[heading] + robot.step * crowding(gaps[1:]).mean(axis=0)
        if cost == 0:  # later steps will have been looked at by the time they are taken
            totals += _UNSEEN_COST * frame.lookup(costmap.uncertain, ends)
        estimates = totals + 1.1 * np.linalg.norm(ends - aim, axis=1) * ~frame.lookup(route.goal, ends)
        for index in np.flatnonzero(fits).tolist():
            x, y = ends[index]
            heapq.heappush(queue, (estimates[index], totals[index], x, y, index, index if first < 0 else first))
    return None


def bottleneck(route: Route, costmap: Costmap, robot: RobotConfig) -> Array:
    """The tightest point of the stretch that `follow` tried: the likeliest reason that it failed."""
    points = np.array([route.point_at(along) for along in np.linspace(1, _LOOKAHEAD + 1, 30) * robot.step])
    return points[costmap.frame.lookup(costmap.gap, points).argmin()]


def _untried(position: Array, headings: Array, blocked: Sequence[Pose], robot: RobotConfig) -> Mask:
    allowed = np.ones(len(headings), bool)
    for pose in blocked:
        if pose.distance_to(position) < robot.step / 2:
            allowed &= np.abs(wrap(headings - pose.yaw)) > robot.turn / 2
    return allowed
