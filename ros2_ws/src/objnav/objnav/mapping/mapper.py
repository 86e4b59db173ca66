"""The map: depth and detections go in, and snapshots come out."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from objnav.core.config import Config
from objnav.core.errors import InputError
from objnav.core.geometry import Array
from objnav.core.observation import Observation
from objnav.inference.manifest import DEFAULT_TRUST, DetectorTrust
from objnav.mapping.filters import Filter, seen_consistently
from objnav.mapping.floor import Floor
from objnav.mapping.frame_weight import ONE_ACTION, FrameWeight
from objnav.mapping.snapshot import MappedObject, MapSnapshot, Surroundings
from objnav.perception.detection import Detection
from objnav.perception.unread_objects import with_unread_objects
from objnav.sensors.artefacts import ArtefactFilter
from objnav.sensors.ground_plane import GroundEstimator
from objnav.sensors.view import View

_STOREY = 2.6
"""The assumed height between floors, in metres, until the robot has been on both."""
_HYSTERESIS = 0.15  # m beyond a floor's band of elevations at which the robot changes floors
_MAX_FLOORS = 50


class Mapper:
    """Keeps one map, or for a robot that climbs one for each floor (FSE, section III-C)."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self.ground = GroundEstimator(config)
        self._artefacts = ArtefactFilter(config.robot)
        self._floor = Floor(config, 0)
        self._floors = [self._floor]

    def view(self, observation: Observation) -> View:
        view = self.ground.view(observation)
        if len(false_places := self._artefacts.clean(view, observation.camera.base_from_optical)):
            self._floor.retract(false_places)
        if self._config.robot.climb:
            self._change_floor(view.elevation)
            self._floor.flatten(view, self._band())
        return view

    def add_depth(self, view: View, weight: float = 1.0) -> None:
        self._floor.add_depth(view, weight)

    def add_detections(
        self,
        view: View,
        detections: Iterable[Detection],
        earlier: Observation | None = None,
        trust: DetectorTrust = DEFAULT_TRUST,
        frame: FrameWeight = ONE_ACTION,
    ) -> None:
        """Map the detections of one keyframe. Call it even with none, since finding nothing is evidence too.

        Detections that came late are mapped at the pose of their own, `earlier` frame.
        """
        detections = list(detections)
        with self._at(view, earlier) as (floor, view):
            floor.add_detections(with_unread_objects(view, detections), detections, trust, frame)

    def snapshot(self, view: View, is_confirmed: Filter = seen_consistently) -> MapSnapshot:
        """The robot's floor as it stands, with the robot where `view` was taken. Needs an `add_depth` first."""
        return self._snapshot(view, tuple(self._floor.objects(is_confirmed)))

    def surroundings(self, view: View) -> Surroundings:
        return self._floor.surroundings(view)

    def update(
        self,
        observation: Observation,
        detections: Iterable[Detection],
        earlier: Observation | None = None,
        trust: DetectorTrust = DEFAULT_TRUST,
    ) -> View:
        """Take in the depth and the detections of one frame, at full weight."""
        view = self.view(observation)
        self.add_depth(view)
        self.add_detections(view, detections, earlier, trust)
        return view

    def state(self) -> dict[str, Array]:
        """All that the map holds, as named arrays."""
        state = {_prefix(f.number) + name: array for f in self._floors for name, array in f.state().items()}
        return state | {"floors": np.array(len(self._floors))}

    def restore(self, state: Mapping[str, Array]) -> None:
        count = int(state.get("floors", 1))
        if not 1 <= count <= _MAX_FLOORS:
            raise InputError(f"it has {count} floors")
        if "ground_levels" in state and not self._config.robot.climb:
            raise InputError("it was made by a robot that climbs; set robot.climb")
        self._floors = [Floor(self._config, number) for number in range(count)]
        self._floor = self._floors[0]
        for floor in self._floors:
            prefix = _prefix(floor.number)
            floor.restore({name.removeprefix(prefix): state[name] for name in state if name.startswith(prefix)})

    @contextmanager
    def _at(self, view: View, earlier: Observation | None) -> Iterator[tuple[Floor, View]]:
        """The floor and the view of the `earlier` frame if there is one. The robot then stays on its own floor."""
        floor = self._floor
        try:
            view = self.view(earlier) if earlier else view
            yield self._floor, view
        finally:
            self._floor = floor

    def _snapshot(self, view: View, objects: tuple[MappedObject, ...]) -> MapSnapshot:
        snapshot = self._floor.snapshot(view, objects)
        return self._floor.with_stairs(snapshot, self._band()) if self._config.robot.climb else snapshot

    def _neighbour(self, direction: int) -> Floor | None:
        """The next floor up for 1, and down for -1."""
        beyond = [floor for floor in self._floors if direction * (floor.level - self._floor.level) > 0]
        return min(beyond, key=lambda floor: direction * floor.level, default=None)

    def _band(self) -> tuple[float, float]:
        """The elevations that belong to the robot's floor: half way to the next on either side."""
        level = self._floor.level
        below, above = (
            floor.level if (floor := self._neighbour(direction)) else level + direction * _STOREY
            for direction in (-1, 1)
        )
        return (below + level) / 2, (level + above) / 2

    def _change_floor(self, elevation: float) -> None:
        self._floor.expect(elevation)
        if abs(elevation - self._floor.level) > _MAX_FLOORS * _STOREY / 2:
            raise InputError(f"the base is at an elevation of {elevation:.0f} m; has the odometry jumped?")
        while True:
            low, high = self._band()
            if not (direction := (elevation > high + _HYSTERESIS) - (elevation < low - _HYSTERESIS)):
                return
            if not (reached := self._neighbour(direction)):
                self._floors.append(reached := Floor(self._config, len(self._floors)))
                reached.expect(self._floor.level + direction * _STOREY)
            reached.terrain.inherit(self._floor.terrain, self._floor.level, direction)
            self._floor = reached


def _prefix(number: int) -> str:
    return f"floor_{number}." if number else ""
