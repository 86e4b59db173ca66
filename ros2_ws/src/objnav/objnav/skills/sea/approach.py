"""SEA's stopping rule (section 4.2): check a detection from near, and know a refuted one again by its look."""

from objnav.geometry import Array
from objnav.skills.check import Check
from objnav.skills.sea.encoder import SAME, SEA, Encoder, SeenObject, outlines
from objnav.skills.situation import Situation
from objnav.skills.skill import Offer


class Approach(Check):
    """The local map forgets what was refuted, so the looks of those objects are kept instead."""

    name = "approach"

    def __init__(self) -> None:
        super().__init__()
        self._checked: list[Array] = []
        self._best: SeenObject | None = None
        """The detection with the highest score on the way to the candidate."""

    def offer(self, situation: Situation) -> Offer | None:
        candidate = self._current
        offer = super().offer(situation)
        if candidate and not (offer and self._is_current(candidate)):
            was_near = situation.gap_to(candidate) <= situation.map.near
            if self._best and was_near and not situation.objects(trusted=True):
                self._checked.append(self._best.look)
            self._best, self._current = None, self._current if offer else None
        if self._current and (seen := self._detected(situation)):
            if self._best is None and any(look @ seen.look > SAME for look in self._checked):
                self._rejected.add(self._current.points)
                self._current = None
                return None
            self._best = seen if self._best is None or seen.score > self._best.score else self._best
        return offer

    def _detected(self, situation: Situation) -> SeenObject | None:
        if not (found := outlines(d for d in situation.sight.shown if d.category == situation.goal)):
            return None
        objects = Encoder(situation.networks[SEA.name]).encode(situation.features, found).objects
        return max(objects, key=lambda seen: seen.score)
