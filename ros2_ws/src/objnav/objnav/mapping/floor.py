"""The map of one floor."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from objnav.core.config import Config
from objnav.core.geometry import ORIGIN, Array, Mask, Pose, read_only, unit
from objnav.inference.manifest import DEFAULT_TRUST, DetectorTrust
from objnav.mapping.belief import Belief
from objnav.mapping.distant import DistantObject, distant_object, remembered
from objnav.mapping.drops import near_range
from objnav.mapping.evidence import Evidence, Footprint, footprint
from objnav.mapping.filters import Filter
from objnav.mapping.frame_weight import ONE_ACTION, FrameWeight
from objnav.mapping.grid import GridFrame
from objnav.mapping.occupancy import FloorState, OccupancyMap
from objnav.mapping.people import People
from objnav.mapping.snapshot import Cell, MappedObject, MapSnapshot, Surroundings, surface_points
from objnav.mapping.terrain import Terrain
from objnav.perception.detection import Detection
from objnav.sensors.view import View

_MIN_CELLS = 6
"""The fewest cells of an object. Dilation makes nine of one, so anything smaller is another object's fringe."""
_SURROUNDINGS = 2.5  # m beyond the robot's radius within which obstacles are reported to the collision guard
_UNSEEN_FLOOR = 0.8  # m beyond it within which unseen floor is reported too
_STANDING_ROOM = 0.1  # m round the robot that a drop which it has just seen is not taken to cover
# Heights above or below the band of elevations that belongs to a floor.
_EXIT = 0.3  # m from which stairs count as an exit
_BARRIER = 0.75  # m from which they are marked as an obstacle, so that no frontier draws the robot off the floor
_LIMIT = 1.05  # m from which nothing is mapped
_LEVEL_SPACING = 0.2  # m driven between samples of the floor's elevation
_LEVEL_SAMPLES = 200  # the floor's level is the median of this many samples
_PRIOR_SAMPLES = 10  # the first guess at the level counts as this many


class Floor:
    """The obstacles, objects and, for a robot that climbs, the terrain of one floor.

    `number` counts floors in the order in which the robot came to them.
    """

    def __init__(self, config: Config, number: int) -> None:
        self._config, self._radius, self._climbs = config.mapping, config.robot.radius, config.robot.climb > 0
        self.number, self.terrain = number, Terrain(config)
        self._elevations: deque[float] = deque(maxlen=_LEVEL_SAMPLES)
        self._stood_at = np.full(2, np.inf)
        self._occupancy = OccupancyMap(config.mapping, config.robot)
        self._people = People(config.mapping.resolution)
        self._evidence: dict[str, Evidence] = defaultdict(lambda: Evidence(config.mapping))
        self._distant: tuple[DistantObject, ...] = ()
        self._described: dict[tuple[int, Filter], tuple[Array, MappedObject | None]] = {}

    @property
    def level(self) -> float:
        return median(self._elevations)

    def expect(self, level: float) -> None:
        """Set the first guess at the floor's level. Later calls are ignored."""
        if not self._elevations:
            self._elevations.extend([level] * _PRIOR_SAMPLES)

    def flatten(self, view: View, band: tuple[float, float]) -> None:
        """Make the heights in `view` count from the ground. `band` holds the elevations that are this floor's."""
        if view.base.distance_to(self._stood_at) > _LEVEL_SPACING:
            self._stood_at = view.base.position
            self._elevations.append(view.elevation)
        self.terrain.flatten(view, self.level, (band[0] - _LIMIT, band[1] + _LIMIT))

    def add_depth(self, view: View, weight: float = 1.0) -> None:
        if len(vacated := self._people.add_depth(view, weight)):
            self._occupancy.vacate(vacated)
        self._occupancy.update(view, self.terrain.ground if self._climbs else None, weight)

    def retract(self, points: Array) -> None:
        self._occupancy.retract(points)

    def add_detections(
        self,
        view: View,
        detections: Sequence[Detection],
        trust: DetectorTrust = DEFAULT_TRUST,
        frame: FrameWeight = ONE_ACTION,
    ) -> list[Footprint]:
        """Add the detections to the evidence. Gives the footprints of those that are within range."""
        placed, footprints, distant = [], defaultdict(list), []
        self._people.add_detections(view, detections, frame.weight)
        for detection in detections:
            if under := footprint(detection, view, self._config):
                placed.append(under)
                footprints[detection.category].append(under.records)
            elif far := distant_object(detection, view):
                distant.append(far)
        self._distant = remembered(self._distant, distant, view)
        claimed = np.concatenate([np.empty(0, np.int64), *(r["key"] for found in footprints.values() for r in found)])
        for category in {*self._evidence, *footprints}:
            self._evidence[category].update(footprints[category], view, claimed, trust, frame)
        return placed

    @property
    def is_mapped(self) -> bool:
        return self._occupancy.frame().size > 0

    def overview(self) -> MapSnapshot:
        """The obstacles alone, with no robot among them."""
        frame = self._occupancy.frame()
        return MapSnapshot(frame, read_only(self._occupancy.cells(frame)), (), ORIGIN, 0.0, 0.0, floor=self.number)

    def snapshot(self, view: View, objects: tuple[MappedObject, ...]) -> MapSnapshot:
        frame = self._occupancy.frame()
        cells, floor = self._blocked(frame, view)
        unconfirmed = frame.points(floor.unconfirmed | (self._occupancy.new_obstacles(frame) & ~floor.drops))
        # Unknown space that is further away will be seen on the way there.
        unseen = floor.unseen & ((cells != Cell.UNKNOWN.value) | frame.disc(view.origin[:2], view.blind_range))
        is_far = (np.linalg.norm(unconfirmed - view.origin[:2], axis=1) > near_range(view)) & (not self._climbs)
        return MapSnapshot(
            frame,
            read_only(cells),
            objects,
            view.base,
            view.heading,
            view.field_of_view,
            view.is_blind,
            drops=read_only(frame.points(floor.drops)),
            unconfirmed=read_only(unconfirmed[is_far]),
            distant=self._distant,
            unseen_floor=read_only(unseen),
            suspect_floor=read_only(frame.points(floor.suspect)),
            no_depth=read_only(frame.points(floor.no_depth)),
            people=read_only(self._people.places),
            blind_range=_blind_range(view),
            offsets=read_only(self._occupancy.offsets(frame)),
        )

    def with_stairs(self, snapshot: MapSnapshot, band: tuple[float, float]) -> MapSnapshot:
        levels, cells = self.terrain.levels(snapshot.frame), snapshot.cells.copy()
        beyond = np.maximum(band[0] - levels, levels - band[1])
        cells[np.isfinite(levels) & ~snapshot.known] = Cell.FREE.value
        cells[(beyond > _BARRIER) & ~snapshot.obstacles] = Cell.LOW.value
        exits = snapshot.frame.points((beyond > _EXIT) & (cells == Cell.FREE.value))
        return replace(snapshot, cells=read_only(cells), floor=self.number, exits=read_only(exits))

    def surroundings(self, view: View) -> Surroundings:
        base, people = view.base, self._people.places
        frame = GridFrame.around(base.position[None], self._config.resolution, self._radius + _SURROUNDINGS)
        cells, floor = self._blocked(frame, view)
        obstacles = surface_points(frame, cells >= Cell.LOW.value, self._occupancy.offsets(frame))
        unseen = frame.points(floor.unseen & frame.disc(base.position, self._radius + _UNSEEN_FLOOR))
        unseen = np.vstack([unseen, self._occupancy.too_near])
        people = people[frame.holds(frame.cells(people))]
        obstacles, people, unseen = (read_only(base.to_local(points)) for points in (obstacles, people, unseen))
        return Surroundings(obstacles, view.is_blind, people, unseen_floor=unseen)

    def check_fits(self, view: View) -> None:
        self._occupancy.check_fits(view)

    def is_in_the_open(self, points: Array) -> Mask:
        return self._occupancy.is_in_the_open(points)

    def absorb(self, other: "Floor", motion: Pose) -> None:
        """Add another floor's obstacles and free space. `motion` is the pose of its frame on this one."""
        self._occupancy.absorb(other._occupancy, motion)
        self._people.absorb(other._people, motion)

    def state(self) -> dict[str, Array]:
        state = self._occupancy.state() | {"categories": np.array(list(self._evidence), str)}
        for index, evidence in enumerate(self._evidence.values()):
            state |= {f"{name}_{index}": array for name, array in evidence.state().items()}
        if self._climbs:
            state |= self.terrain.state(self._occupancy.frame()) | {"elevations": np.array(self._elevations, float)}
        return state

    def restore(self, state: Mapping[str, Array]) -> None:
        self._occupancy.restore(state)
        if "ground_levels" in state:
            self.terrain.restore(self._occupancy.frame(), state)
            self._elevations.extend(state["elevations"].tolist())
        for index, category in enumerate(state["categories"].tolist()):
            self._evidence[category].restore(state[f"cells_{index}"], state[f"beliefs_{index}"])

    def tracks(self) -> Iterator[tuple[str, Array, Belief]]:
        """The class, the records and the belief of each object in the evidence."""
        for category in sorted(self._evidence):
            for records, belief in self._evidence[category].objects():
                yield category, records, belief

    def objects(self, is_confirmed: Filter) -> Iterator[MappedObject]:
        """Yield the objects in the evidence.

        One whose records have not changed keeps its outline, and gets only the new belief.
        """
        earlier, self._described = self._described, {}
        for category, records, belief in self.tracks():
            key = id(records), is_confirmed
            entry = earlier.get(key) or (records, self._describe(category, records, belief, is_confirmed))
            self._described[key] = entry
            if old := entry[1]:
                yield MappedObject(category, old.points, old.viewpoints, old.confidence, old.confirmed, belief)

    def _blocked(self, frame: GridFrame, view: View) -> tuple[Array, FloorState]:
        """The cells of `frame`, with people and suspect floor as obstacles, and the floor under them."""
        cells = self._occupancy.cells(frame)
        floor = self._occupancy.floor(frame, cells, _blind_range(view) - self._radius - _STANDING_ROOM)
        cells[floor.suspect] = Cell.LOW.value
        if len(self._people.places):
            np.maximum(cells, frame.mask(self._people.places).view(np.uint8) * Cell.LOW.value, out=cells)
        return cells, floor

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


def _blind_range(view: View) -> float:
    """The view's `blind_range`, from the base's centre and not from the camera."""
    return view.base.distance_to(view.origin[:2] + view.blind_range * unit(np.array(view.heading)))
