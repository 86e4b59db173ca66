"""A* on the eight-connected grid, and Theta*, which is A* with straight shortcuts between cells."""

import heapq
import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from objnav.geometry import Array, Mask

Node = tuple[int, int]


def astar(costs: Array, start: Array, goal: Mask) -> Array | None:
    return _search(costs, start, goal, any_angle=False)


def theta_star(costs: Array, start: Array, goal: Mask) -> Array | None:
    return _search(costs, start, goal, any_angle=True)


def _search(costs: Array, start: Array, goal: Mask, any_angle: bool) -> Array | None:
    goal = goal & np.isfinite(costs)
    if not goal.any():
        return None
    to_goal = ndimage.distance_transform_edt(~goal)
    first = int(start[0]), int(start[1])
    best, parents = {first: 0.0}, {first: first}
    queue, closed = [(0.0, first)], set()
    while queue:
        _, node = heapq.heappop(queue)
        if node in closed:
            continue
        closed.add(node)
        if any_angle:
            # The shortcut is tried once, when the node is expanded, instead of for each of its neighbours.
            elder = parents[parents[node]]
            shortcut = best[elder] + _line_cost(costs, elder, node)
            if shortcut <= best[node] + 1e-9:
                best[node], parents[node] = shortcut, elder
        if goal[node]:
            path = [node]
            while path[-1] != first:
                path.append(parents[path[-1]])
            return np.array(path[::-1])
        for neighbour, step in _neighbours(costs, node):
            if neighbour not in closed and best[node] + step < best.get(neighbour, math.inf):
                best[neighbour], parents[neighbour] = best[node] + step, node
                heapq.heappush(queue, (best[neighbour] + to_goal[neighbour], neighbour))
    return None


def _neighbours(costs: Array, node: Node) -> Iterator[tuple[Node, float]]:
    """Adjacent cells and the cost of the step to each. A diagonal step may not cut a blocked corner."""
    row, column = node
    for r in range(max(row - 1, 0), min(row + 2, costs.shape[0])):
        for c in range(max(column - 1, 0), min(column + 2, costs.shape[1])):
            if costs[r, c] + costs[row, c] + costs[r, column] < math.inf:
                yield (r, c), math.hypot(r - row, c - column) * (costs[node] + costs[r, c]) / 2


def _line_cost(costs: Array, a: Node, b: Node) -> float:
    """inf if the line of sight is blocked."""
    spans = b[0] - a[0], b[1] - a[1]
    crossings = np.unique(
        np.concatenate([[0, 1], *((np.arange(abs(span)) + 0.5) / abs(span) for span in spans if span)])
    )
    middles = (crossings[:-1] + crossings[1:]) / 2
    rows, columns = ((a[axis] + 0.5 + middles * spans[axis]).astype(int) for axis in (0, 1))
    return math.dist(a, b) * float(costs[rows, columns] @ np.diff(crossings))
