"""Explore where the chance of the goal is highest for the time that it takes to get there."""

import math

import numpy as np

from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.exploration.frontiers import Frontier
from objnav.exploration.goal_chance import LOOKING_COST, log_chances
from objnav.memory.rooms import RoomMap, find_rooms
from objnav.skills.explore import Explore

_SCALE = 5.0
"""The cost of a frontier that is e times less rewarding. At the usual distances a metre of path then costs about 1."""
_ROOM_AREA = (1.0, 6.0)
"""Unknown area behind a frontier, in square metres: from surely a small frontier to perhaps a room."""
_REACH = 8.0  # m round the robot within which rooms are told apart
_NEW_AREA = 1.5  # m² of newly explored space after which the rooms are found anew
_NEW_PLACE = 1.0  # m driven after which they are found anew in any case


class ExploreRoomsFirst(Explore, supervised=False):
    """Ranks frontiers by chance over time. So it looks into a room from its door, and leaves one that does not fit."""

    best_score = priorities.EXPLORE[1]

    def __init__(self) -> None:
        super().__init__()
        self._rooms: RoomMap | None = None
        self._found_with = (0.0, 0.0, 0)
        """The distance driven, the explored area and the number of objects when the rooms were found."""

    def _costs(self, situation: Situation) -> list[float]:
        frontiers, start = situation.frontiers, np.array(situation.views[0][:2])
        if len(frontiers) < 2:
            return [0.0] * len(frontiers)
        rooms = self._current_rooms(situation)
        chances = log_chances(frontiers, situation.map, rooms, situation.kind, start, situation.goal)
        return [
            _SCALE * (math.log(_effort(frontier, situation)) - chance)
            + situation.config.search.small_frontier_cost * float(np.interp(frontier.area, _ROOM_AREA, (1, 0)))
            - self._commitment(frontier, situation)
            for frontier, chance in zip(frontiers, chances, strict=True)
        ]

    def _current_rooms(self, situation: Situation) -> RoomMap:
        snapshot, (driven, area, objects) = situation.map, self._found_with
        now = situation.driven, np.count_nonzero(snapshot.cells) * snapshot.frame.resolution**2, len(snapshot.objects)
        if self._rooms is None or now[0] > driven + _NEW_PLACE or now[1] > area + _NEW_AREA or now[2] != objects:
            near = snapshot.cropped(snapshot.frame.part(snapshot.pose.position[None], _REACH))
            self._rooms, self._found_with = find_rooms(near), now
        return self._rooms


def _effort(frontier: Frontier, situation: Situation) -> float:
    """The time to get to the frontier and look beyond it, as metres of path."""
    weights, motion = situation.config.frontiers, situation.config.motion
    per_radian = weights.turn_weight + situation.is_continuous * motion.linear_speed / motion.angular_speed
    return LOOKING_COST + weights.distance_weight * frontier.distance + per_radian * abs(frontier.turn)
