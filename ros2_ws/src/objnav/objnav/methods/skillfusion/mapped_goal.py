"""The classical reacher of SkillFusion and SkillTron, which sees the goal on the map after erosion (section 4.1)."""

from functools import partial

import cv2
import numpy as np

from objnav.decision.situation import Situation
from objnav.mapping.grid import GridFrame
from objnav.mapping.snapshot import MappedObject
from objnav.methods.skillfusion.advisor import advice_in
from objnav.skills.reach import Reach
from objnav.skills.recover import Recover
from objnav.skills.stop import Stop

_REJECTED = 0.2  # share of its points from which an object is one that the network was not sure of


def survives_erosion(found: MappedObject, erosion: float, resolution: float) -> bool:
    """Whether any of an object's cells is left once it is eroded by so many metres. A blob on a wall leaves none."""
    frame, side = GridFrame.around(found.points, resolution, 3 * resolution), 2 * round(erosion / resolution) + 1
    # A top that is seen at a grazing angle has gaps between its rows of samples.
    cells = cv2.morphologyEx(frame.mask(found.points).view(np.uint8), cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
    return bool(cv2.erode(cells, np.ones((side, side), np.uint8), borderValue=0).any())


def _is_on_eroded_map(found: MappedObject, situation: Situation) -> bool:
    advice = advice_in(situation)
    is_rejected = advice is not None and advice.chase.is_rejected(found.points).mean() >= _REJECTED
    erosion, resolution = situation.config.learned.map_erosion, situation.map.frame.resolution
    return not is_rejected and survives_erosion(found, erosion, resolution)


CLASSICAL_REACHER = (partial(Stop, _is_on_eroded_map), Recover, partial(Reach, _is_on_eroded_map))
