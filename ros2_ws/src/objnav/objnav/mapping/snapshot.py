"""The map at one instant, as the later stages read it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property, partial
from typing import NamedTuple

import cv2
import numpy as np

from objnav.core.geometry import ORIGIN, Array, Mask, Pose, read_only
from objnav.inference.manifest import DEFAULT_TRUST
from objnav.mapping.belief import Belief
from objnav.mapping.distant import DistantObject
from objnav.mapping.grid import GridFrame
from objnav.perception.detection_frame import DetectionFrame

OPEN = 0.2  # m
OFFSET_STEPS = 100  # to the side of a cell


class Cell(IntEnum):
    """The state of a map cell, in the order of SkillFusion's max pooling: unknown < free < obstacle.

    Compare arrays with `.value`: for the member itself, NumPy widens every cell to 64 bits.
    """

    UNKNOWN = 0
    FREE = 1
    LOW = 2
    """An obstacle that the camera sees over."""
    TALL = 3


def open_space(cells: Array, resolution: float) -> Mask:
    """Which of a grid's `Cell` values have only free cells within `OPEN` of them."""
    side = 2 * round(OPEN / resolution) + 1
    return cv2.erode((cells == Cell.FREE.value).view(np.uint8), np.ones((side, side), np.uint8), borderValue=0).view(
        bool
    )


class Verification(NamedTuple):
    """How well the image-text model has seen an object."""

    views: int
    quality: float
    """That of the best of those views, from 0 to 1."""
    needs_whole_view: bool = False
    """Whether it may be the goal, and only a picture of all of it, from its front, can tell."""


@dataclass(frozen=True, eq=False)
class MappedObject:
    category: str
    points: Array
    """[N, 2] points on its surface, one for each map cell."""
    viewpoints: Array
    """[N, 2] where the camera was when it last saw each point."""
    confidence: float
    """The detector's mean score over the views of this place, a miss counting as 0.

    With a `verification`, it is the calibrated chance that the object is of this category.
    """
    confirmed: bool
    belief: Belief
    id: int = 0
    """Its instance's; 0 for an object of the papers' evidence grid."""
    verification: Verification | None = None
    """None if no verifier is in use."""
    picture: bytes = b""
    """Its best view as a JPEG, if it is a candidate for the goal."""

    @property
    def chance(self) -> float:
        """The best estimate that there is of how likely it is of this category."""
        return self.confidence if self.verification else self.belief.overall

    @cached_property
    def centre(self) -> tuple[float, float]:
        x, y = (self.points.sum(axis=0) / len(self.points)).tolist()
        return x, y

    @cached_property
    def best_seen(self) -> Mask:
        """The points that were last seen from about the nearest: range errors and drift have displaced them least."""
        ranges = np.linalg.norm(self.points - self.viewpoints, axis=1)
        return ranges <= ranges.min() + 1.0


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The obstacles near the robot, against which the collision guard checks a move."""

    obstacles: Array
    """[N, 2] points relative to the base, so that they hold in whichever frame the motion stage keeps its poses."""
    is_blind: bool
    people: Array = field(default_factory=lambda: np.empty((0, 2)))
    """[N, 2] points on people and pets, also relative to the base."""
    still_for: float = 0.0
    """Seconds for which depth has shown the base in one place, whatever its wheels say; 0 if it cannot tell."""
    unseen_floor: Array = field(default_factory=lambda: np.empty((0, 2)))
    """[N, 2] the cells beside the robot in which no view has shown the floor, also relative to the base."""


@dataclass(frozen=True, eq=False)
class MapSnapshot:
    frame: GridFrame
    cells: Array
    """uint8 `Cell` values, read-only."""
    objects: tuple[MappedObject, ...]
    pose: Pose
    """The base's pose at the newest frame that went through perception."""
    heading: float
    """The camera's yaw at that frame, in radians."""
    field_of_view: float
    is_blind: bool = False
    """Whether that frame had almost no valid depth."""
    floor: int = 0
    """Which floor this is the map of, in the order in which the robot came to them."""
    exits: Array = field(default_factory=lambda: np.empty((0, 2)))
    """[N, 2] places on stairs from which the robot counts as on another floor."""
    drops: Array = field(default_factory=lambda: np.empty((0, 2)))
    """[N, 2] places with no floor. A robot that climbs may find them to be stairs."""
    trusted_range: float = DEFAULT_TRUST.range
    """The distance in metres within which detections can make an object trusted."""
    keyframe: DetectionFrame | None = None
    """The newest frame itself, for a method that needs its images."""
    unconfirmed: Array = field(default_factory=lambda: np.empty((0, 2)))
    """[N, 2] drops, and obstacles in space that was open before, which the robot has seen only from afar."""
    distant: tuple[DistantObject, ...] = ()
    """What has been detected beyond the map's range."""
    origin: Pose = ORIGIN
    """The pose of this map's coordinates in the caller's frame. Drift and relocalisation move it."""
    epoch: int = 0
    """It grows whenever the coordinates become those of another map, so that nothing placed earlier holds."""
    unseen_floor: Mask | None = None
    """The cells in which no view has shown the floor, apart from unknown space that is far enough away to be viewed."""
    suspect_floor: Array = field(default_factory=lambda: np.empty((0, 2)))
    """[N, 2] unseen floor beside a drop, which may be part of that. It is an obstacle until it has been seen."""
    no_depth: Array = field(default_factory=lambda: np.empty((0, 2)))
    """[N, 2] those of `drops` where the floor gives no reading."""
    people: Array = field(default_factory=lambda: np.empty((0, 2)))
    """[N, 2] points on people and pets."""
    blind_range: float = 0.0
    """The distance in metres from the base's centre within which the camera does not show the floor."""
    offsets: Array | None = None
    """int8 [H, W, 2]: x and y from each cell's centre to the obstacle's surface in it, in `OFFSET_STEPS`."""

    @property
    def obstacles(self) -> Mask:
        return self.cells >= Cell.LOW.value

    @property
    def known(self) -> Mask:
        return self.cells != Cell.UNKNOWN.value

    def including(self, point: Array, margin: float) -> "MapSnapshot":
        """This map, widened with unknown space to hold `point`."""
        frame = GridFrame.around(np.vstack([self.frame.extremes, point]), self.frame.resolution, margin)
        return self._on(frame, partial(frame.widened, self.frame))

    def optimistic(self) -> "MapSnapshot":
        """This map with what is `unconfirmed` as floor. A route over that brings it near enough to be judged."""
        if not len(self.unconfirmed):
            return self
        cells = np.where(self.frame.mask(self.unconfirmed), np.uint8(Cell.FREE.value), self.cells)
        return replace(self, cells=read_only(cells), unconfirmed=np.empty((0, 2)))

    def cropped(self, frame: GridFrame) -> "MapSnapshot":
        """A copy with only the cells of `frame`, which must lie within this map."""
        window = self.frame.window(frame)
        return self._on(frame, lambda layer: layer[window])

    def _on(self, frame: GridFrame, fitted: Callable[[Array], Array]) -> "MapSnapshot":
        unseen, offsets = (None if layer is None else fitted(layer) for layer in (self.unseen_floor, self.offsets))
        return replace(self, frame=frame, cells=fitted(self.cells), unseen_floor=unseen, offsets=offsets)


def surface_points(frame: GridFrame, obstacles: Mask, offsets: Array | None) -> Array:
    """[N, 2] a point for each cell of `obstacles`: on the surface that was seen in it, or else at its centre."""
    points = frame.points(obstacles)
    if offsets is not None:
        points += offsets.reshape(-1, 2).take(np.flatnonzero(obstacles), axis=0) * (frame.resolution / OFFSET_STEPS)
    return points
