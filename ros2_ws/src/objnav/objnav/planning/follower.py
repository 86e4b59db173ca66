"""Turns a path into discrete actions.

Steering at the next waypoint clips door frames, because the robot has only a few headings and one length of step.
So the follower searches the moves that the robot can really make, for the cheapest way to a point further on.
"""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from objnav.core.action import Action
from objnav.core.compiled import Flags, Floats, Points, Table, compiled
from objnav.core.config import RobotConfig
from objnav.core.geometry import Array, Pose, points_along, unit, wrap
from objnav.core.nearest import nearest
from objnav.planning.costmap import COMFORT, Costmap, crowding
from objnav.planning.planners import Route

_LOOKAHEAD = 5  # steps
_LONGEST_LOOKAHEAD = 8
"""Steps to which the search is extended to end beyond a narrow passage. Moves may lead into one, but not out."""
_ROOMY = 0.1  # m of clearance that count as beyond a passage
_TURN_COST = 0.2
"""The cost of a radian of turning, in metres of path."""
_UNSEEN_COST = 0.5
"""The cost of a next step that overlaps unknown space, in metres of path."""
_MAX_EXPANSIONS = (400, 2500)
"""For a route with the full margin, and for one with the reduced margin, which is the last to be tried."""
_SAMPLES = 5
"""The number of points of each step at which clearance is measured."""
_OVERLAP = 2.0  # m; the greatest overlap with an obstacle that a robot can have
_CLEARANCE_STEP = 0.001  # m between the entries of `_CROWDING`
_CLEARANCES = np.arange(-_OVERLAP, COMFORT + 2 * _CLEARANCE_STEP, _CLEARANCE_STEP)
_MAP_ERROR = 0.03  # m of clearance below which the robot may touch something
_TOUCH_COST = 8.0
"""Added to the factor on distance as the clearance falls from `_MAP_ERROR` to as much overlap."""
_CROWDING = crowding(_CLEARANCES) + np.interp(_CLEARANCES, (-_MAP_ERROR, _MAP_ERROR), (_TOUCH_COST, 0.0))
"""A lookup table of the factor on distance by clearance, starting at `-_OVERLAP`."""


def turn_towards(bearing: float) -> Action:
    return Action.LEFT if bearing > 0 else Action.RIGHT


def follow(route: Route, costmap: Costmap, robot: RobotConfig, blocked: Sequence[Pose] = ()) -> Action | None:
    """The next action along `route`, or None if no moves fit. `blocked` holds poses not to step forward from."""
    return _next_action(route, costmap, robot, blocked, may_turn=True)


def may_step(costmap: Costmap, robot: RobotConfig, margin: float, blocked: Sequence[Pose] = ()) -> bool:
    """Whether one step forward passes the checks that `follow` makes of its own."""
    anywhere = Route(costmap.pose.position[None], np.broadcast_to(True, costmap.frame.shape), margin)
    return _next_action(anywhere, costmap, robot, blocked, may_turn=False) is not None


def _next_action(
    route: Route, costmap: Costmap, robot: RobotConfig, blocked: Sequence[Pose], *, may_turn: bool
) -> Action | None:
    pose, reach = costmap.pose, 2 * _LOOKAHEAD * robot.step
    near = costmap.part(pose.position[None], reach + costmap.radius + max(COMFORT, route.margin))
    beside = costmap.part(pose.position[None], robot.step + costmap.radius + 3 * costmap.frame.resolution)
    half = math.pi / robot.turn
    turns = np.arange(-math.ceil(half - 1e-6) + 1, math.floor(half + 1e-6) + 1) * robot.turn
    steps, ahead = robot.step * unit(pose.yaw + turns), int(np.abs(turns).argmin())

    # Later steps will have been looked at by the time they are taken.
    first_costs = _UNSEEN_COST * beside.frame.lookup(beside.uncertain, pose.position + steps)
    if not beside.frame.lookup(beside.known, pose.position + steps[ahead]):
        first_costs[ahead] = np.inf  # never drive where the camera, looking that way, saw nothing
    if not may_turn:
        first_costs[turns != turns[ahead]] = np.inf
    failed = np.array(blocked, float).reshape(-1, 3)
    barred = np.abs(wrap(pose.yaw + turns - failed[:, 2:])) <= robot.turn / 2
    obstacles = near.obstacle_points
    lookahead = _lookahead(route, obstacles, costmap.radius, robot.step)
    is_last_leg = route.distances[-1] <= lookahead
    origin = near.frame.origin
    # Steps pay only for needing more caution than the route does, or the search would try every way round that.
    caution = near.caution / near.frame.lookup(near.caution, route.path[route.distances <= lookahead]).max()
    first = _first_step(
        pose.position - origin, ahead, steps, first_costs, _TURN_COST * np.abs(wrap(turns - turns[:, None])),
        route.point_at(lookahead) - origin, 0.0 if is_last_leg else 0.6 * robot.step,
        np.ascontiguousarray(route.goal[costmap.frame.window(near.frame)]), near.frame.resolution,
        obstacles - origin, costmap.hidden - origin, costmap.radius, route.margin, _CROWDING, np.maximum(caution, 1),
        failed[:, :2] - origin, barred, _MAX_EXPANSIONS[route.margin <= _MAP_ERROR],
    )  # fmt: skip
    return None if first < 0 else Action.FORWARD if first == ahead else turn_towards(turns[first])


def _lookahead(route: Route, obstacles: Array, radius: float, step: float) -> float:
    """How far along the route the search for moves aims, in metres."""
    if route.distances[-1] <= _LOOKAHEAD * step:
        return _LOOKAHEAD * step
    distances = step * np.arange(_LOOKAHEAD, _LONGEST_LOOKAHEAD + 0.1, 0.5)
    to_obstacles, _ = nearest(obstacles, points_along(route.path, distances), radius + _ROOMY)
    return float(distances[(to_obstacles >= radius + _ROOMY).argmax()])


def bottleneck(route: Route, costmap: Costmap, robot: RobotConfig) -> Array:
    """The tightest point of the stretch that `follow` tried: the likeliest reason that it failed."""
    points = points_along(route.path, np.linspace(1, _LONGEST_LOOKAHEAD, 40) * robot.step)
    return points[costmap.exact_clearances(_LONGEST_LOOKAHEAD * robot.step)(points).argmin()]


@compiled
def _distance(obstacles: Points, count: int, x: float, y: float, limit: float) -> float:
    """The distance to the nearest of the first `count` obstacles, at most `limit`."""
    square = limit * limit
    for index in range(count):
        square = min(square, (obstacles[index, 0] - x) ** 2 + (obstacles[index, 1] - y) ** 2)
    return math.sqrt(square)


@compiled
def _is_in(region: Flags, resolution: float, x: float, y: float) -> bool:
    return bool(0 <= y / resolution < region.shape[0] and 0 <= x / resolution < region.shape[1]) and bool(
        region[int(y / resolution), int(x / resolution)]
    )


@compiled
def _first_step(
    start: Floats, ahead: int, steps: Table, first_costs: Floats, turning: Table,
    aim: Floats, near_aim: float, goal: Flags, resolution: float,
    obstacles: Points, hidden: Points, radius: float, margin: float, crowded: Floats, caution: Table,
    failed: Points, barred: Flags, expansions: int,
) -> int:  # fmt: skip
    """A* over whole steps, to near `aim` or into `goal`. Gives the heading of the first step, or -1.

    Points are in metres from the outer corner of `goal`. Near each place in `failed`, its `barred` headings are shut.
    """
    length, horizon = (
        math.hypot(steps[0, 0], steps[0, 1]),
        radius + max(len(crowded) * _CLEARANCE_STEP - _OVERLAP, margin),
    )
    nearby = np.empty((len(obstacles), 2))
    # Each entry: estimate, cost so far, position, heading, and the heading of its first step.
    queue, visited = [(0.0, 0.0, start[0], start[1], ahead, -1)], {(0, 0)}
    while queue and len(visited) < expansions:
        _, cost, x, y, heading, first = heapq.heappop(queue)
        if first >= 0:
            if math.hypot(x - aim[0], y - aim[1]) < near_aim or _is_in(goal, resolution, x, y):
                return first
            key = round((x - start[0]) / 0.03), round((y - start[1]) / 0.03)
            if key in visited or not (0 <= y / resolution < goal.shape[0] and 0 <= x / resolution < goal.shape[1]):
                continue
            visited.add(key)

        count = 0
        for index in range(len(obstacles)):
            if (obstacles[index, 0] - x) ** 2 + (obstacles[index, 1] - y) ** 2 < (length + horizon) ** 2:
                nearby[count, 0], nearby[count, 1], count = obstacles[index, 0], obstacles[index, 1], count + 1
        least = min(margin, _distance(nearby, count, x, y, horizon) - radius) - 1e-6

        for turn in range(len(steps)):
            total = cost + turning[heading, turn] + (first_costs[turn] if first < 0 else 0.0)
            for index in range(len(failed)):
                if barred[index, turn] and math.hypot(failed[index, 0] - x, failed[index, 1] - y) < length / 2:
                    total = np.inf
            for sample in range(1, _SAMPLES + 1):
                end_x, end_y = x + steps[turn, 0] * sample / _SAMPLES, y + steps[turn, 1] * sample / _SAMPLES
                distance = _distance(nearby, count, end_x, end_y, horizon)
                if distance - radius < least:
                    total = np.inf
                    break
                clearance = _distance(hidden, len(hidden), end_x, end_y, distance) - radius
                index = min(int((clearance + _OVERLAP) / _CLEARANCE_STEP + 0.5), len(crowded) - 1)
                row = min(max(int(end_y / resolution), 0), caution.shape[0] - 1)
                column = min(max(int(end_x / resolution), 0), caution.shape[1] - 1)
                total += length / _SAMPLES * crowded[index] * caution[row, column]
            if total < np.inf:
                left = 0.0 if _is_in(goal, resolution, end_x, end_y) else math.hypot(end_x - aim[0], end_y - aim[1])
                heapq.heappush(queue, (total + 1.1 * left, total, end_x, end_y, turn, turn if first < 0 else first))
    return -1
