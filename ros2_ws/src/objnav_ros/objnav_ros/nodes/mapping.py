"""Maps obstacles at the camera's rate and objects at the model's. The map is kept from one search to the next."""

from collections import deque
from dataclasses import replace
from pathlib import Path

from objnav.mapping.map_file import load_map, save_map
from objnav.mapping.mapper import Mapper
from objnav.methods import DEFAULT, load_method
from objnav.observation import Observation
from objnav.perception.sight import Sight
from objnav.recording.assembler import Stamped
from objnav.view import View
from objnav_ros import displays
from objnav_ros.channels import FRAMES, MAPS, SIGHTINGS, SURROUNDINGS, TASKS, Sighting, Task
from objnav_ros.stage_node import StageNode


class MappingNode(StageNode):
    NAME = "mapping"
    SECTIONS = ("robot", "mapping")

    def build(self) -> None:
        self._file, self._method = Path(self.config.mapping.file).expanduser(), DEFAULT
        self._mapper = load_map(self._file, self.config) if self._file.is_file() else Mapper(self.config)
        self._mapped: deque[int] = deque(maxlen=300)
        self._looked_at: int | None = None

    def release(self) -> None:
        del self._mapper

    def wire(self) -> None:
        topics = (MAPS.topic, displays.OCCUPANCY, displays.SEMANTIC, displays.OBJECTS)
        self._outlets = [self.outlet(topic) for topic in topics]
        self._surroundings = self.outlet(SURROUNDINGS.topic)
        if self.config.mapping.file:
            self.on_unwiring(lambda: save_map(self._mapper, self._file))
        self.listen(TASKS, self._on_task)
        self.listen(FRAMES, self._add_depth)
        self.listen(SIGHTINGS, self._on_sighting)

    def _on_task(self, task: Task) -> None:
        self._method = load_method(task.method)

    def _add_depth(self, frame: Stamped[Observation]) -> View:
        """A frame comes by itself, with its sighting, or both; it counts once."""
        view = self._mapper.view(frame.value)
        if frame.stamp not in self._mapped:
            self._mapper.add_depth(view)
            self._surroundings.publish(frame.holding(self._mapper.surroundings(view)))
            self._mapped.append(frame.stamp)
            self.measure("mapped depth", frame.stamp)
            self.handled += 1
            self.problem = ""
        return view

    def _on_sighting(self, sighting: Sighting) -> None:
        view = self._add_depth(sighting.frame)
        if sighting.looked_at != self._looked_at:
            self._looked_at = sighting.looked_at
            self._mapper.add_look(view, sighting.detections, sighting.earlier)
        sight = Sight(sighting.frame.value, sighting.detections, sighting.earlier) if self._method.needs_sight else None
        snapshot = sighting.frame.holding(replace(self._mapper.snapshot(view, self._method.filter), sight=sight))
        self.measure("map", snapshot.stamp)
        for outlet in self._outlets:
            outlet.publish(snapshot)
