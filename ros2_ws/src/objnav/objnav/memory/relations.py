"""Chooses among instances by where they are: in a room, or next to another thing."""

from collections.abc import Callable, Sequence
from functools import cached_property

from objnav.core.nearest import nearest
from objnav.core.query import Query
from objnav.memory.instance import Instance
from objnav.memory.recognition import Recogniser
from objnav.memory.room_names import RoomNames, is_called

_NEXT_TO = 1.0  # m between two things' outlines
_LEAST_CONFIDENCE = 0.5  # of the thing that another is next to


class Relations:
    """Tells for one state of the map which instances are where a query wants them. Rooms are found only at need."""

    def __init__(
        self, query: Query, instances: Sequence[Instance], recogniser: Recogniser | None, rooms: Callable[[], RoomNames]
    ) -> None:
        self._query, self._instances, self._recogniser, self._find_rooms = query, instances, recogniser, rooms

    def hold_for(self, instance: Instance) -> bool:
        query, body = self._query, instance.cells.body
        if instance.has_id_among(query.without):
            return False
        if query.room and not is_called(self._rooms.of_object(body.points, body.viewpoints), query.room):
            return False
        others = (other.cells.body.points for other in self._landmarks if other is not instance)
        return not query.near or any((nearest(points, body.points, _NEXT_TO)[1] >= 0).any() for points in others)

    @cached_property
    def _rooms(self) -> RoomNames:
        return self._find_rooms()

    @cached_property
    def _landmarks(self) -> list[Instance]:
        near = self._query.near
        return [each for each in self._instances if near and self._confidence(each, near) >= _LEAST_CONFIDENCE]

    def _confidence(self, instance: Instance, query: Query) -> float:
        if self._recogniser and instance.embedded:
            return self._recogniser.confidence(instance, query)
        belief = instance.beliefs.get(query.category or "")
        return belief.overall if belief and query.is_class else 0.0
