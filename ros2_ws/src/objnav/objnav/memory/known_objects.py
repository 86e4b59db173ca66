"""Answers what the map knows: all its objects, or those that match a phrase."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from objnav.core.geometry import Array
from objnav.core.pictures import decode_picture
from objnav.core.query import Query, parse_query
from objnav.core.vocabulary import ANIMATE
from objnav.memory.home_map import HomeMap
from objnav.memory.instance import Instance
from objnav.memory.room_kinds import likeliest_kind
from objnav.memory.rooms import RoomMap, find_rooms, in_front_of
from objnav.memory.verification_queue import next_for_memory, next_for_search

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
    """The likeliest kind of its room; None if nothing tells."""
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


def known_objects(home: HomeMap) -> list[KnownObject]:
    """Every object that can be named, the surest first. People and pets are left out."""
    embed_waiting(home)

    def name(instance: Instance, scores: dict[str, float]) -> tuple[str, float]:
        label = max(scores, key=scores.__getitem__, default="")
        return label, 0.0 if label in ANIMATE else scores.get(label, 0.0)

    return _listed(home, name)


def where(home: HomeMap, text: str, categories: Iterable[str] = ()) -> list[KnownObject]:
    """The objects that match the phrase, the best first. `categories` are classes beyond those on the map."""
    instances, recogniser = _all_instances(home), home.recogniser
    query = parse_query(text, {*categories, *(name for each in instances for name in each.beliefs)})
    if not (query.is_class or recogniser):
        _log.warning("this map was made without an image-text model, so it knows only the detector's classes")
    embed_waiting(home, query)

    def name(instance: Instance, scores: dict[str, float]) -> tuple[str, float]:
        if recogniser and instance.embedded:
            return query.name, recogniser.confidence(instance, query)
        return query.name, scores.get(query.category or "", 0.0) * query.is_class

    return _listed(home, name)


def embed_waiting(home: HomeMap, query: Query | None = None) -> None:
    """Run the verifier on the views that are needed to name every object, and to judge the candidates for a query."""
    instances, recogniser = _all_instances(home), home.recogniser
    while recogniser and (
        inference := next_for_memory(instances, recogniser) or (query and next_for_search(instances, query, recogniser))
    ):
        inference()


def _all_instances(home: HomeMap) -> list[Instance]:
    return [each for floor in home.overviews() for each in home.instances(floor.floor)]


def _listed(home: HomeMap, name: Callable[[Instance, dict[str, float]], tuple[str, float]]) -> list[KnownObject]:
    listed = []
    for floor in home.overviews():
        rooms, kept = find_rooms(floor), list[tuple[Instance, str]]()
        scores = {each: _scores(each, home) for each in home.instances(floor.floor)}
        named = [(each, *name(each, scores[each])) for each in scores]
        # Of two instances of one thing, the detector's has the better outline, and the older the better known id.
        for each, label, confidence in sorted(named, key=lambda row: (not row[0].beliefs, -row[0].sightings)):
            is_twin = any(label == other_label and _overlap(each, other) for other, other_label in kept)
            least = _LEAST_UNDETECTED_CONFIDENCE if each.shape.kind else _LEAST_CONFIDENCE
            if confidence >= least and not is_twin:
                kept.append((each, label))
                listed.append(_known(each, label, confidence, scores[each], rooms, floor.floor))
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
    instance: Instance, label: str, confidence: float, scores: dict[str, float], rooms: RoomMap, floor: int
) -> KnownObject:
    body = instance.cells.body
    low, high = np.append(body.low, instance.bottom), np.append(body.high, instance.top)
    room = rooms.room_at(in_front_of(body.points, body.viewpoints))
    kind = likeliest_kind(room.contents, room.width, room.area) if room else None
    jpeg = instance.views[0].picture if instance.views else b""
    position, size = tuple(((low + high) / 2).tolist()), tuple((high - low).tolist())
    return KnownObject(instance.id, label, position, size, confidence, kind, floor, scores, jpeg)
