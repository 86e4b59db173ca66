"""SEA's stopping rule (section 4.2): check a detection from near, and recognise a rejected one by its embedding."""

from objnav.core.geometry import Array
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer
from objnav.methods.sea.encoder import SAME, SEA, Encoder, SeenObject, outlines
from objnav.methods.view_features import features_in
from objnav.skills.check import Check


class Approach(Check, supervised=False):
    """Checks candidates, and keeps the embeddings of rejected ones, which the local map forgets."""

    name = "approach"

    def __init__(self) -> None:
        super().__init__()
        self._checked: list[Array] = []
        self._best: SeenObject | None = None
        """The detection with the highest score on the way to the candidate."""

    def offer(self, situation: Situation) -> Offer | None:
        candidate = self._visit.found
        offer = super().offer(situation)
        if candidate and not (offer and self._visit.is_to(candidate)):
            was_near = situation.distance_to(candidate) <= situation.map.trusted_range
            if self._best and was_near and not situation.objects(trusted=True):
                self._checked.append(self._best.embedding)
            self._best, self._visit.found = None, self._visit.found if offer else None
        if self._visit.found and (seen := self._detected(situation)):
            if self._best is None and any(known @ seen.embedding > SAME for known in self._checked):
                self._rejected.add(self._visit.found.points)
                self._visit.found = None
                return None
            self._best = seen if self._best is None or seen.score > self._best.score else self._best
        return offer

    def _detected(self, situation: Situation) -> SeenObject | None:
        if not (found := outlines(d for d in situation.keyframe.shown if d.category == situation.goal)):
            return None
        objects = Encoder(situation.networks[SEA.name]).encode(features_in(situation), found).objects
        return max(objects, key=lambda seen: seen.score)
