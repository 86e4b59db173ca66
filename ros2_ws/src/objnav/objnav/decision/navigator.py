"""Plans routes and checks single steps for the skills, on the map of one decision."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import cv2
import numpy as np

from objnav.core.action import Action
from objnav.core.config import Config, RobotConfig
from objnav.core.geometry import Array, Mask, Pose, read_only
from objnav.mapping.grid import GridFrame
from objnav.mapping.snapshot import Cell, MapSnapshot
from objnav.planning.costmap import Costmap, on_grid
from objnav.planning.follower import bottleneck, follow, may_step, turn_towards
from objnav.planning.planners import Planner, Route, plan_route
from objnav.planning.unseen import first_unseen, hidden_places, hidden_thickness, without_slivers

_DETOURS = 3
"""How many blocked passages one request may find before it fails."""
_PASSAGE_RADIUS = 0.12  # m
_KEPT_ROUTES = 3
_BUMPS_TO_RISK = 6
"""Until a search has had more bumps than this, obstacles that are only guessed do not shut its last way."""
_RECENT_VIEWS = 60
"""The number of recent views that are searched for headings in which the camera saw no free space."""
_REVERSING_CLEARANCE = 0.03  # m


@dataclass(frozen=True, eq=False)
class Bumps:
    """What the robot has run into."""

    poses: tuple[Pose, ...] = ()
    """The poses from which a step forward failed."""
    blind: tuple[Pose, ...] = ()
    """The poses at which the camera had no depth, so that a wall may be too near to measure."""
    points: tuple[Array, ...] = ()
    """Points on obstacles that the map lacks, guessed from bumps."""
    reported: Array = field(default_factory=lambda: np.empty((0, 2)))
    """[N, 2] further obstacles, where the base's own bumper and cliff sensors have fired."""
    grazes: tuple[Array, ...] = ()
    """Where the robot has probably touched the unseen edge of something that it knows."""
    panes: tuple[Array, ...] = ()
    """Points across the mirrors and glass doors that the robot has met."""
    stops: tuple[Pose, ...] = ()
    """Where each bump brought the robot to a stop."""


class Navigator:
    """Plans routes for one skill on the map of one decision.

    Each skill plans with a copy of its own. The decider hands on what the winner's copy has learned.
    """

    def __init__(
        self,
        snapshot: MapSnapshot,
        config: Config,
        planner: Planner,
        bumps: Bumps,
        views: Sequence[tuple[float, float, float]],
        earlier: "Navigator | None" = None,
    ) -> None:
        self._config, self.planner = config, planner
        self._snapshot, recent = snapshot, np.array(list(set(views[-_RECENT_VIEWS:]))).reshape(-1, 3)
        sure = np.vstack([*bumps.panes, bumps.reported, _rims_of_drops(snapshot, config.robot)])
        hidden = np.vstack([hidden_places(snapshot, recent), hidden_thickness(snapshot), *bumps.grazes])
        touched = np.vstack([bumps.reported, *bumps.points])
        costmap = partial(
            Costmap, snapshot, config.robot.radius, touched=touched, people_margin=config.planning.people_margin
        )
        self.costmap = costmap(np.vstack([sure, *bumps.points]), hidden)
        self.tight_costmap = self.costmap
        """The costmap of `drive_tightly_to`."""
        if bumps.points and len(bumps.stops) <= _BUMPS_TO_RISK:
            self.tight_costmap = costmap(sure, np.vstack([hidden, *bumps.points]))
        self.views_from_here = recent[np.hypot(*(recent[:, :2] - snapshot.pose.position).T) < config.robot.step / 4]
        """[N, 3] x, y and the camera's heading at the recent decisions that were made where the robot is now."""
        self._barred = [
            *bumps.poses,
            *bumps.blind,
            *_views_of_nothing(snapshot, self.views_from_here, config.robot.step),
        ]
        """Poses from which the robot must not step forward."""
        self.routes: tuple[Route, ...] = earlier.routes if earlier else ()
        """The last few routes that were planned, the newest first. The far part of a long one is used again."""
        self.blocked_passages: tuple[Array, ...] = earlier.blocked_passages if earlier else ()
        """Places that are wide enough on the map, but that no series of whole steps got through."""

    def may_step(self, *, reduced_margin: bool = False) -> bool:
        """Whether a step forward that no route asks for passes the collision check."""
        return may_step(self.costmap, self._config.robot, self._margins[reduced_margin], self._barred)

    def has_seen_next_step(self) -> bool:
        """Whether a step forward keeps the robot's sides, too, off space that a turn would show."""
        return self._looking_first(Action.FORWARD) is Action.FORWARD

    def may_reverse(self) -> bool:
        """Whether a step backward is safe. The camera cannot see there, so the space must be mapped and clear."""
        robot, pose = self._config.robot, self.costmap.pose
        costmap = self.costmap.part(pose.position[None], 2 * robot.step + robot.radius + 0.1)
        behind = np.array([pose.moved(-share * robot.step).position for share in (0.5, 1.0)])
        is_clear = costmap.known & (costmap.clearance > _REVERSING_CLEARANCE)
        return robot.reverses and bool(costmap.frame.lookup(is_clear, behind).all())

    def drive_to(
        self, region: Mask, allowed: Mask | None = None, *, reduced_margin: bool = True
    ) -> tuple[Action, Route] | None:
        """The first action of the best route into `region` over the `allowed` cells, or None if there is none.

        With `reduced_margin`, a route that keeps only `planning.retry_margin` will do where there is no other.
        """
        margins, planned = self._margins, (self._margins[0], self.tight_margin)
        for _ in range(_DETOURS):
            open_cells = self._without_blocked_passages(allowed)
            if (route := self._plan(self.costmap, region, planned[: 1 + reduced_margin], open_cells)) is None:
                break
            if action := self._follow(self.costmap, route, {max(route.margin, margins[1]), margins[1]}):
                return action, route
            self.blocked_passages += (bottleneck(route, self.costmap, self._config.robot),)
        return None

    def drive_tightly_to(self, region: Mask, allowed: Mask | None = None) -> tuple[Action, Route] | None:
        """Like `drive_to`, but also where an obstacle is only guessed from a bump, or whole steps have failed."""
        route = self._plan(self.tight_costmap, region, [self.tight_margin], allowed)
        action = route and self._follow(self.tight_costmap, route, {*self._margins})
        return (action, route) if action and route else None

    @cached_property
    def reachable(self) -> Mask:
        """The known cells to which there is a route."""
        return read_only(self.costmap.drivable(self.tight_margin, self.costmap.known))

    @property
    def tight_margin(self) -> float:
        """The least clearance of a cell on a route."""
        return on_grid(self._margins[1], self.costmap.frame.resolution)

    def _plan(self, costmap: Costmap, region: Mask, margins: Sequence[float], allowed: Mask | None) -> Route | None:
        if route := plan_route(self.planner, costmap, region, margins, allowed, self.routes):
            self.routes = (route, *self.routes)[:_KEPT_ROUTES]
        return route

    def _follow(self, costmap: Costmap, route: Route, margins: set[float]) -> Action | None:
        """The first action along the route, at the widest of `margins` at which whole steps fit."""
        for margin in sorted(margins, reverse=True):
            if action := follow(replace(route, margin=margin), costmap, self._config.robot, self._barred):
                return self._looking_first(action)
        return None

    def _looking_first(self, action: Action) -> Action:
        """In place of a step that would sweep the robot's side over unseen space, a turn that shows that space."""
        if action is not Action.FORWARD:
            return action
        pose, robot = self._snapshot.pose, self._config.robot
        way = np.linspace(pose.position, pose.moved(robot.step).position, 4)
        unseen = first_unseen(self._snapshot, robot.radius, way, self.views_from_here)
        return turn_towards(pose.bearing_to(unseen.place)) if unseen else action

    @property
    def _margins(self) -> tuple[float, float]:
        """The full margin and the reduced one."""
        planning = self._config.planning
        return planning.margin, planning.least_margin

    def _without_blocked_passages(self, allowed: Mask | None) -> Mask | None:
        if not self.blocked_passages:
            return allowed
        frame = self.costmap.frame
        allowed = np.ones(frame.shape, bool) if allowed is None else allowed.copy()
        for point in self.blocked_passages:
            box = frame.part(point[None], _PASSAGE_RADIUS)
            allowed[frame.window(box)] &= ~box.disc(point, _PASSAGE_RADIUS)
        return allowed


def _rims_of_drops(snapshot: MapSnapshot, robot: RobotConfig) -> Array:
    """[N, 2] the cells round each drop. A wheel must not come as near to an edge as the body may to a wall."""
    drops = snapshot.drops[snapshot.frame.lookup(snapshot.cells, snapshot.drops) >= Cell.LOW.value]
    if robot.climb or not len(drops):
        return np.empty((0, 2))
    frame = GridFrame.around(drops, snapshot.frame.resolution, 2 * snapshot.frame.resolution)
    inside = without_slivers(frame.mask(drops))
    return frame.points(cv2.dilate(inside.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool) & ~inside)


def _views_of_nothing(snapshot: MapSnapshot, views: Array, step: float) -> list[Pose]:
    """The views in which the camera saw no free space a step ahead."""
    here = [Pose(*view) for view in views.tolist()]
    ahead = snapshot.frame.lookup(snapshot.cells, np.array([view.moved(step)[:2] for view in here]).reshape(-1, 2))
    return [view for view, cell in zip(here, ahead.tolist(), strict=True) if cell == Cell.UNKNOWN.value]
