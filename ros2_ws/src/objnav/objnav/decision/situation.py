"""What a skill is told at each decision."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from objnav.core.action import Action
from objnav.core.config import Config
from objnav.core.errors import InputError
from objnav.core.geometry import Array, Mask, Pose
from objnav.decision.navigator import Bumps, Navigator
from objnav.decision.trust import Trust
from objnav.exploration.frontiers import Frontier
from objnav.inference.network import Networks
from objnav.mapping.snapshot import MappedObject, MapSnapshot
from objnav.perception.detection_frame import DetectionFrame
from objnav.planning.costmap import Costmap
from objnav.planning.planners import Route


@dataclass(frozen=True, eq=False)
class Situation:
    """The read-only facts of one decision, and the skill's own `navigator`, which answers questions about driving."""

    map: MapSnapshot
    frontiers: tuple[Frontier, ...]
    goal: str
    config: Config
    trust: Trust
    navigator: Navigator
    bumps: Bumps
    bumped: bool
    """Whether the last action was a step forward that fell short."""
    last_skill: str | None
    """The skill that acted last. Turns for lack of depth are ignored, so that its check of progress keeps counting."""
    last_action: Action | None
    views: Sequence[tuple[float, float, float]]
    """x, y and the camera's heading at every decision of this search on this floor, this one included."""
    steps_left: int
    elapsed: float
    """Seconds since the search began."""
    driven: float
    """Metres that the robot has driven since the search began."""
    departures: Sequence[Array] = ()
    """Where the robot has left this floor."""
    networks: Networks = field(default_factory=dict)
    notes: Mapping[type, Any] = field(default_factory=dict)
    """The result of each of the skills' observers for this decision, by the observer's class."""
    is_continuous: bool = False
    """Whether the robot moves without stopping. Then time counts and not actions, and it can turn by any angle."""
    kind: str = ""
    """The usual name for the goal's kind, without its colour or material."""

    @property
    def pose(self) -> Pose:
        return self.map.pose

    @property
    def keyframe(self) -> DetectionFrame:
        """The newest frame, with its colour, depth, camera and detections."""
        if self.map.keyframe is None:
            raise InputError("the map came without its frame; a method that needs it must have `reads_keyframe=True`")
        return self.map.keyframe

    @property
    def costmap(self) -> Costmap:
        return self.navigator.costmap

    def objects(self, *, trusted: bool) -> list[MappedObject]:
        """The mapped objects of the goal's class that are trusted, or those that are not."""
        candidates = (found for found in self.map.objects if found.category == self.goal)
        return [found for found in candidates if self.trust(found, self.config.search) == trusted]

    def distance_to(self, found: MappedObject) -> float:
        """The distance from the robot's centre to the object's edge, in metres."""
        return float(np.linalg.norm(found.points[found.best_seen] - self.pose.position, axis=1).min())

    def is_in(self, region: Mask) -> bool:
        return bool(self.map.frame.lookup(region, self.pose.position))

    def may_step(self, *, reduced_margin: bool = False) -> bool:
        return self.navigator.may_step(reduced_margin=reduced_margin)

    def may_reverse(self) -> bool:
        return self.navigator.may_reverse()

    def allows(self, action: Action, *, reduced_margin: bool = False) -> bool:
        if action is Action.FORWARD:
            return self.may_step(reduced_margin=reduced_margin)
        return action is not Action.BACKWARD or self.may_reverse()

    def drive_to(
        self, region: Mask, allowed: Mask | None = None, *, reduced_margin: bool = True
    ) -> tuple[Action, Route] | None:
        return self.navigator.drive_to(region, allowed, reduced_margin=reduced_margin)
