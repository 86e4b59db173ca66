"""Explore first where the goal is likely: not in nooks, and not among the furniture of another kind of room."""

import numpy as np

from objnav.mapping.frontiers import Frontier
from objnav.mapping.snapshot import Cell
from objnav.skills.explore import Explore
from objnav.skills.situation import Situation

_ROOM_AREA = (1.0, 6.0)
"""Unknown area behind a frontier, from surely a nook to perhaps a room."""
_SAME_ROOM = 3.0
_COMPANY: dict[str, dict[str, float]] = {
    "bed": {"couch": -1, "toilet": -1, "oven": -1, "sink": -1, "refrigerator": -1},
    "chair": {"dining table": 1, "toilet": -1},
    "couch": {"tv": 1, "bed": -1, "toilet": -1},
    "potted plant": {"couch": 1, "tv": 1, "bed": -0.5, "toilet": -1},
    "toilet": {"bed": -1, "couch": -1, "tv": -1, "chair": -1, "oven": -1, "refrigerator": -1},
    "tv": {"couch": 1, "toilet": -1, "oven": -1},
}
"""For each goal, whether another class in the same room makes it more likely or less."""


class ExploreByPromise(Explore):
    def _cost(self, frontier: Frontier, situation: Situation) -> float:
        search = situation.config.search
        nook = float(np.interp(frontier.area, _ROOM_AREA, (1, 0)))
        return (
            super()._cost(frontier, situation)
            + search.nook_cost * nook
            - search.prior_cost * _company(frontier, situation)
        )


def _company(frontier: Frontier, situation: Situation) -> float:
    """From -1 to 1."""
    snapshot, affinity = situation.map, _COMPANY.get(situation.goal, {})
    near = [
        found
        for found in snapshot.objects
        if found.confirmed
        and found.category in affinity
        and np.linalg.norm(frontier.target - found.centre) < _SAME_ROOM
    ]
    if not near:
        return 0.0
    walls = (snapshot.cells == Cell.TALL) & ~snapshot.frame.mask(np.vstack([found.points for found in near]))
    hidden = snapshot.frame.crosses(walls, frontier.target[None], np.array([found.centre for found in near]))
    return float(np.clip(np.dot([affinity[found.category] for found in near], ~hidden), -1, 1))
