"""The planners' one interface, and planning with a retry at a smaller margin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from objnav.core.geometry import Array, Mask, lengths_along, points_along
from objnav.planning.costmap import COMFORT, Costmap
from objnav.planning.fast_marching import fast_marching
from objnav.planning.graph_search import astar, theta_star

Planner = Callable[[Array, Array, Mask], Array | None]
"""Takes each cell's cost (at least 1; inf is blocked), a start cell and a goal mask. Gives cells [N, 2] or None."""

PLANNERS: dict[str, Planner] = {"fmm": fast_marching, "astar": astar, "theta_star": theta_star}

_DETOURS = (1.25, 6.0, 1e4)
"""The margins, in metres, round the box that holds the robot and the goal, within which a route is sought in turn."""
_SHORT_CUT = 5.0  # m
_LONG_ROUTE = 10.0  # m; of a longer route, only the first leg is planned anew
_LEG = 4.0  # m; the length of that leg
_JOIN = 0.15  # m from the rest of the route within which the leg must end


@dataclass(frozen=True, eq=False)
class Route:
    path: Array
    """[N, 2] points from the robot to the goal region."""
    goal: Mask
    margin: float

    @cached_property
    def distances(self) -> Array:
        """How far along the path each point is."""
        return lengths_along(self.path)

    def point_at(self, distance: float) -> Array:
        return points_along(self.path, distance)


def plan_route(
    planner: Planner,
    costmap: Costmap,
    goal: Mask,
    margins: Sequence[float],
    allowed: Mask | None = None,
    earlier: Sequence[Route] = (),
) -> Route | None:
    """A route over the `allowed` cells, at the first of `margins` that leaves one.

    A way through unknown space is only a guess, and yields to a much shorter one at the next margin.
    If a long one among the `earlier` routes leads to this goal, its far part is kept.
    """
    for route in earlier:
        is_same_trip = route.margin in margins and costmap.frame.lookup(goal, route.path[-1])
        if is_same_trip and (path := _rejoin(planner, costmap, route, allowed)) is not None:
            return Route(path, goal, route.margin)
    best = None
    for margin in margins:
        if (path := _shortest(planner, costmap, goal, margin, allowed, _DETOURS)) is None:
            continue
        if best is None or lengths_along(path)[-1] + _SHORT_CUT < best.distances[-1]:
            best = Route(path, goal, margin)
        if best.distances[-1] < _SHORT_CUT or costmap.frame.lookup(costmap.known, best.path).all():
            break
    return best


def _rejoin(planner: Planner, costmap: Costmap, route: Route, allowed: Mask | None) -> Array | None:
    offsets = np.linalg.norm(route.path - costmap.pose.position, axis=1)
    done = route.distances[offsets.argmin()]
    if route.distances[-1] - done < _LONG_ROUTE or offsets.min() > 1.0:
        return None
    joint = route.point_at(done + _LEG)
    leg = _shortest(planner, costmap, costmap.frame.disc(joint, _JOIN), route.margin, allowed, _DETOURS[:1])
    return None if leg is None else np.vstack([leg, joint, route.path[route.distances > done + _LEG]])


def _shortest(
    planner: Planner, costmap: Costmap, goal: Mask, margin: float, allowed: Mask | None, detours: Sequence[float]
) -> Array | None:
    """The cheapest path to the goal. Most are short and direct, so the search begins in a small part of the map."""
    bounds, position = costmap.frame.bounds(goal), costmap.pose.position
    if not len(bounds):
        return None
    ends, rim, path = np.vstack([bounds, position]), costmap.radius + max(margin, COMFORT), None
    for detour in detours:
        part = costmap.part(ends, detour + rim)
        window, inner = costmap.frame.window(part.frame), part.frame.part(ends, detour)
        inside = part.frame.widened(inner, np.ones(inner.shape, bool))
        drivable = part.drivable(margin, inside if allowed is None else inside & allowed[window])
        reachable = goal[window] & drivable
        cells = planner(part.costs(drivable), part.start, reachable) if reachable.any() else None
        if cells is not None:
            path = np.vstack([position, part.frame.centres(cells[1:])])
        # A way that leaves the box goes out by the detour and back, so it cannot beat a path shorter than this.
        unbeatable = np.hypot(np.linalg.norm(position.clip(*bounds) - position), 2 * detour)
        if inner == costmap.frame or (path is not None and lengths_along(path)[-1] <= unbeatable):
            break
    return path
