"""Go and look at something that may be the goal, until it is trusted or rejected."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from objnav.core.geometry import Array, Mask
from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer, Skill
from objnav.decision.trust import needed_confidence
from objnav.mapping.snapshot import MappedObject
from objnav.memory.instance import KEPT_VIEWS
from objnav.skills.beside import beside
from objnav.skills.blacklist import Blacklist
from objnav.skills.facing import facing
from objnav.skills.progress_checker import ProgressChecker
from objnav.skills.stop import SLACK, stop_distance

_PLAUSIBLE = 0.28
"""The belief from which a candidate that has not been seen from near is visited."""
_WORTH_A_VISIT = 0.35
"""The same for the confidence of a candidate that the verifier judges."""
_GOOD_VIEW = 0.85
"""With all its views judged, and one of this quality, there is no more to learn of a candidate."""
_ENOUGH_WEIGHT = 2.0
"""The weight of views from near at which they alone decide."""
_EXAMINED = 4.0  # that weight, once a search has examined a candidate
_REFUTED = 0.3
"""A candidate with less belief than this from those views is rejected."""
_CONFIRMING_TURNS = 4
"""Turns that are spent on something that was detected only once."""
_VIEWS_PER_VIEWPOINT = 4
_VIEWPOINTS = 3  # tried before a candidate is rejected
_GAIN = 0.03  # in confidence, which a viewpoint must bring for another to be tried
_LONGEST_WAY_ROUND = 2.5
"""Metres to another viewpoint. One further off is mostly in the next room, behind a wall that is not yet mapped."""


@dataclass
class Visit:
    """How far the examination of one candidate has got. A skill's draft has a shallow copy of it."""

    found: MappedObject | None = None
    views: int = 0
    turns: int = 0
    turns_to_face: int = 0
    weight_at_last_viewpoint: float = 0.0
    confidence_at_last_viewpoint: float = 0.0
    viewpoints: Blacklist = field(default_factory=lambda: Blacklist(radius=0.45))
    progress_checker: ProgressChecker = field(default_factory=ProgressChecker)

    def is_to(self, found: MappedObject) -> bool:
        return bool(self.found and np.linalg.norm(self.found.points - found.centre, axis=1).min() < 0.5)

    def is_stuck(self, situation: Situation) -> bool:
        self.progress_checker = copy(self.progress_checker)
        return self.progress_checker.is_stuck(situation.map)

    def use(self, viewpoint: Array) -> None:
        self.viewpoints = copy(self.viewpoints)
        self.viewpoints.add(viewpoint)


class Check(Skill, supervised=False):
    name = "check"

    def __init__(self) -> None:
        self._rejected, self._turned_to = Blacklist(radius=0.2), Blacklist(radius=0.2)
        self._faced, self._lapsed = Blacklist(radius=0.2), Blacklist(radius=0.2)
        self._visit = Visit()

    def offer(self, situation: Situation) -> Offer | None:
        ongoing = self._visit
        if situation.last_skill == self.name and ongoing.found and ongoing.is_stuck(situation):
            self._rejected.add(ongoing.found.points)
        candidates = [found for found in situation.objects(trusted=False) if self._is_open(found, situation)]
        first, has_lapsed = self._nearest_remembered(candidates, situation), False
        for found in sorted(candidates, key=lambda f: (f is not first, not ongoing.is_to(f), situation.distance_to(f))):
            # A candidate that is asked first and gives no offer must not make it forget the visit under way.
            self._visit = ongoing if ongoing.is_to(found) else Visit()
            self._visit.found = found
            if offer := self._turn_to_confirm(found, situation) or self._examine(found, situation):
                if has_lapsed and ongoing.found and self._visit is not ongoing:
                    self._record_route_failure(ongoing.found)
                return offer
            has_lapsed |= self._visit is ongoing
        self._visit = ongoing
        return None

    def _record_route_failure(self, found: MappedObject) -> None:
        """Give up a candidate that loses its way twice. Two such would turn the robot to and fro between them."""
        (self._rejected if self._lapsed.covers(found.points).mean() > 0.5 else self._lapsed).add(found.points)

    def _nearest_remembered(self, candidates: list[MappedObject], situation: Situation) -> MappedObject | None:
        """Of several that were trusted when they were last seen, the one to which the way is shortest."""
        remembered = [found for found in candidates if _is_verified(found, situation)]
        if len(remembered) < 2:
            return next(iter(remembered), None)
        region = beside(situation.map, remembered, stop_distance(situation) + SLACK)
        move = None if situation.is_in(region) else situation.drive_to(region)
        end = move[1].path[-1] if move else situation.pose.position
        return min(remembered, key=lambda found: np.linalg.norm(found.points - end, axis=1).min())

    def _is_open(self, found: MappedObject, situation: Situation) -> bool:
        belief = found.belief
        if belief.hits <= 1 and self._turned_to.covers(found.points).mean() > 0.5:
            return False
        if belief.age > situation.elapsed + 1e-3 and belief.near_weight >= _EXAMINED and not found.verification:
            plausible = _is_verified(found, situation)  # an earlier search has judged it
        elif seen := found.verification:
            is_settled = seen.views >= KEPT_VIEWS and seen.quality >= _GOOD_VIEW
            least = needed_confidence(found, situation.config.search) if is_settled else _WORTH_A_VISIT
            plausible = found.confidence >= least
        elif belief.near_weight >= _ENOUGH_WEIGHT:
            plausible = belief.from_near >= _REFUTED
        else:
            plausible = belief.overall >= (_PLAUSIBLE if belief.hits < 3 else _PLAUSIBLE / 2)
        return plausible and bool(self._rejected.covers(found.points).mean() < 0.5)

    def _turn_to_confirm(self, found: MappedObject, situation: Situation) -> Offer | None:
        """Turn towards a candidate that was detected only once.

        It may be a stray blob, and turning costs no distance.
        """
        if found.belief.hits > 1 or found.verification or self._faced.covers(found.points).mean() > 0.5:
            return None
        if situation.is_continuous and abs(situation.pose.bearing_to(found.centre)) < situation.map.field_of_view / 3:
            # Driving on will show it again. If the way leads off to one side, or is shut, turning back gains nothing.
            self._faced.add(found.points)
            return None
        self._visit.turns += 1
        if self._visit.turns >= _CONFIRMING_TURNS:
            self._turned_to.add(found.points)
        return self._face(found, situation, "turning to confirm")

    def _examine(self, found: MappedObject, situation: Situation) -> Offer | None:
        """Drive to where the robot would stop. If the views on the way have not settled it, try other sides."""
        has_turned_in_vain = self._visit.turns_to_face * situation.config.robot.turn > math.tau
        if self._visit.views >= _VIEWS_PER_VIEWPOINT * _VIEWPOINTS or has_turned_in_vain:
            self._rejected.add(found.points)
            return None
        is_extra = self._visit.views >= _VIEWS_PER_VIEWPOINT and not _is_verified(found, situation)
        for region in self._viewing_regions(found, situation):
            if situation.is_in(region):
                self._count_view(found, situation)
                return self._face(found, situation, "looking at")
            move = situation.drive_to(region)
            if move and not (is_extra and move[1].distances[-1] > _LONGEST_WAY_ROUND):
                action, route = move
                return Offer(action, priorities.CHECK, f"going to {_describe(found)}", route.path)
        if is_extra:
            self._rejected.add(found.points)
        if _is_verified(found, situation) and (
            move := situation.navigator.drive_tightly_to(region, situation.map.known)
        ):
            return Offer(move[0], priorities.CHECK, f"going to {_describe(found)}", move[1].path)
        return None

    def _count_view(self, found: MappedObject, situation: Situation) -> None:
        """Turning round to the candidate is no view. If a second viewpoint adds nothing, no third is tried."""
        if not self._is_in_view(found, situation):
            self._visit.turns_to_face += 1
            return
        self._visit.views, self._visit.turns_to_face = self._visit.views + 1, 0
        if self._visit.views % _VIEWS_PER_VIEWPOINT == 0:
            self._visit.use(situation.pose.position)
            is_no_surer = found.verification and found.confidence < self._visit.confidence_at_last_viewpoint + _GAIN
            if found.belief.total_weight == self._visit.weight_at_last_viewpoint or is_no_surer:
                self._visit.views = _VIEWS_PER_VIEWPOINT * _VIEWPOINTS
            self._visit.weight_at_last_viewpoint = found.belief.total_weight
            self._visit.confidence_at_last_viewpoint = found.confidence

    def _is_in_view(self, found: MappedObject, situation: Situation) -> bool:
        widest = max(situation.map.field_of_view / 2, situation.config.robot.turn)
        return abs(situation.pose.bearing_to(found.centre)) <= widest

    def _viewing_regions(self, found: MappedObject, situation: Situation) -> Iterator[Mask]:
        """The regions from which to view the candidate, the best first."""
        snapshot = situation.map
        is_first_viewpoint = self._visit.views < _VIEWS_PER_VIEWPOINT
        if is_first_viewpoint:
            yield beside(snapshot, [found], stop_distance(situation))
        if _is_verified(found, situation):
            yield beside(snapshot, [found], stop_distance(situation) + SLACK)
            return  # a view from further away would add nothing
        visible = beside(snapshot, [found], max(snapshot.trusted_range, stop_distance(situation)))
        if not is_first_viewpoint:
            visible[visible] = ~self._visit.viewpoints.covers(snapshot.frame.points(visible))
            yield visible & ~beside(snapshot, [found], snapshot.trusted_range - 0.3)
        yield visible

    def _face(self, found: MappedObject, situation: Situation, verb: str) -> Offer:
        """Turn towards the candidate. Doing so repeatedly sweeps the camera across it, with a new view each time."""
        return facing(
            situation, situation.pose.bearing_to(found.centre), priorities.CHECK, f"{verb} {_describe(found)}"
        )


def _is_verified(found: MappedObject, situation: Situation) -> bool:
    """Whether only a fresh detection is lacking for the candidate to be trusted."""
    return situation.trust(replace(found, belief=replace(found.belief, age=0.0)), situation.config.search)


def _describe(found: MappedObject) -> str:
    return f"a possible {found.category} (belief {found.chance:.2f})"
