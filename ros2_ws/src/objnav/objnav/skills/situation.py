"""The state that all skills look at."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from objnav.action import Action
from objnav.config import Config
from objnav.geometry import Array, Mask, Pose
from objnav.mapping.frontiers import Frontier
from objnav.mapping.snapshot import MappedObject, MapSnapshot
from objnav.planning.costmap import Costmap
from objnav.planning.follower import follow
from objnav.planning.planners import Planner, Route, plan_routes


@dataclass
class Bumps:
    """What the robot has run into."""

    poses: list[Pose] = field(default_factory=list)
    """From these, a step forward failed."""
    points: list[Array] = field(default_factory=list)
    """Obstacles that the map lacks."""


@dataclass(frozen=True, eq=False)
class Situation:
    map: MapSnapshot
    frontiers: tuple[Frontier, ...]
    goal: str
    config: Config
    planner: Planner
    bumps: Bumps
    bumped: bool
    """The last action was a step forward that fell short."""
    last_skill: str | None

    @property
    def pose(self) -> Pose:
        return self.map.pose

    def objects(self, *, confirmed: bool) -> list[MappedObject]:
        return [found for found in self.map.objects if found.category == self.goal and found.confirmed == confirmed]

    @cached_property
    def costmap(self) -> Costmap:
        return Costmap(self.map, self.config.robot.radius, np.reshape(self.bumps.points, (-1, 2)))

    def is_in(self, region: Mask) -> bool:
        return bool(self.map.frame.lookup(region, self.pose.position))

    def drive_to(self, region: Mask, allowed: Mask | None = None) -> tuple[Action, Route] | None:
        """The first action of the best route into `region`, over the `allowed` cells or any; None if there is none."""
        for route in plan_routes(self.planner, self.costmap, region, self.config.planning, allowed):
            if action := follow(route, self.costmap, self.config.robot, self.bumps.poses):
                return action, route
        return None
