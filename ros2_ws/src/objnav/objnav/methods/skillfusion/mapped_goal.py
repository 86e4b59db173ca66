"""The classical reacher of SkillFusion and SkillTron, which sees the goal on the map after erosion (section 4.1)."""

import cv2
import numpy as np

from objnav.decision.situation import Situation
from objnav.decision.skill import Offer
from objnav.mapping.grid import GridFrame
from objnav.mapping.snapshot import MappedObject
from objnav.methods.skillfusion.advisor import advice_in
from objnav.skills.reach import Reach
from objnav.skills.stop import Stop

_REJECTED = 0.2  # share of its points from which an object is one that the network was not sure of


class StopAtMappedGoal(Stop, supervised=False):
    def offer(self, situation: Situation) -> Offer | None:
        return super().offer(_filtered(situation))


class ReachMappedGoal(Reach, supervised=False):
    def offer(self, situation: Situation) -> Offer | None:
        return super().offer(_filtered(situation))


def survives_erosion(found: MappedObject, erosion: float, resolution: float) -> bool:
    """Whether any of an object's cells is left once it is eroded by so many metres. A blob on a wall leaves none."""
    frame, side = GridFrame.around(found.points, resolution, 3 * resolution), 2 * round(erosion / resolution) + 1
    # A top that is seen at a grazing angle has gaps between its rows of samples.
    cells = cv2.morphologyEx(frame.mask(found.points).view(np.uint8), cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
    return bool(cv2.erode(cells, np.ones((side, side), np.uint8), borderValue=0).any())


def _filtered(situation: Situation) -> Situation:
    advice, erosion = advice_in(situation), situation.config.learned.map_erosion
    return situation.trusting_only(
        lambda found: (
            survives_erosion(found, erosion, situation.map.frame.resolution)
            and not (advice and advice.chase.is_rejected(found.points).mean() >= _REJECTED)
        )
    )
