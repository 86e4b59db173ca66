"""A map of the last few dozen frames alone, so that no error of the odometry builds up in it."""

from collections import deque

from objnav.config import Config
from objnav.mapping.filters import Filter
from objnav.mapping.frontiers import Survey, find_frontiers
from objnav.mapping.mapper import Mapper
from objnav.perception.sight import Sight


class RecentMap:
    """Two maps take turns: a new one begins every `frames` / 2, and the older of the two is read."""

    def __init__(self, frames: int, is_confirmed: Filter, config: Config) -> None:
        self._period, self._is_confirmed, self._config = max(1, frames // 2), is_confirmed, config
        self._mappers: deque[Mapper] = deque(maxlen=2)
        self._count = 0

    def survey(self, sight: Sight) -> Survey:
        if self._count % self._period == 0:
            self._mappers.append(Mapper(self._config))
        self._count += 1
        views = [mapper.update(sight.observation, sight.detections, sight.earlier) for mapper in self._mappers]
        return find_frontiers(self._mappers[0].snapshot(views[0], self._is_confirmed), self._config)
