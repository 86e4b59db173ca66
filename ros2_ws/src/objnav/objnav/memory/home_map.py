"""All that the robot knows of a home: the map of each floor, and the object instances on it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from objnav.core.config import Config
from objnav.core.geometry import Array
from objnav.core.observation import Observation
from objnav.core.query import Query
from objnav.inference.manifest import DEFAULT_TRUST, DetectorTrust, Verifier
from objnav.mapping.evidence import footprint
from objnav.mapping.filters import Filter, seen_consistently
from objnav.mapping.frame_weight import ONE_ACTION, FrameWeight
from objnav.mapping.mapper import Mapper
from objnav.mapping.snapshot import MappedObject, MapSnapshot
from objnav.memory import instance_arrays
from objnav.memory.candidates import mapped_objects
from objnav.memory.instance import Instance
from objnav.memory.instance_map import InstanceMap
from objnav.memory.recognition import Recogniser
from objnav.perception.detection import Detection
from objnav.sensors.view import View


class HomeMap(Mapper):
    """A `Mapper` that also keeps instances. Its `snapshot` shows the papers' evidence, `instance_snapshot` them."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._last_id = 0
        self._instances: dict[int, InstanceMap] = defaultdict(lambda: InstanceMap(self._new_id))
        self.recogniser: Recogniser | None = None
        """It is there once a keyframe or a stored map has named a verifier."""

    def instances(self, floor: int | None = None) -> list[Instance]:
        """The instances on a floor; by default, on the robot's."""
        return self._instances[self._floor.number if floor is None else floor].instances

    def use_verifier(self, verifier: Verifier) -> None:
        if self.recogniser and self.recogniser.verifier == verifier:
            return
        if self.recogniser and self.recogniser.verifier.model != verifier.model:
            for view in (view for floor in self._instances.values() for each in floor.instances for view in each.views):
                view.embedding = None  # those of two models cannot be compared
        self.recogniser = Recogniser(verifier, self._config.perception)

    def add_detections(
        self,
        view: View,
        detections: Iterable[Detection],
        earlier: Observation | None = None,
        trust: DetectorTrust = DEFAULT_TRUST,
        frame: FrameWeight = ONE_ACTION,
        *,
        proposals: Iterable[Detection] = (),
        rgb: Array | None = None,
    ) -> None:
        """As `Mapper.add_detections`. `proposals` go to the instances alone, and `rgb` gives their pictures."""
        with self._at(view, earlier) as (floor, view):
            footprints = floor.add_detections(view, detections, trust, frame)
            footprints += filter(None, (footprint(each, view, self._config.mapping) for each in proposals))
            if frame.weight:
                self._instances[floor.number].update(footprints, view, rgb, trust, frame)

    def instance_snapshot(
        self, view: View, is_confirmed: Filter, query: Query | None, *, is_verifying: bool
    ) -> MapSnapshot:
        """As `snapshot`, with the instances for objects. Candidates for the `query` have its name as their class."""
        recogniser = self.recogniser if is_verifying else None
        objects = mapped_objects(self.instances(), query, recogniser, is_confirmed, self._config.mapping)
        return self._snapshot(view, tuple(objects))

    def overviews(self) -> list[MapSnapshot]:
        """The map of each floor that has one, with its instances and with no robot."""
        floors = (floor for floor in self._floors if floor.is_mapped)
        return [replace(floor.overview(), objects=self._objects(floor.number)) for floor in floors]

    def state(self) -> dict[str, Array]:
        floors = {number: floor.instances for number, floor in self._instances.items()}
        verifier = self.recogniser.verifier if self.recogniser else None
        return super().state() | instance_arrays.to_arrays(floors, self._last_id, verifier)

    def restore(self, state: Mapping[str, Array]) -> None:
        super().restore(state)
        self._instances.clear()
        if not instance_arrays.are_in(state):
            for floor in self._floors:
                tracks = floor.tracks()
                self._instances[floor.number].instances = instance_arrays.from_evidence(tracks, self._new_id)
            return
        floors, self._last_id, verifier = instance_arrays.from_arrays(state)
        for number, instances in floors.items():
            self._instances[number].instances = instances
        if verifier:
            self.use_verifier(verifier)

    def _objects(self, floor: int) -> tuple[MappedObject, ...]:
        instances, config = self.instances(floor), self._config.mapping
        return tuple(mapped_objects(instances, None, self.recogniser, seen_consistently, config))

    def _new_id(self) -> int:
        self._last_id += 1
        return self._last_id
