"""Go and look at something that may be the goal, until the map confirms it or drops it."""

import numpy as np

from objnav.mapping.snapshot import MappedObject
from objnav.planning.follower import turn_towards
from objnav.skills.beside import beside
from objnav.skills.places import Places, Progress
from objnav.skills.situation import Situation
from objnav.skills.skill import Offer, Skill

_VIEWING_DISTANCE = 1.5
"""Any nearer, and low furniture drops out of a level camera's view."""


class Check(Skill):
    name = "check"

    def __init__(self) -> None:
        self._rejected = Places(radius=0.2)
        self._progress = Progress()

    def offer(self, situation: Situation) -> Offer | None:
        position = situation.pose.position
        candidates = [
            found
            for found in situation.objects(confirmed=False)
            if found.confidence >= situation.config.mapping.min_confidence
            and self._rejected.covers(found.points).mean() < 0.5
        ]
        candidates.sort(key=lambda found: np.linalg.norm(found.points - position, axis=1).min())
        if situation.last_skill == self.name and self._progress.is_stuck(situation.map) and candidates:
            self._rejected.add(candidates.pop(0).points)
        return next(filter(None, (self._look_at(found, situation) for found in candidates)), None)

    def _look_at(self, found: MappedObject, situation: Situation) -> Offer | None:
        region = beside(situation.map, [found], _VIEWING_DISTANCE)
        reason = f"a possible {found.category} (confidence {found.confidence:.2f})"
        if situation.is_in(region):
            # Always turning towards it sweeps the camera to and fro across it, a new view each time.
            return Offer(turn_towards(situation.pose.bearing_to(found.centre)), 0.6, f"looking at {reason}")
        if move := situation.drive_to(region):
            action, route = move
            return Offer(action, 0.6, f"going to {reason}", route.path)
        return None
