"""Drive to the nearest trusted object of the goal's class."""

from objnav.skills.beside import beside
from objnav.skills.places import Progress
from objnav.skills.situation import Situation
from objnav.skills.skill import Offer, Skill
from objnav.skills.stop import SLACK, stop_beside, stop_distance

_REST = 30
"""Steps left to other skills after getting stuck: exploring may show another way."""


class Reach(Skill):
    name = "reach"

    def __init__(self) -> None:
        self._progress = Progress()
        self._resting = 0

    def offer(self, situation: Situation) -> Offer | None:
        objects = situation.objects(trusted=True)
        if situation.last_skill == self.name and self._progress.is_stuck(situation.map):
            self._resting = _REST
        self._resting = max(0, self._resting - 1)
        if not objects:
            return None
        for distance in (stop_distance(situation), stop_distance(situation) + SLACK):
            if offer := stop_beside(situation, objects, distance, score=0.8):
                return offer
            if not self._resting and (move := situation.drive_to(beside(situation.map, objects, distance))):
                action, route = move
                return Offer(action, 0.8, f"{situation.goal} {route.distances[-1]:.1f} m away", route.path)
        return None
