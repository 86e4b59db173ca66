"""After a bump, back away so that the camera can see what was hit."""

from objnav.action import Action
from objnav.skills.situation import Situation
from objnav.skills.skill import Offer, Skill


class Recover(Skill):
    name = "recover"

    def offer(self, situation: Situation) -> Offer | None:
        if situation.bumped and situation.may_reverse():
            return Offer(Action.BACKWARD, 0.9, "backing away from a bump")
        return None
