"""End the search beside a confirmed object."""

import numpy as np

from objnav.action import Action, Outcome
from objnav.skills.beside import beside
from objnav.skills.situation import Situation
from objnav.skills.skill import Offer, Skill


class Stop(Skill):
    name = "stop"

    def offer(self, situation: Situation) -> Offer | None:
        return stop_within(situation, stop_distance(situation), score=1.0)


def stop_distance(situation: Situation) -> float:
    """The configured distance, unless the robot is too wide to get that near."""
    config = situation.config
    return max(config.search.stop_distance, config.robot.radius + config.planning.margin + config.robot.step)


def stop_within(situation: Situation, distance: float, score: float) -> Offer | None:
    for found in situation.objects(confirmed=True):
        gap = np.linalg.norm(found.points - situation.pose.position, axis=1).min()
        if gap <= distance + situation.map.frame.resolution and situation.is_in(
            beside(situation.map, [found], distance)
        ):
            reason = f"the {found.category} is {gap:.2f} m away (confidence {found.confidence:.2f})"
            return Offer(Action.STOP, score, reason, outcome=Outcome(True, reason, found.centre))
    return None
