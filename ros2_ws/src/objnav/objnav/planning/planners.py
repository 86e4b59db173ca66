"""The planners' one interface, and planning with a retry at a smaller margin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from objnav.geometry import Array, Mask, lengths_along, points_along
from objnav.planning.costmap import Costmap
from objnav.planning.fast_marching import fast_marching
from objnav.planning.graph_search import astar, theta_star

Planner = Callable[[Array, Array, Mask], Array | None]
"""From the cost of each cell (at least 1; inf is blocked), a start cell and a goal mask, to cells [N, 2] or None."""

PLANNERS: dict[str, Planner] = {"fmm": fast_marching, "astar": astar, "theta_star": theta_star}


@dataclass(frozen=True, eq=False)
class Route:
    path: Array
    """[N, 2] points from the robot to the goal region."""
    goal: Mask
    margin: float

    @property
    def distances(self) -> Array:
        """How far along the path each point is."""
        return lengths_along(self.path)

    def point_at(self, distance: float) -> Array:
        return points_along(self.path, distance)


def plan_route(
    planner: Planner, costmap: Costmap, goal: Mask, margins: Sequence[float], allowed: Mask | None = None
) -> Route | None:
    """A route over the `allowed` cells, at the first of `margins` that leaves one."""
    for margin in margins:
        drivable = costmap.drivable(margin, allowed)
        cells = planner(costmap.costs(drivable), costmap.start, goal) if (goal & drivable).any() else None
        if cells is not None:
            return Route(np.vstack([costmap.pose.position, costmap.frame.centres(cells[1:])]), goal, margin)
    return None
