"""Answers what the map knows: all its objects, or those that match a phrase."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from objnav.core.geometry import ORIGIN, Array, Pose
from objnav.core.pictures import decode_picture
from objnav.core.query import Query, parse_query
from objnav.core.vocabulary import ANIMATE
from objnav.memory.home_map import HomeMap
from objnav.memory.instance import Instance
from objnav.memory.room_names import RoomNames
from objnav.memory.verification_queue import Inference, next_for_memory, next_for_search

_LEAST_CONFIDENCE = 0.5
_LEAST_UNDETECTED_CONFIDENCE = 0.65
"""The same for a name that the verifier alone gives. Real clutter makes more false proposals than rendered homes."""
_LEAST_HITS = 2.0
"""An object that no verifier has judged is listed once more than this many keyframes have detected it."""
_SAME_THING = 0.4  # share of the smaller footprint that two objects with one label have in common if they are one
_SAME_HEIGHT = 0.1  # m by which their heights may lie apart

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class KnownObject:
    id: int
    """It stays the same for as long as the object is on the map."""
    label: str
    position: tuple[float, float, float]
    """The centre of its box, in metres. z counts from its floor."""
    size: tuple[float, float, float]
    """The sides of that box along x, y and z."""
    confidence: float
    room: str | None
    """The name of its room; None if it is in none."""
    floor: int = 0
    scores: dict[str, float] = field(default_factory=dict, compare=False)
    """The confidence in each of its likeliest names."""
    jpeg: bytes = field(default=b"", repr=False, compare=False)

    @property
    def picture(self) -> Array | None:
        """Its best view, as uint8 [H, W, 3]; None if it was seen without colour."""
        return decode_picture(self.jpeg) if self.jpeg else None

    def __str__(self) -> str:
        place = "x {:7.2f}  y {:7.2f}  z {:5.2f}".format(*self.position)
        return f"{self.id:4d}  {self.label:18} {place}  confidence {self.confidence:.2f}  {self.room or ''}".rstrip()

    def as_json(self) -> dict[str, Any]:
        x, y, z = (round(value, 3) for value in self.position)
        place = {"x": x, "y": y, "z": z}
        return {"id": self.id, "label": self.label, **place, "confidence": round(self.confidence, 3), "room": self.room}


def known_objects(home: HomeMap, origin: Pose = ORIGIN) -> list[KnownObject]:
    """Every object that can be named, the surest first. People and pets are left out.

    `origin` is the pose of the map in the frame in which positions are wanted.
    """
    embed_waiting(home)
    return list_known(home, origin)


def where(home: HomeMap, text: str, categories: Iterable[str] = (), origin: Pose = ORIGIN) -> list[KnownObject]:
    """The objects that match the phrase, the best first. `categories` are classes beyond those on the map."""
    embed_waiting(home, query := query_for(home, text, categories))
    return list_matching(home, query, origin)


def list_known(home: HomeMap, origin: Pose) -> list[KnownObject]:
    """As `known_objects`, by the views that have been embedded so far."""

    def name(instance: Instance, scores: dict[str, float]) -> tuple[str, float]:
        label = max(scores, key=scores.__getitem__, default="")
        return label, 0.0 if label in ANIMATE else scores.get(label, 0.0)

    return _listed(home, name, origin)


def query_for(home: HomeMap, text: str, categories: Iterable[str] = ()) -> Query:
    query = parse_query(text, {*categories, *(name for each in home.all_instances() for name in each.beliefs)})
    if query.needs_verifier and not home.recogniser and home.is_mapped:
        _log.warning("this map was made without an image-text model, so it knows only the detector's classes")
    return query


def list_matching(home: HomeMap, query: Query, origin: Pose) -> list[KnownObject]:
    """As `where`, by the views that have been embedded so far."""
    thing = query.without_constraints()
    label = thing.category if thing.category and thing.is_class else thing.name

    def name(instance: Instance, scores: dict[str, float]) -> tuple[str, float]:
        if home.recogniser and instance.embedded:
            return label, home.recogniser.confidence(instance, thing)
        return label, scores.get(label, 0.0)

    return _listed(home, name, origin, query)


def next_waiting(home: HomeMap, query: Query | None = None) -> Inference | None:
    """The next inference that is needed to name every object, or to judge the candidates for a query."""
    instances, recogniser = home.all_instances(), home.recogniser
    if recogniser is None:
        return None
    return next_for_memory(instances, recogniser) or (next_for_search(instances, query, recogniser) if query else None)


def embed_waiting(home: HomeMap, query: Query | None = None) -> None:
    while inference := next_waiting(home, query):
        inference()


def _listed(
    home: HomeMap,
    name: Callable[[Instance, dict[str, float]], tuple[str, float]],
    origin: Pose,
    query: Query | None = None,
) -> list[KnownObject]:
    listed = []
    for floor in home.floor_numbers:
        rooms, kept = home.rooms(floor), list[tuple[Instance, str]]()
        relations = home.relations(query, floor) if query else None
        scores = {each: _scores(each, home) for each in home.instances(floor)}
        named = [(each, *name(each, scores[each])) for each in scores]
        # Of two instances of one thing, the detector's has the better outline, and the older the better known id.
        for each, label, confidence in sorted(named, key=lambda row: (not row[0].beliefs, -row[0].sightings)):
            is_detected = (
                not each.shape.kind and (query.without_constraints().category if query else label) in each.beliefs
            )
            least = _LEAST_CONFIDENCE if is_detected else _LEAST_UNDETECTED_CONFIDENCE
            if confidence >= least and not any(label == known and _overlap(each, other) for other, known in kept):
                kept.append((each, label))
                if relations is None or relations.hold_for(each):
                    listed.append(_known(each, label, confidence, scores[each], rooms, floor, origin))
    return sorted(listed, key=lambda found: -found.confidence)


def _scores(instance: Instance, home: HomeMap) -> dict[str, float]:
    if home.recogniser and instance.embedded:
        return home.recogniser.scores(instance)
    return {name: belief.overall for name, belief in instance.beliefs.items() if belief.hits > _LEAST_HITS}


def _overlap(one: Instance, other: Instance) -> bool:
    if min(one.top, other.top) < max(one.bottom, other.bottom) - _SAME_HEIGHT or other.id in one.beside:
        return False
    shared = np.count_nonzero(one.cells.among(other.cells.keys))
    return bool(shared >= _SAME_THING * min(len(one.cells), len(other.cells)))


def _known(
    instance: Instance,
    label: str,
    confidence: float,
    scores: dict[str, float],
    rooms: RoomNames,
    floor: int,
    origin: Pose,
) -> KnownObject:
    body = instance.cells.body
    points = origin.to_world(body.points)
    low, high = np.append(points.min(axis=0), instance.bottom), np.append(points.max(axis=0), instance.top)
    room = rooms.of_object(body.points, body.viewpoints)
    jpeg = instance.picture
    position, size = tuple(((low + high) / 2).tolist()), tuple((high - low).tolist())
    return KnownObject(instance.id, label, position, size, confidence, room, floor, scores, jpeg)
