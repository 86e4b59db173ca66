"""Names for the rooms: a guess from what stands in each, unless a user has given one."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, count

import numpy as np

from objnav.core import limits
from objnav.core.errors import InputError, unknown_name
from objnav.core.geometry import Array, Pose
from objnav.core.query import plain_words, room_kind
from objnav.mapping.snapshot import MapSnapshot
from objnav.memory.room_kinds import likeliest_kind
from objnav.memory.rooms import RoomMap, find_rooms, in_front_of

UNNAMED = "room"
_LEAST_AREA = 2.0  # m²; anything smaller is a corner or a gap
_NEAREST_ROOM = 1.0  # m within which a thing in such a gap belongs to a room

GivenNames = list[tuple[int, float, float, str]]
"""For each name that a user gave: the floor, x and y of a place in that room, and the name."""


@dataclass(frozen=True)
class NamedRoom:
    name: str
    """Unique on its floor: a second bedroom is "bedroom 2"."""
    position: tuple[float, float]
    """Its most open place."""
    area: float


class RoomNames:
    def __init__(self, snapshot: MapSnapshot, given: GivenNames) -> None:
        self._rooms: RoomMap = find_rooms(snapshot)
        self._given = [(np.array([[x, y]]), name) for floor, x, y, name in given if floor == snapshot.floor]

    @cached_property
    def by_index(self) -> dict[int, NamedRoom]:
        rooms, named = self._rooms, dict[int, NamedRoom]()
        given = {rooms.index_at(place): name for place, name in self._given}
        # Numbers go by position, so that they stay as they are while the rooms grow.
        for index in sorted(range(len(rooms.rooms)), key=lambda index: (index not in given, rooms.rooms[index].centre)):
            room = rooms.rooms[index]
            if room.area >= _LEAST_AREA or index in given:
                name = given.get(index) or likeliest_kind(room.contents, room.width, room.area) or UNNAMED
                taken, choices = {each.name for each in named.values()}, (f"{name} {number}" for number in count(2))
                unique = next(each for each in chain([name], choices) if each not in taken)
                named[index] = NamedRoom(unique, room.centre, room.area)
        return named

    def listed(self, origin: Pose) -> list[NamedRoom]:
        """The rooms by name, with their positions in the frame in which `origin` is the map's pose."""
        rooms = sorted(self.by_index.values(), key=lambda room: room.name)
        return [replace(room, position=origin.compose(Pose(*room.position, 0.0))[:2]) for room in rooms]

    def of_object(self, points: Array, viewpoints: Array) -> str | None:
        """The name of the room that a thing is in, or opens on to."""
        for distance in np.linspace(0.2, _NEAREST_ROOM, 3).tolist():
            if (index := self._rooms.index_at(in_front_of(points, viewpoints, distance))) in self.by_index:
                return self.by_index[index].name
        return None

    def find(self, name: str) -> NamedRoom:
        rooms = {room.name: room for room in self.by_index.values()}
        if not rooms:
            raise InputError("the map has no rooms yet")
        wanted = " ".join(plain_words(name))
        if (room := rooms.get(wanted) or rooms.get(room_kind(wanted))) is None:
            raise unknown_name("room", name, rooms)
        return room

    def renamed(self, floor: int, given: GivenNames, room: str, name: str) -> GivenNames:
        """The given names, once `room` is called `name`."""
        if len(name) > limits.NAME_CHARACTERS:
            raise InputError(f"the name has {len(name)} characters; the limit is {limits.NAME_CHARACTERS}")
        place, name = self.find(room).position, " ".join(plain_words(name))
        index = self._rooms.index_at(np.array([place]))
        others = [row for row in given if row[0] != floor or self._rooms.index_at(np.array([row[1:3]])) != index]
        return [*others, (floor, *place, name)]


def is_called(room: str | None, wanted: str) -> bool:
    """Whether a room's name fits: "bedroom 2" is a bedroom, and a lounge a living room."""
    return room is not None and (room == wanted or room_kind(room.rstrip("0123456789 ")) == room_kind(wanted))
