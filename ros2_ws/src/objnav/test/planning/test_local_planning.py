"""The shortcuts that keep planning local, against the same work done plainly over the whole map."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from objnav.core.geometry import Pose, lengths_along
from objnav.mapping.grid import GridFrame
from objnav.mapping.snapshot import Cell, MapSnapshot
from objnav.planning.costmap import Costmap
from objnav.planning.fast_marching import TravelTimes, fast_marching
from objnav.planning.planners import plan_route

RADIUS = 0.18
seeds = given(seed=st.integers(0, 10_000))


def costmap(cells, position):
    return Costmap(MapSnapshot(GridFrame(0.05, (0, 0), cells.shape), cells, (), Pose(*position, 0.0), 0.0, 1.4), RADIUS)


def scattered_walls(seed):
    """12 m each way, and clear round (3, 3) and (5, 7)."""
    rng, cells = np.random.default_rng(seed), np.full((240, 240), Cell.FREE, np.uint8)
    for turn, (row, column, length) in enumerate(rng.integers(0, (240, 240, 120), (14, 3))):
        (cells.T if turn % 2 else cells)[row, column : column + length] = Cell.TALL
    cells[48:72, 48:72] = cells[128:152, 88:112] = Cell.FREE
    return cells


@seeds
def test_travel_times_solve_the_eikonal_equation(seed):
    rng = np.random.default_rng(seed)
    costs = np.where(rng.random((25, 30)) < 0.2, np.inf, rng.uniform(1, 3, (25, 30)))
    sources = np.zeros(costs.shape, bool)
    sources[12, 15], costs[12, 15] = True, 1.0
    times = TravelTimes(costs, sources).times
    parts = ndimage.label(np.isfinite(costs))[0]
    np.testing.assert_array_equal(np.isfinite(times), parts == parts[12, 15])
    padded, reached = np.pad(times, 1, constant_values=np.inf), np.isfinite(times) & ~sources
    earlier = np.minimum(padded[:-2, 1:-1], padded[2:, 1:-1]), np.minimum(padded[1:-1, :-2], padded[1:-1, 2:])
    gradient = np.hypot(*(np.maximum(times[reached] - neighbour[reached], 0) for neighbour in earlier))
    np.testing.assert_allclose(gradient, costs[reached])


@seeds
def test_drivable_cells_keep_the_margin_and_connect_to_the_robot(seed):
    cells, margin = scattered_walls(seed), seed % 4 * 0.04
    parts = ndimage.label(ndimage.distance_transform_edt(cells == Cell.FREE) * 0.05 >= RADIUS + margin - 1e-9)[0]
    np.testing.assert_array_equal(costmap(cells, (3.01, 3.01)).drivable(margin), parts == parts[60, 60])


@seeds
def test_a_route_sought_near_by_first_is_as_short_as_one_over_the_whole_map(seed):
    whole = costmap(scattered_walls(seed), (3.01, 3.01))
    goal, drivable = whole.frame.disc(np.array([5.0, 7.0]), 0.2), whole.drivable(0.05)
    plain, route = (
        fast_marching(whole.costs(drivable), whole.start, goal),
        plan_route(fast_marching, whole, goal, [0.05]),
    )
    assert (plain is None) == (route is None)
    if route:
        assert route.distances[-1] == pytest.approx(lengths_along(whole.frame.centres(plain))[-1], rel=0.05)


def test_a_long_route_that_is_kept_still_avoids_a_new_obstacle():
    cells = np.full((60, 500), Cell.FREE, np.uint8)
    before = costmap(cells.copy(), (1.0, 1.5))
    goal = before.frame.disc(np.array([24.0, 1.5]), 0.2)
    first = plan_route(fast_marching, before, goal, [0.05])
    cells[15:45, 60] = Cell.TALL
    after = costmap(cells, (1.25, 1.5))
    second = plan_route(fast_marching, after, goal, [0.05], earlier=[first])
    assert (
        after.frame.lookup(after.clearance, first.path).min()
        < 0
        < after.frame.lookup(after.clearance, second.path).min()
    )
    np.testing.assert_array_equal(second.path[-300:], first.path[-300:])
