"""When no frontier is left within reach, try a passage again that only a bump or the robot's whole steps have shut."""

import numpy as np

from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer, Skill
from objnav.exploration.frontiers import frontier_mask
from objnav.skills.blacklist import Blacklist
from objnav.skills.progress_checker import ProgressChecker

_REACHED = 0.5  # m within which a frontier has been left to `explore`


class TightPassage(Skill, supervised=False):
    """Heads for the nearest frontier with the least margin, until an explorer can take over."""

    name = "tight_passage"
    is_fallback = True

    def __init__(self) -> None:
        self._done, self._progress_checker = Blacklist(_REACHED), ProgressChecker()

    def offer(self, situation: Situation) -> Offer | None:
        snapshot, navigator, frame = situation.map, situation.navigator, situation.map.frame
        wanted = frontier_mask(snapshot)
        wanted &= navigator.tight_costmap.drivable(navigator.tight_margin, snapshot.known)
        if situation.last_skill == self.name and self._progress_checker.is_stuck(snapshot):
            self._done.add(frame.points(wanted))
        wanted &= ~frame.disc(situation.pose.position, _REACHED)
        wanted[wanted] = ~self._done.covers(frame.points(wanted))
        if np.count_nonzero(wanted) * frame.resolution < situation.config.frontiers.min_size:
            return None
        if not (move := navigator.drive_tightly_to(wanted, snapshot.known)):
            return None
        action, route = move
        if route.distances[-1] < 2 * _REACHED:
            self._done.add(route.path[-1])
        return Offer(action, priorities.TIGHT_PASSAGE, f"frontier {route.distances[-1]:.1f} m away", route.path)
