"""When nothing better has turned up, or actions run short, stop at the likeliest candidate, and say so."""

import numpy as np

from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer, Skill
from objnav.mapping.snapshot import MappedObject
from objnav.skills.beside import beside
from objnav.skills.blacklist import Blacklist
from objnav.skills.progress_checker import ProgressChecker
from objnav.skills.stop import SLACK, stop_beside, stop_distance

_LEAST_HITS = 3  # weighted detections that a candidate needs
_LEAST_BELIEF = 0.15
_LEAST_CONFIDENCE = 0.1  # of a candidate that the verifier judges
_LEAST_URGENT_BELIEF = 0.3
"""For a candidate with less, the last actions are better spent on exploring."""
_ACTIONS_PER_STEP = 1.8
"""A route takes about this many actions for each step of its length."""
_SPARE_ACTIONS = 12  # actions kept in reserve beyond those that the route takes
_WINDING = 2.0
"""A route is taken to be at most this many times as long as the straight line, plus `_LONGEST_DETOUR`."""
_LONGEST_DETOUR = 10.0  # m


class BestCandidate(Skill, supervised=False):
    name = "best_doubt"

    def __init__(self) -> None:
        self._out_of_reach, self._progress_checker = Blacklist(radius=0.2), ProgressChecker()
        self._urgent = False

    def can_wait(self, situation: Situation) -> bool:
        """Whether enough actions are left for any likely route back, so that it need not be planned yet."""
        distances = (situation.pose.distance_to(found.points[0]) for found in situation.objects(trusted=False))
        return not self._urgent and not _is_short_of_steps(
            situation, _WINDING * max(distances, default=0.0) + _LONGEST_DETOUR
        )

    def offer(self, situation: Situation) -> Offer | None:
        candidates = [found for found in situation.objects(trusted=False) if self._is_possible(found, situation)]
        if not candidates:
            return None
        best = max(candidates, key=_rank)
        if situation.last_skill == self.name and self._progress_checker.is_stuck(situation.map):
            self._out_of_reach.add(best.points)
        for distance in sorted({stop_distance(situation, [best]), *(stop_distance(situation) + x for x in (0, SLACK))}):
            score = self._score(best, situation, 0.0)
            if stop := stop_beside(situation, [best], distance, score, is_sure=False):
                return stop
            if move := situation.drive_to(beside(situation.map, [best], distance)):
                action, route = move
                reason = f"back to the likeliest {best.category} (belief {best.chance:.2f})"
                return Offer(action, self._score(best, situation, route.distances[-1]), reason, route.path)
        return None

    def _is_possible(self, found: MappedObject, situation: Situation) -> bool:
        belief = found.belief
        if belief.age > situation.elapsed + 1e-3:  # remembered from an earlier search, and not seen in this one
            return False
        near_enough = belief.near_weight < 1 or belief.from_near >= _LEAST_BELIEF
        is_detected = belief.hits >= _LEAST_HITS and near_enough and found.chance >= _LEAST_BELIEF
        plausible = found.confidence >= _LEAST_CONFIDENCE if found.verification else is_detected
        return plausible and bool(self._out_of_reach.covers(found.points).mean() < 0.5)

    def _score(self, found: MappedObject, situation: Situation, distance: float) -> float:
        is_likely = bool(found.verification) or max(found.chance, found.belief.from_near) >= _LEAST_URGENT_BELIEF
        self._urgent |= is_likely and _is_short_of_steps(situation, distance)
        return priorities.URGENT_CANDIDATE if self._urgent else priorities.BEST_CANDIDATE


def _rank(found: MappedObject) -> float:
    belief = found.belief
    return found.confidence if found.verification else (belief.overall + belief.from_near) * np.log(belief.hits)


def _is_short_of_steps(situation: Situation, distance: float) -> bool:
    return situation.steps_left <= _ACTIONS_PER_STEP * distance / situation.config.robot.step + _SPARE_ACTIONS
