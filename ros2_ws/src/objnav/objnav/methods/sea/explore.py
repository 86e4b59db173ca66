"""SEA's global policy (section 3.5): the side to go to is the one whose place leads most surely to the goal's."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from copy import deepcopy
from itertools import compress
from typing import NamedTuple

import numpy as np

from objnav.core.action import Action
from objnav.core.geometry import Array, Mask, Pose
from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Diagram, Offer
from objnav.exploration.frontiers import Frontier
from objnav.exploration.goal_chance import LOOKING_COST, log_chance_by_area
from objnav.mapping.snapshot import Cell
from objnav.methods.sea.atlas import Relations, encoder_for, load_atlas
from objnav.methods.sea.encoder import NEARBY, Encoding, nearby, outlines
from objnav.methods.sea.graph import SemanticGraph
from objnav.methods.sea.localise import recogniser
from objnav.methods.view_features import features_in
from objnav.skills.panorama import Panorama
from objnav.skills.subgoal import SubgoalExplore

_BETWEEN_PANORAMAS = 6.0  # m driven
_VIEWS = 20  # recent views that are kept
_VIEW_RANGE = 4.0  # m within which a view tells of a subgoal's place
_MISSED = 2  # looks that a panorama without the goal counts as, in the update
_LEAST_PROMISE = 0.03
_PROMISE_WEIGHT = 1.5
_REVISIT_WEIGHT = 0.5
"""For each time that the graph has come back to a subgoal's node. The local map forgets that it was explored."""


class _View(NamedTuple):
    pose: Pose
    """The robot's position, with the camera's heading as its yaw."""
    encoding: Encoding
    node: int | None = None
    """The image node, if it is a whole panorama."""


class AtlasExplore(SubgoalExplore, supervised=False):
    """Chooses among subgoals on the edge of the local map by the atlas and the graph, which hold no poses."""

    name, period = "sea", 12

    def __init__(self) -> None:
        super().__init__()
        self._graph: SemanticGraph | None = None
        self._panorama: Panorama[Encoding] = Panorama()
        self._views: deque[_View] = deque(maxlen=_VIEWS)
        self._visits: Counter[int | None] = Counter()
        self._panorama_at = -math.inf
        """How far the robot had driven at the last panorama."""
        self._drawn_at: dict[int, Array] = {}
        self._intent = ""

    def offer(self, situation: Situation) -> Offer | None:
        if self._graph is None:
            atlas = load_atlas(config := situation.config.learned)
            self._graph, self._relations = SemanticGraph(encoder_for(atlas, config)), Relations(atlas)
            self._recognise = recogniser(self._graph.encoder, config)
        if situation.last_action is Action.FORWARD or situation.last_skill != self.name:
            self._panorama = Panorama()
        driven = situation.driven - self._panorama_at
        if driven < _BETWEEN_PANORAMAS and (offer := super().offer(situation)):
            return Offer(offer.action, offer.score, self._intent, offer.path)
        if driven < situation.config.robot.step / 2:
            return None
        self._panorama_at = -math.inf
        if not self._panorama.add(self._encode_view(situation), situation):
            return Offer(Action.LEFT, priorities.PANORAMA, "panorama")
        self._graph, self._relations = self._graph.copy(), deepcopy(self._relations)  # a draft shares their contents
        self._add_panorama(self._graph, situation)
        self._panorama_at, self._panorama, self._age = situation.driven, Panorama(), self.period
        return self.offer(situation)

    def pick(self, frontiers: Sequence[Frontier], situation: Situation) -> Array:
        """The subgoal with the greatest chance of leading to the goal, for the drive that it costs."""
        self._views.append(_View(situation.pose._replace(yaw=situation.map.heading), self._encode_view(situation)))
        promise, options = self._relations.promise(situation.goal), []
        for frontier in frontiers:
            view = self._view_of(frontier.target, situation)
            places = self._places_at(frontier.target, view, situation)
            utility = _PROMISE_WEIGHT * math.log(places @ promise + _LEAST_PROMISE)
            utility += log_chance_by_area(frontier) - math.log(frontier.distance + LOOKING_COST)
            utility -= _REVISIT_WEIGHT * math.log(max(self._visits[view and view.node], 1))
            options.append((utility, int(places.argmax()), frontier))
        _, place, frontier = max(options, key=lambda option: option[0])
        target = self._relations.likeliest_place(situation.goal)
        self._intent = f"through place {place} to place {target}, with a chance of {promise[place]:.2f}"
        return frontier.target

    def _encode_view(self, situation: Situation) -> Encoding:
        assert self._graph
        found = nearby(situation.keyframe.shown, situation.keyframe.observation.depth)
        return self._graph.encoder.encode(features_in(situation), outlines(found))

    def _view_of(self, point: Array, situation: Situation) -> _View | None:
        """The nearest of the recent views from which no wall hides a point. A single one must also face it."""
        views = [view for view in self._views if view.pose.distance_to(point) < _VIEW_RANGE]
        widest = situation.map.field_of_view / 2
        views = [view for view in views if view.node is not None or abs(view.pose.bearing_to(point)) < widest]
        is_clear = _in_sight(point, [view.pose.position for view in views], situation)
        return min(compress(views, is_clear), key=lambda view: view.pose.distance_to(point), default=None)

    def _places_at(self, point: Array, view: _View | None, situation: Situation) -> Array:
        """The chance of each place at a point, by the most important object beside it and by its view.

        With neither, they are the places to which the current one leads.
        """
        assert self._graph and self._graph.current is not None
        objects = [found for found in situation.map.objects if found.confirmed and found.category != situation.goal]
        edges = [found.points[np.linalg.norm(found.points - point, axis=1).argmin()] for found in objects]
        is_beside = _in_sight(point, edges, situation) & (np.hypot(*(np.reshape(edges, (-1, 2)) - point).T) < NEARBY)
        category = self._relations.most_important(found.category for found in compress(objects, is_beside))
        chances = [self._relations.places_given(category)] if category else []
        chances += [self._graph.encoder.place_chances(view.encoding)] if view else []
        onward = self._relations.reachability[self._graph.places[self._graph.current]]
        return np.mean(chances, axis=0) if chances else onward / onward.sum()

    def _add_panorama(self, graph: SemanticGraph, situation: Situation) -> None:
        links, object_links, last = graph.place_links(), set(graph.object_links), graph.current
        panorama = Encoding.joined(self._panorama.views)
        place = graph.places[node := graph.add(panorama, self._recognise)]
        self._views.append(_View(situation.pose, panorama, node))
        self._visits[node] += node != last
        if situation.config.learned.update_atlas:
            for link in graph.place_links() - links:
                self._relations.note_link(*link)
            for _, found in sorted(graph.object_links - object_links):
                self._relations.note_object(place, graph.objects[found].category, 1)
            if situation.goal not in graph.categories_at(node):
                self._relations.note_object(place, situation.goal, -_MISSED)
        self._drawn_at.setdefault(node, situation.pose.position)
        labels = [" ".join([f"place {cluster}", *graph.categories_at(n)]) for n, cluster in enumerate(graph.places)]
        self.diagram = Diagram(np.array(list(self._drawn_at.values())), labels, sorted(graph.links))


def _in_sight(point: Array, others: Sequence[Array], situation: Situation) -> Mask:
    """For each of the `others`, whether no wall lies between it and the point. A tall object does not hide itself."""
    if not len(others):
        return np.zeros(0, bool)
    offsets, snapshot = np.array(others) - point, situation.map
    ends = point + offsets * (1 - 3 * snapshot.frame.resolution / np.hypot(*offsets.T).clip(0.15))[:, None]
    return ~snapshot.frame.crosses(snapshot.cells == Cell.TALL.value, point[None], ends)
