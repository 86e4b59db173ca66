"""Tells a home from another with the same walls, by the furniture that the detector has named in each."""

import logging
import math
from collections import Counter
from collections.abc import Iterable
from enum import Enum

import numpy as np

from objnav.core.geometry import ORIGIN, Pose
from objnav.core.vocabulary import ANIMATE
from objnav.memory.home_map import HomeMap
from objnav.memory.instance import Instance

_LEAST_HITS = 2.0  # keyframes; more must have detected an object, as for it to be listed
_LEAST_BELIEF = 0.5
_FADED = 0.35  # belief below which a piece counts as gone, which leaves room for a detector's usual misses
_LEAST_LENGTH = 0.3  # m; smaller things are carried about every day
_SAME_PLACE = 0.6  # m between centres, as two views show different sides of a thing
_FIXTURES = frozenset(("toilet", "sink", "bathtub", "shower", "oven", "refrigerator", "dishwasher"))
_FIXTURE_WEIGHT = 0.25
"""Flats with one plan have their plumbing and kitchens in the same places, so a fixture says little for a home."""
_MOVED_WEIGHT = 0.5  # of a piece that has gone while one of its class has appeared, against a home
_LEAST_CHANGES = 2.0  # pieces; one alone never makes a place another home
_MAJORITY = 2.0  # factor by which the pieces that have gone outweigh those that have stayed in another home

_log = logging.getLogger(__name__)


def named_objects(home: HomeMap) -> list[Instance]:
    """The objects on all floors that the detector has named consistently."""
    return [each for each in home.all_instances() if _is_named(each)]


def furniture(home: HomeMap) -> list[Instance]:
    return [each for each in named_objects(home) if each.length >= _LEAST_LENGTH]


def classes(objects: Iterable[Instance]) -> Counter[str | None]:
    return Counter(each.category for each in objects)


def is_among(piece: Instance, others: Iterable[Instance], motion: Pose = ORIGIN) -> bool:
    """Whether one of the others has its class and its place. `motion` is the pose of its map on theirs."""
    *centre, radius = piece.cells.circle
    place = motion.to_world(np.array(centre))
    circles = (other.cells.circle for other in others if other.category == piece.category)
    return any(math.dist(place, (x, y)) < max(_SAME_PLACE, radius, other_radius) for x, y, other_radius in circles)


def is_furnished_alike(other: HomeMap, home: HomeMap, motion: Pose) -> bool:
    """Whether what the robot has seen on `home` speaks for the furniture of another map, which lies at `motion`."""
    pieces, seen = furniture(other), [each for each in furniture(home) if each.age < math.inf]
    shared = sum(_weight(each) for each in pieces if is_among(each, seen, motion))
    return not pieces or shared > sum(is_absent(each, home, motion) for each in pieces)


class Verdict(Enum):
    SAME_HOME = "Most of the furniture that has been checked is where the map has it."
    IN_DOUBT = "More has changed than has stayed, but little has been seen."
    OTHER_HOME = "The walls fit, and the furniture does not."


class FurnitureCheck:
    """Follows the furniture of a map from the moment when the robot comes on to it.

    Each piece is judged once, when its place is first seen, so that what people move later counts for nothing.
    """

    def __init__(self, home: HomeMap) -> None:
        self.home, self.verdict = home, Verdict.SAME_HOME
        self._sightings = {each.id: each.sightings for each in home.all_instances()}
        self._room_names = list(home.given_names)
        self._unchecked = {each: (name, each.beliefs[name].hits) for each in furniture(home) if (name := each.category)}
        """Each piece whose place has not been seen, with its class and its hits at the start."""
        self._is_furnished = bool(self._unchecked)
        self._stayed, self._gone = 0.0, Counter[str | None]()

    def compare(self, fresh: HomeMap, motion: Pose) -> None:
        """Count what the robot saw before it found itself. `motion` is the pose of the fresh map on this one."""
        seen, back = fresh.instances(), motion.inverse()
        for piece in list(self._unchecked):
            if (has_stayed := is_among(piece, seen, back)) or is_absent(piece, fresh, back):
                self._judge(piece, has_stayed=has_stayed)

    def update(self) -> None:
        """Count what the last keyframe has changed on the map."""
        present = {number: each for each in self.home.all_instances() for number in (each.id, *each.former_ids)}
        faded = Counter[str | None]()  # a later detection may yet show that these have stayed
        for piece, (name, hits) in list(self._unchecked.items()):
            belief = present[piece.id].beliefs.get(name) if piece.id in present else None
            if belief is None or belief.hits > hits:
                self._judge(piece, has_stayed=belief is not None)
            elif belief.overall < _FADED:
                faded[name] += 1
        earlier, self.verdict = self.verdict, self._weigh(self._gone + faded)
        if self.verdict is Verdict.OTHER_HOME and earlier is not self.verdict:
            _log.warning("the stored map has these walls but other furniture; it is left as it is")

    def seen_here(self) -> HomeMap:
        """The map without the objects and the room names that only earlier visits vouch for."""
        unseen = {each for each in self.home.all_instances() if self._sightings.get(each.id) == each.sightings}
        return self.home.without(unseen, self._room_names)

    def _judge(self, piece: Instance, *, has_stayed: bool) -> None:
        name, _ = self._unchecked.pop(piece)
        self._stayed += has_stayed * _weight(piece)
        self._gone[name] += not has_stayed

    def _weigh(self, gone: Counter[str | None]) -> Verdict:
        if not self._is_furnished or self._stayed >= max(gone.total(), 1):
            return Verdict.SAME_HOME
        new = classes(each for each in furniture(self.home) if not each.has_id_among(self._sightings))
        missing, strange = (gone - new).total(), (new - gone).total()
        against = missing + _MOVED_WEIGHT * (gone & new).total()
        if against > _MAJORITY * self._stayed and against + min(missing, strange) >= _LEAST_CHANGES:
            return Verdict.OTHER_HOME
        is_unsure = (against >= 1 and against > self._stayed) or (strange and not self._stayed)
        return Verdict.IN_DOUBT if is_unsure else Verdict.SAME_HOME


def _is_named(instance: Instance) -> bool:
    if (name := instance.category) is None or name in ANIMATE:
        return False
    return instance.beliefs[name].hits > _LEAST_HITS and instance.beliefs[name].overall >= _LEAST_BELIEF


def is_absent(piece: Instance, home: HomeMap, motion: Pose) -> bool:
    """Whether a map shows open floor under most of a piece of another map, which lies at `motion` on it."""
    return bool(home.is_in_the_open(motion.to_world(piece.cells.body.points)).mean() > 0.5)


def _weight(piece: Instance) -> float:
    return _FIXTURE_WEIGHT if piece.category in _FIXTURES else 1.0
