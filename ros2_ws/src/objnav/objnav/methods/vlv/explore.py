"""Value learning from videos: a topological graph of panoramas, and a value for each view (ROS4VSN, section 3.2.1)."""

import math
from dataclasses import dataclass

import numpy as np

from objnav.core.action import Action
from objnav.core.categories import GOALS
from objnav.core.geometry import Array, Mask, unit, wrap
from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Diagram, Offer, Skill
from objnav.inference.network import Signature
from objnav.mapping.snapshot import Cell
from objnav.methods.view_features import features_in
from objnav.perception.backbone import VIEW
from objnav.planning.fast_marching import TravelTimes
from objnav.skills.explore import Explore
from objnav.skills.progress_checker import ProgressChecker

VLV = Signature("vlv", (("features", VIEW),), (("values", (len(GOALS),)),))

HOP = 1.5  # m from a panorama to the short-term goal in one of its directions
_SLACK = 0.5  # m by which a short-term goal may be moved to a drivable cell
_ARRIVAL = 0.25  # m within which it is reached
_VISITED = 1.0  # m from a node within which a point counts as visited
# Unless it is towards a detection, a hop must meet one of these two.
_GAIN = 0.5  # m by which it brings unexplored space nearer
_NEAR_UNSEEN = 1.0  # m from unexplored space within which it ends
_PER_METRE = 0.025  # score that a metre of driving to a direction costs
_FAR = 10.0  # m beyond which driving costs no more


@dataclass(frozen=True, eq=False)
class _Direction:
    node: int
    """The number of the node from which it leads; -1 for the robot's place."""
    point: Array
    score: float
    is_detection: bool


class ValueExplore(Skill, supervised=False):
    """Views each direction that may lead somewhere new, goes one hop in the best of any node, and does so again."""

    name = "vlv"

    def __init__(self) -> None:
        self._nodes: list[Array] = []
        self._edges: list[tuple[int, int]] = []
        self._labels: list[str] = []
        self._open: list[_Direction] = []
        self._views: list[_Direction] = []
        self._headings: list[float] = []
        """`_views` are those of the node that is being made, and `_headings` those that it still lacks."""
        self._going: tuple[_Direction, Array] | None = None
        self._parent, self._progress_checker = 0, ProgressChecker()

    def offer(self, situation: Situation) -> Offer | None:
        if situation.last_skill not in (self.name, None):
            self._views = []
        if self._going and (offer := self._drive(situation)):
            return offer
        if self._views or not self._is_visited(situation.pose.position, _VISITED / 2):
            if offer := self._look_round(situation):
                return offer
            self._add_node(situation.pose.position)
        for direction, goal in self._ranked(self._open, situation):
            self._open.remove(direction)
            self._going, self._parent, self._progress_checker = (direction, goal), direction.node, ProgressChecker()
            if offer := self._drive(situation):
                return offer
        return None

    def _look_round(self, situation: Situation) -> Offer | None:
        """Score this view, and offer a turn towards the next one; None once the node has all that it needs."""
        heading, turn = situation.map.heading, situation.config.robot.turn
        if not self._views:
            self._headings = self._headings_to_view(situation)
        self._views.append(self._score_view(situation))
        self._headings = [each for each in self._headings if abs(wrap(each - heading)) > 0.6 * turn]
        if not self._headings or len(self._views) * turn > 2 * math.tau:
            return None
        return Offer(_first_turn(self._headings, heading), priorities.PANORAMA, f"panorama {len(self._nodes) + 1}")

    def _headings_to_view(self, situation: Situation) -> list[float]:
        """Those in which a hop ends in unknown space with no obstacle on the way, or is known to lead somewhere new."""
        snapshot, position, turn = situation.map, situation.pose.position, situation.config.robot.turn
        headings = snapshot.heading + np.arange(turn, math.tau - turn / 2, turn)
        ranges = np.arange(0, HOP, snapshot.frame.resolution)
        cells = snapshot.frame.along_rays(snapshot.cells, position, headings, ranges)
        is_wanted = (cells.max(axis=1) < Cell.LOW.value) & (cells[:, -1] == Cell.UNKNOWN.value)
        directions = [_Direction(-1, point, 0.0, False) for point in position + HOP * unit(headings)]
        is_wanted[[directions.index(direction) for direction, _ in self._ranked(directions, situation)]] = True
        return list(headings[is_wanted])

    def _score_view(self, situation: Situation) -> _Direction:
        """Score the current view by its value, plus over 1 if the goal is detected.

        Other classes get the mean value.
        """
        value = 0.0
        if not situation.config.learned.constant_value:
            (values,) = situation.networks[VLV.name].run(features=features_in(situation))
            value = float(values[GOALS.index(situation.goal)] if situation.goal in GOALS else values.mean())
        detected = [1 + found.score for found in situation.keyframe.shown if found.category == situation.goal]
        point = situation.pose.position + HOP * unit(np.array(situation.map.heading))
        return _Direction(len(self._nodes), point, value + max(detected, default=0.0), bool(detected))

    def _add_node(self, position: Array) -> None:
        views, self._views = self._views, []
        self._edges += [(self._parent, len(self._nodes))] if self._nodes else []
        self._nodes.append(position)
        self._labels.append(f"{max(view.score for view in views):.2f}")
        self._open += list(views)
        self.diagram = Diagram(np.array(self._nodes), tuple(self._labels), tuple(self._edges))

    def _ranked(self, directions: list[_Direction], situation: Situation) -> list[tuple[_Direction, Array]]:
        """Those directions that lead somewhere new, the best first, each with its short-term goal."""
        frame, ways = situation.map.frame, []
        drivable = situation.navigator.reachable
        costs = np.where(drivable, frame.resolution, np.inf)
        lengths = TravelTimes(costs, frame.mask(situation.pose.position[None])).times
        unseen = np.vstack([np.empty((0, 2)), *(frontier.points for frontier in situation.frontiers)])
        to_unseen = TravelTimes(costs, frame.mask(unseen)).times
        for direction in directions:
            goal = _short_term_goal(direction, drivable, situation)
            if goal is None or self._is_visited(goal, _VISITED):
                continue
            start = self._nodes[direction.node] if direction.node >= 0 else situation.pose.position
            before, after = frame.lookup(to_unseen, np.array([start, goal]))
            if direction.is_detection or after < max(before - _GAIN, _NEAR_UNSEEN):
                nearness = _PER_METRE * max(_FAR - float(frame.lookup(lengths, goal)), 0.0)
                ways.append((direction.score + nearness, direction, goal))
        return [(direction, goal) for _, direction, goal in sorted(ways, key=lambda way: -way[0])]

    def _drive(self, situation: Situation) -> Offer | None:
        """Offer a move to the short-term goal; None once it is reached, or cannot be."""
        assert self._going
        direction, goal = self._going
        region = situation.map.frame.disc(goal, _ARRIVAL)
        is_stuck = situation.last_skill == self.name and self._progress_checker.is_stuck(situation.map)
        if not (situation.is_in(region) or is_stuck) and (move := situation.drive_to(region, situation.map.known)):
            return Offer(
                move[0], priorities.PANORAMA, f"a direction with the score {direction.score:.2f}", move[1].path
            )
        self._going = None
        return None

    def _is_visited(self, point: Array, radius: float) -> bool:
        return any(np.linalg.norm(node - point) < radius for node in self._nodes)


class FrontierFallback(Explore, supervised=False):
    """Where no hop is left, as behind a bed, it leads towards a frontier until the robot is at a new node."""

    is_fallback = True


def _short_term_goal(direction: _Direction, drivable: Mask, situation: Situation) -> Array | None:
    frame = situation.map.frame
    near = frame.part(direction.point[None], _SLACK)
    places = near.points(drivable[frame.window(near)] & near.disc(direction.point, _SLACK))
    return places[np.linalg.norm(places - direction.point, axis=1).argmin()] if len(places) else None


def _first_turn(headings: list[float], heading: float) -> Action:
    """The way to turn first to sweep all `headings` soonest: on to the last, or out to one end and back past here."""
    leftwards = np.sort((np.array(headings) - heading) % math.tau)
    lefts, rights = np.append(0.0, leftwards), math.tau - np.append(leftwards, math.tau)
    orders = (lefts, rights), (rights, lefts)
    left_first, right_first = ((first + (first + then) * (then > 0))[first > 0].min() for first, then in orders)
    return Action.LEFT if left_first <= right_first + 1e-6 else Action.RIGHT
