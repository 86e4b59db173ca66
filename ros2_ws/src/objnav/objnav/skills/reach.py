"""Drive to the nearest trusted object of the goal's class."""

from objnav.core.action import Action
from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer, Skill
from objnav.planning.planners import Route
from objnav.skills.beside import beside
from objnav.skills.progress_checker import ProgressChecker
from objnav.skills.stop import SLACK, GoalTest, any_object, stop_beside, stop_distance

_COOLDOWN = 60.0
"""Seconds that are left to other skills after getting stuck, as exploring may show another way."""


class Reach(Skill, supervised=False):
    name = "reach"

    def __init__(self, accepts: GoalTest = any_object) -> None:
        self._accepts = accepts
        self._progress_checker = ProgressChecker()
        self._paused_until = 0.0

    def offer(self, situation: Situation) -> Offer | None:
        objects = [found for found in situation.objects(trusted=True) if self._accepts(found, situation)]
        if situation.last_skill == self.name and self._progress_checker.is_stuck(situation.map):
            self._paused_until = situation.elapsed + _COOLDOWN
        is_paused = situation.elapsed < self._paused_until
        if not objects:
            return None
        nearest = stop_distance(situation, objects)
        for distance in sorted({nearest, *(stop_distance(situation) + extra for extra in (0.0, SLACK / 2, SLACK))}):
            if offer := stop_beside(situation, objects, distance, priorities.REACH):
                return offer
            region = beside(situation.map, objects, distance)
            if not is_paused and (move := situation.drive_to(region)):
                return _offer(*move, situation.goal)
        move = None if is_paused else situation.navigator.drive_tightly_to(region, situation.map.known)
        return move and _offer(*move, situation.goal)


def _offer(action: Action, route: Route, goal: str) -> Offer:
    return Offer(action, priorities.REACH, f"{goal} {route.distances[-1]:.1f} m away", route.path)
