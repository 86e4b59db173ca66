"""After a bump, back away so that the camera can see what was hit."""

from objnav.action import Action
from objnav.skills.situation import Situation
from objnav.skills.skill import Offer, Skill


class Recover(Skill):
    name = "recover"

    def offer(self, situation: Situation) -> Offer | None:
        if not (situation.bumped and situation.config.robot.reverses):
            return None
        step, radius = situation.config.robot.step, situation.config.robot.radius
        costmap = situation.costmap.part(situation.pose.position[None], 2 * step + radius + 0.1)
        behind = [situation.pose.moved(-share * step).position for share in (0.5, 1.0)]
        # The camera does not look backwards, so reverse only into space that is mapped and clear.
        if all(costmap.frame.lookup(costmap.known & (costmap.gap > 0.03), point) for point in behind):
            return Offer(Action.BACKWARD, 0.9, "backing away from a bump")
        return None
