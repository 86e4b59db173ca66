"""All that the robot knows of a home: the map of each floor, and the object instances on it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from objnav.core import limits
from objnav.core.config import Config
from objnav.core.errors import InputError
from objnav.core.geometry import ORIGIN, Array, Mask, Pose
from objnav.core.observation import Observation
from objnav.core.query import Query
from objnav.inference.manifest import DEFAULT_TRUST, DetectorTrust, Verifier
from objnav.localization.surfel_map import SurfelMap, from_obstacles
from objnav.mapping.evidence import footprint
from objnav.mapping.filters import Filter, seen_consistently
from objnav.mapping.frame_weight import ONE_ACTION, FrameWeight
from objnav.mapping.mapper import Mapper
from objnav.mapping.snapshot import MappedObject, MapSnapshot
from objnav.memory import instance_arrays
from objnav.memory.candidates import mapped_objects
from objnav.memory.instance import Instance
from objnav.memory.instance_map import InstanceMap
from objnav.memory.merging import merge_instances
from objnav.memory.recognition import Recogniser
from objnav.memory.relations import Relations
from objnav.memory.room_names import GivenNames, RoomNames
from objnav.perception.detection import Detection
from objnav.perception.people import Photo, people_boxes
from objnav.perception.unread_objects import with_unread_objects
from objnav.sensors.view import View

_ROOM_NAME = np.dtype([("floor", "i4"), ("x", "f8"), ("y", "f8"), ("name", f"U{limits.NAME_CHARACTERS}")])


class HomeMap(Mapper):
    """A `Mapper` that also keeps instances. Its `snapshot` shows the papers' evidence, `instance_snapshot` them."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._last_id = 0
        self._instances: dict[int, InstanceMap] = defaultdict(lambda: InstanceMap(self._new_id))
        self.recogniser: Recogniser | None = None
        """It is there once a keyframe or a stored map has named a verifier."""
        self.surfels = SurfelMap()
        self.last_pose = self.last_correction = ORIGIN
        """Where the robot last was on this map, and where the odometry's frame was then."""
        self._room_names: GivenNames = []
        self.lineage: tuple[object, ...] = (object(),)
        """A token for this map, and then those of the maps that it has absorbed."""

    @property
    def given_names(self) -> GivenNames:
        return self._room_names

    @property
    def is_mapped(self) -> bool:
        return bool(self.floor_numbers)

    @property
    def floor_numbers(self) -> list[int]:
        """The floors of which something has been mapped."""
        return [floor.number for floor in self._floors if floor.is_mapped]

    @property
    def last_shown(self) -> list[tuple[int, Detection]]:
        """The last keyframe's detections, each with the id of its instance."""
        return self._instances[self._floor.number].last_shown

    def successor(self) -> "HomeMap":
        """An empty map that gives none of this one's ids again."""
        home = HomeMap(self._config)
        home._last_id, home.recogniser = self._last_id, self.recogniser
        return home

    def skip_ids_of(self, other: "HomeMap") -> None:
        self._last_id = max(self._last_id, other._last_id)

    def without(self, instances: Collection[Instance], names: GivenNames) -> "HomeMap":
        """This map less some objects and room names, for saving. It shares all else with this one."""
        home = copy(self)
        home._instances = {number: floor.without(instances) for number, floor in self._instances.items()}
        home._room_names = [each for each in self._room_names if each not in names]
        return home

    def absorb(self, fresh: "HomeMap", motion: Pose) -> None:
        """Add all that another map with one floor holds. `motion` is the pose of its frame on this map."""
        self._floor.absorb(fresh._floor, motion)
        self.surfels.add(fresh.surfels.surfels().moved(motion))
        if fresh.recogniser:
            self.use_verifier(fresh.recogniser.verifier)
        self.skip_ids_of(fresh)
        merge_instances(self.instances(), fresh.instances(), motion, self._config.mapping.resolution, self._new_id)
        self.lineage += fresh.lineage
        for _, x, y, name in fresh._room_names:
            place = motion.compose(Pose(x, y, 0.0))
            self._room_names.append((self._floor.number, place.x, place.y, name))

    def check_fits(self, view: View) -> None:
        self._floor.check_fits(view)

    def is_in_the_open(self, points: Array) -> Mask:
        return self._floor.is_in_the_open(points)

    def rooms(self, floor: int | None = None) -> RoomNames:
        return RoomNames(self.overview(floor), self._room_names)

    def name_room(self, room: str, name: str) -> None:
        """Give a room on the robot's floor another name."""
        self._room_names = self.rooms().renamed(self._floor.number, self._room_names, room, name)

    def relations(self, query: Query, floor: int | None = None) -> Relations:
        return Relations(query, self.instances(floor), self.recogniser, partial(self.rooms, floor))

    def instances(self, floor: int | None = None) -> list[Instance]:
        """The instances on a floor; by default, on the robot's."""
        return self._instances[self._floor.number if floor is None else floor].instances

    def all_instances(self) -> list[Instance]:
        return [each for floor in self._instances.values() for each in floor.instances]

    def use_verifier(self, verifier: Verifier) -> None:
        if self.recogniser and self.recogniser.verifier == verifier:
            return
        if self.recogniser and self.recogniser.verifier.model != verifier.model:
            for view in (view for each in self.all_instances() for view in each.views):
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
            detections, proposals = list(detections), list(proposals)
            photo = None if rgb is None else Photo(rgb, people_boxes(detections, proposals))
            view = with_unread_objects(view, detections)
            footprints = floor.add_detections(view, detections, trust, frame)
            footprints += filter(None, (footprint(each, view, self._config.mapping) for each in proposals))
            if frame.weight:
                self._instances[floor.number].update(footprints, view, photo, trust, frame)

    def instance_snapshot(
        self, view: View, is_confirmed: Filter, query: Query | None, *, is_verifying: bool
    ) -> MapSnapshot:
        """As `snapshot`, with the instances for objects. Candidates for the `query` have its name as their class."""
        recogniser = self.recogniser if is_verifying else None
        choice = self.relations(query).hold_for if query and query.has_constraints else None
        objects = mapped_objects(self.instances(), query, recogniser, is_confirmed, self._config.mapping, choice, view)
        return self._snapshot(view, tuple(objects))

    def overview(self, number: int | None = None) -> MapSnapshot:
        """The map of a floor, by default the robot's, with its instances and with the robot where it last was."""
        floor = self._floor if number is None else self._floors[number]
        if not floor.is_mapped:
            raise InputError("nothing has been mapped yet")
        return replace(floor.overview(), objects=self._objects(floor.number), pose=self.last_pose)

    def state(self) -> dict[str, Array]:
        floors = {number: floor.instances for number, floor in self._instances.items()}
        verifier = self.recogniser.verifier if self.recogniser else None
        own = {
            "surfels": self.surfels.records(),
            "room_names": np.array(self._room_names, _ROOM_NAME),
            "last_pose": np.array(self.last_pose),
            "last_correction": np.array(self.last_correction),
        }
        return super().state() | instance_arrays.to_arrays(floors, self._last_id, verifier) | own

    def restore(self, state: Mapping[str, Array]) -> None:
        super().restore(state)
        self._instances.clear()
        if not instance_arrays.are_in(state):
            for floor in self._floors:
                tracks = floor.tracks()
                self._instances[floor.number].instances = instance_arrays.from_evidence(tracks, self._new_id)
            if self.is_mapped and len(self._floors) == 1:
                self.surfels.add(from_obstacles(self.overview()))
            return
        self.surfels.restore(state["surfels"])
        self._room_names = state["room_names"].tolist()
        self.last_pose, self.last_correction = (
            Pose(*state[name].tolist()) for name in ("last_pose", "last_correction")
        )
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
