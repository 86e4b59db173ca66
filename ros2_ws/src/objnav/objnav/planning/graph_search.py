"""A* on the eight-connected grid, and Theta*, which is A* with straight shortcuts between cells."""

import heapq
import math

import cv2
import numpy as np

from objnav.core.compiled import Image, Table, compiled
from objnav.core.geometry import Array, Mask


def astar(costs: Array, start: Array, goal: Mask) -> Array | None:
    return _plan(costs, start, goal, any_angle=False)


def theta_star(costs: Array, start: Array, goal: Mask) -> Array | None:
    return _plan(costs, start, goal, any_angle=True)


def _plan(costs: Array, start: Array, goal: Mask, any_angle: bool) -> Array | None:
    goal = goal & np.isfinite(costs)
    if not goal.any():
        return None
    to_goal = cv2.distanceTransform((~goal).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    nodes = _search(np.ascontiguousarray(costs, float), to_goal, start[0] * costs.shape[1] + start[1], any_angle)
    return np.column_stack(np.divmod(nodes[::-1], costs.shape[1])) if nodes else None


@compiled
def _line_cost(costs: Table, start: int, end: int) -> float:
    """Walks through each cell that the line between two cell centres enters. inf if one of them is blocked."""
    (row, column), (last_row, last_column) = divmod(start, costs.shape[1]), divmod(end, costs.shape[1])
    rows, columns = abs(last_row - row), abs(last_column - column)
    total, share, rows_crossed, columns_crossed = 0.0, 0.0, 0, 0
    while share < 1:
        next_row = (rows_crossed + 0.5) / rows if rows else np.inf
        next_column = (columns_crossed + 0.5) / columns if columns else np.inf
        leaves = min(next_row, next_column, 1.0)
        total, share = total + costs[row, column] * (leaves - share), leaves
        if next_row == leaves:
            row, rows_crossed = row + (1 if last_row > row else -1), rows_crossed + 1
        if next_column == leaves:
            column, columns_crossed = column + (1 if last_column > column else -1), columns_crossed + 1
    return total * math.hypot(rows, columns)


@compiled
def _search(costs: Table, to_goal: Image, first: int, any_angle: bool) -> list[int]:
    """Search the grid, and return the path's cells last first, numbered row by row; none if there is no path."""
    height, width = costs.shape
    best, parents, closed = np.full(costs.size, np.inf), np.full(costs.size, first), np.zeros(costs.size, np.bool_)
    best[first], queue, path = 0.0, [(0.0, first)], [first][:0]
    while queue:
        _, node = heapq.heappop(queue)
        if closed[node]:
            continue
        closed[node] = True
        if any_angle:
            # The shortcut is tried once, when the node is expanded, instead of for each of its neighbours.
            elder = parents[parents[node]]
            shortcut = best[elder] + _line_cost(costs, elder, node)
            if shortcut <= best[node] + 1e-9:
                best[node], parents[node] = shortcut, elder
        row, column = divmod(node, width)
        if to_goal[row, column] == 0:
            path.append(node)
            while path[-1] != first:
                path.append(parents[path[-1]])
            break
        for r in range(max(row - 1, 0), min(row + 2, height)):
            for c in range(max(column - 1, 0), min(column + 2, width)):
                neighbour = r * width + c
                if closed[neighbour] or costs[row, c] + costs[r, column] == np.inf:  # no cutting of blocked corners
                    continue
                length = math.sqrt(2) if r != row and c != column else 1.0
                cost = best[node] + length * (costs[row, column] + costs[r, c]) / 2
                if cost < best[neighbour]:
                    best[neighbour], parents[neighbour] = cost, node
                    heapq.heappush(queue, (cost + to_goal[r, c], neighbour))
    return path
