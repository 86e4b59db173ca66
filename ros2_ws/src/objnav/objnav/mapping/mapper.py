"""The mapping stage: depth and detections in, a snapshot of the map out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from objnav.config import Config
from objnav.geometry import Array, read_only
from objnav.mapping.belief import Belief
from objnav.mapping.evidence import Evidence, footprint
from objnav.mapping.filters import Filter, seen_consistently
from objnav.mapping.occupancy import OccupancyMap
from objnav.mapping.snapshot import MappedObject, MapSnapshot, Surroundings
from objnav.observation import Observation
from objnav.perception.detection import Detection
from objnav.view import View

_MIN_CELLS = 6
"""Dilation makes nine cells of one, so anything smaller is a fringe left behind by another object."""
_SURROUNDINGS = 2.5


class Mapper:
    def __init__(self, config: Config) -> None:
        self._config, self._radius = config.mapping, config.robot.radius
        self._occupancy = OccupancyMap(config.mapping, config.robot)
        self._evidence: dict[str, Evidence] = defaultdict(lambda: Evidence(config.mapping))
        self._described: dict[tuple[int, Filter], tuple[Array, MappedObject | None]] = {}

    def view(self, observation: Observation) -> View:
        return View(observation, self._config)

    def add_depth(self, view: View) -> None:
        self._occupancy.update(view)

    def add_detections(self, view: View, detections: Iterable[Detection]) -> None:
        """Call for every frame that went through perception: finding nothing is evidence too."""
        footprints = defaultdict(list)
        for detection in detections:
            if len(records := footprint(detection, view, self._config)):
                footprints[detection.category].append(records)
        claimed = np.concatenate([np.empty(0, np.int64), *(r["key"] for found in footprints.values() for r in found)])
        for category in {*self._evidence, *footprints}:
            self._evidence[category].update(footprints[category], view, claimed)

    def snapshot(self, view: View, is_confirmed: Filter = seen_consistently) -> MapSnapshot:
        """The map as it stands, with the robot where `view` was taken. Needs an `add_depth` first."""
        frame, cells = self._occupancy.cells()
        objects = tuple(self._objects(is_confirmed))
        return MapSnapshot(frame, read_only(cells), objects, view.base, view.heading, view.field_of_view, view.is_blind)

    def surroundings(self, view: View) -> Surroundings:
        obstacles = self._occupancy.obstacles_near(view.base.position, self._radius + _SURROUNDINGS)
        return Surroundings(read_only(view.base.to_local(obstacles)), view.is_blind)

    def update(self, observation: Observation, detections: Iterable[Detection]) -> View:
        """Take in one frame whole."""
        view = self.view(observation)
        self.add_depth(view)
        self.add_detections(view, detections)
        return view

    def state(self) -> dict[str, Array]:
        """All that the map holds, as named arrays."""
        state = self._occupancy.state() | {"categories": np.array(list(self._evidence), str)}
        for index, evidence in enumerate(self._evidence.values()):
            state |= {f"{name}_{index}": array for name, array in evidence.state().items()}
        return state

    def restore(self, state: Mapping[str, Array]) -> None:
        self._occupancy.restore(state)
        for index, category in enumerate(state["categories"].tolist()):
            self._evidence[category].restore(state[f"cells_{index}"], state[f"beliefs_{index}"])

    def _objects(self, is_confirmed: Filter) -> Iterator[MappedObject]:
        """An object whose records are the same array as last time keeps its outline, and only gets the new belief."""
        earlier, self._described = self._described, {}
        for category in sorted(self._evidence):
            for records, belief in self._evidence[category].objects():
                key = id(records), is_confirmed
                entry = earlier.get(key) or (records, self._describe(category, records, belief, is_confirmed))
                self._described[key] = entry
                if old := entry[1]:
                    yield MappedObject(category, old.points, old.viewpoints, old.confidence, old.confirmed, belief)

    def _describe(self, category: str, records: Array, belief: Belief, is_confirmed: Filter) -> MappedObject | None:
        values = records["value"]
        if len(values) < _MIN_CELLS:
            return None
        evidence = float(np.sort(values)[-_MIN_CELLS])
        best = records.compress(values >= evidence / 2)
        confidence = float(best["scores"].sum() / best["looks"].sum())
        confirmed = is_confirmed(evidence, confidence, self._config)
        body = records.compress(values > self._config.threshold) if confirmed else best
        body = body.take(np.unique(body["point"][:, 0] + 1j * body["point"][:, 1], return_index=True)[1])
        points, viewpoints = read_only(body["point"][:, :2].copy()), read_only(body["viewpoint"].copy())
        return MappedObject(category, points, viewpoints, confidence, confirmed, belief)
