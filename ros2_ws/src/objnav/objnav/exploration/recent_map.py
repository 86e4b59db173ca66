"""A map of the last few dozen frames alone, so that no error of the odometry builds up in it."""

from collections import deque

from objnav.core.config import Config
from objnav.exploration.frontiers import FrontierMap, find_frontiers
from objnav.mapping.filters import Filter
from objnav.mapping.mapper import Mapper
from objnav.perception.detection_frame import DetectionFrame


class RecentMap:
    """Keeps two overlapping maps: a new one begins every `frames` / 2 frames, and the older one is read."""

    def __init__(self, frames: int, is_confirmed: Filter, config: Config) -> None:
        self._period, self._is_confirmed, self._config = max(1, frames // 2), is_confirmed, config
        self._mappers: deque[Mapper] = deque(maxlen=2)
        self._count = 0

    def add(self, keyframe: DetectionFrame) -> FrontierMap:
        if self._count % self._period == 0:
            self._mappers.append(Mapper(self._config))
        self._count += 1
        contents = keyframe.observation, keyframe.detections, keyframe.earlier, keyframe.trust
        views = [mapper.update(*contents) for mapper in self._mappers]
        return find_frontiers(self._mappers[0].snapshot(views[0], self._is_confirmed), self._config)
