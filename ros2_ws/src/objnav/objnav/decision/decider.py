"""The decider: a map with its frontiers goes in, and an action comes out with the reason for it."""

import math
from collections import defaultdict
from copy import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from objnav.core.action import FAULT, NOT_FOUND, Action, Outcome
from objnav.core.config import Config
from objnav.core.errors import unknown_name
from objnav.core.geometry import Array, Pose
from objnav.core.query import Query
from objnav.core.stamped import ACTION_TIME
from objnav.core.vocabulary import names_for
from objnav.decision import priorities
from objnav.decision.contact import with_bump
from objnav.decision.dead_end import dead_end
from objnav.decision.method import Method, highest_score
from objnav.decision.navigator import Bumps, Navigator
from objnav.decision.situation import Situation
from objnav.decision.skill import Diagram, Offer, Skill
from objnav.decision.step_check import StepCheck
from objnav.decision.supervision import SkillError, supervised_offer
from objnav.exploration.frontiers import FrontierMap
from objnav.exploration.recent_map import RecentMap
from objnav.mapping.snapshot import MapSnapshot
from objnav.planning.planners import PLANNERS

_BLIND = "blind"
_GIVE_UP = "give_up"
_TURNS = (Action.LEFT, Action.RIGHT)
_REVERSALS = 3
"""How often a robot that is following a route may reverse its direction of turning on one spot."""


@dataclass(frozen=True, eq=False)
class Decision:
    step: int
    skill: str
    offer: Offer
    scores: dict[str, float]
    """The score of every skill that made an offer, by name."""
    pose: Pose
    """Like the offer's path, it is in the map's coordinates. An outcome's position is in the caller's frame."""

    def __str__(self) -> str:
        return describe(self.step, self.skill, self.offer.action.value, self.offer.reason)


def describe(step: int, skill: str, movement: str, reason: str) -> str:
    """Format a decision as one line of the search's log."""
    return f"{step:3d}  {skill:11} {movement:8} {reason}"


@dataclass
class _FloorMemory:
    """What a search remembers of one floor. Floors are kept apart because their x and y coordinates overlap."""

    skills: dict[str, Skill]
    views: tuple[tuple[float, float, float], ...] = ()
    bumps: Bumps = field(default_factory=Bumps)
    departures: tuple[Array, ...] = ()
    navigator: Navigator | None = None


class _Proposal(NamedTuple):
    """A skill's answer, with the state that the skill and its navigator would have after it."""

    offer: Offer | None
    skill: Skill
    navigator: Navigator


class Decider:
    """One search for one goal. At each decision it asks the method's skills for offers, and takes one."""

    def __init__(self, goal: str | Query, method: Method, config: Config) -> None:
        self.query = Query.of_class(goal) if isinstance(goal, str) else goal
        self.goal, self._method, self.config = self.query.name, method, config
        self._floors: dict[tuple[int, int], _FloorMemory] = defaultdict(lambda: _FloorMemory(self._make_skills()))
        """By the map's epoch and the floor's number."""
        self._here = self._floors[0, 0]
        self._blind_steps = self._reversals = 0
        self._step_check = StepCheck(config.robot.step)
        self._planner = PLANNERS[method.planner if config.planning.planner == "method" else config.planning.planner]
        self._networks = method.prepare(config)
        self._recent = RecentMap(method.memory(config), method.filter, config) if method.memory else None
        kinds = dict.fromkeys(kind for skill in self._here.skills.values() for kind in skill.observers)
        self._observers = {kind: kind(self._networks) for kind in kinds}
        self._began, self._driven = 0.0, 0.0
        self.decisions: list[Decision] = []

    @property
    def motion_mode(self) -> str:
        """How a robot carries out this search: discrete, continuous or nav2."""
        return self._method.motion_mode if self.config.motion.mode == "method" else self.config.motion.mode

    @property
    def diagram(self) -> Diagram | None:
        return next((skill.diagram for skill in self._here.skills.values() if skill.diagram), None)

    def can_use(self, frontier_map: FrontierMap) -> bool:
        """Whether the map has all that the method needs.

        The first maps of a search may be made before mapping has heard which method it is for.
        """
        return frontier_map.map.keyframe is not None or not self._method.needs_keyframe

    def decide(
        self,
        frontier_map: FrontierMap,
        bumped: bool | None = None,
        hazards: Array | None = None,
        time: float | None = None,
        *,
        is_continuous: bool = False,
    ) -> Decision:
        """Choose the next action. Call once after each move, with a map from a frame taken since it ended.

        Give `bumped` if the move was not the last decision's action, so that the pose cannot tell. `hazards` [N, 2]
        are the places where the base's own sensors have met a bump or a cliff, relative to the map's pose. `time` is
        the map's stamp in seconds; without it, each action is taken to last `ACTION_TIME`.
        """
        frontier_map = self._as_remembered(frontier_map)
        time = len(self.decisions) * ACTION_TIME if time is None else time
        bumped = self._note_move(frontier_map.map, bumped, hazards, time)
        self.situation = situation = self._situation(frontier_map, bumped, time, is_continuous)
        try:
            name, offer, scores = self._choose(situation)
        except SkillError as error:
            name, offer, scores = FAULT, _not_found(str(error), FAULT), {}
        if not situation.steps_left and offer.action is not Action.STOP:
            name, offer = _GIVE_UP, _not_found(f"the limit of {self.config.search.max_steps} actions is reached")
        if offer.outcome and offer.outcome.position:
            position = tuple(situation.map.origin.to_world(np.array(offer.outcome.position)).tolist())
            offer = replace(offer, outcome=replace(offer.outcome, position=position))
        self.decisions.append(Decision(len(self.decisions) + 1, name, offer, scores, situation.pose))
        return self.decisions[-1]

    def _make_skills(self) -> dict[str, Skill]:
        skills = {skill.name: skill for skill in (make() for make in self._method.skills)}
        for name in filter(None, map(str.strip, self.config.search.without.split(","))):
            if not skills.pop(name, None):
                raise unknown_name("skill", name, skills)
        return skills

    def _as_remembered(self, frontier_map: FrontierMap) -> FrontierMap:
        """The map that the method sees: the whole one or, if its memory is limited, that of its last frames."""
        whole = frontier_map.map
        if self._recent is None or whole.keyframe is None:
            return frontier_map
        recent = self._recent.add(whole.keyframe)
        kept = {"keyframe": whole.keyframe, "floor": whole.floor, "trusted_range": whole.trusted_range}
        kept |= {"origin": whole.origin, "epoch": whole.epoch}
        return replace(recent, map=replace(recent.map, **kept))  # type: ignore[arg-type]

    def _note_move(self, snapshot: MapSnapshot, bumped: bool | None, hazards: Array | None, time: float) -> bool:
        """Record where the last move has led. Gives whether it ran into something."""
        pose, last = snapshot.pose, self.decisions[-1] if self.decisions else None
        is_same_map = last is not None and snapshot.epoch == self.situation.map.epoch
        if (here := self._floors[snapshot.epoch, snapshot.floor]) is not self._here:
            self._here.departures += (pose.position,) if is_same_map else ()
            self._here = here
        if last is None:
            self._began = time
        elif is_same_map:
            self._driven += (
                0.0 if last.offer.action in _TURNS and last.offer.path is None else pose.distance_to(last.pose)
            )
            if bumped is None:
                bumped = self._step_check.has_bumped(last.offer.action, self.situation.map, snapshot)
            if bumped:
                here.bumps = with_bump(here.bumps, self.situation, snapshot)
        if hazards is not None:
            here.bumps = replace(here.bumps, reported=pose.to_world(hazards))
        if snapshot.is_blind:
            here.bumps = replace(here.bumps, blind=(*here.bumps.blind, pose))
        self._blind_steps = self._blind_steps + 1 if snapshot.is_blind else 0
        here.views += ((pose.x, pose.y, snapshot.heading),)
        return bool(bumped)

    def _situation(self, frontier_map: FrontierMap, bumped: bool, time: float, is_continuous: bool) -> Situation:
        here, config, snapshot = self._here, self.config, frontier_map.map
        here.navigator = Navigator(snapshot, config, self._planner, here.bumps, here.views, here.navigator)
        situation = Situation(
            map=snapshot,
            frontiers=frontier_map.frontiers,
            goal=self.goal,
            kind=self.query.category or names_for(self.query.noun)[0],
            config=config,
            trust=self._method.trust,
            navigator=here.navigator,
            bumps=here.bumps,
            bumped=bumped,
            last_skill=next((earlier.skill for earlier in reversed(self.decisions) if earlier.skill != _BLIND), None),
            last_action=self.decisions[-1].offer.action if self.decisions else None,
            views=here.views,
            steps_left=max(config.search.max_steps - len(self.decisions) - 1, 0),
            elapsed=time - self._began,
            driven=self._driven,
            departures=here.departures,
            networks=self._networks,
            is_continuous=is_continuous,
        )
        return replace(situation, notes={kind: each.observe(situation) for kind, each in self._observers.items()})

    def _choose(self, situation: Situation) -> tuple[str, Offer, dict[str, float]]:
        """The winner's name and offer, and the score of each offer."""
        if self._blind_steps:
            offer = self._turn_blindly()
            return _BLIND, offer, {_BLIND: offer.score}
        proposals = self._ask_skills(situation)
        offers = {name: proposal.offer for name, proposal in proposals.items() if proposal.offer}
        if not offers:
            return _GIVE_UP, _not_found(dead_end(situation)), {}
        name = self._method.rule(offers)
        self._adopt(proposals[name])
        scores = {skill: offer.score for skill, offer in offers.items()}
        return name, self._without_dithering(offers[name], situation), scores

    def _ask_skills(self, situation: Situation) -> dict[str, _Proposal]:
        proposals: dict[str, _Proposal] = {}
        best = -math.inf
        for name, skill in list(self._here.skills.items()):
            is_beaten = best > skill.best_score and self._method.rule is highest_score
            if is_beaten or (best >= priorities.FALLBACK and skill.can_wait(situation)):
                continue
            assert self._here.navigator
            proposals[name] = proposal = _ask(skill, replace(situation, navigator=copy(self._here.navigator)))
            if proposal.offer:
                best = max(best, proposal.offer.score)
            elif name == situation.last_skill:
                self._adopt(proposal)
        return proposals

    def _adopt(self, proposal: _Proposal) -> None:
        self._here.skills[proposal.skill.name], self._here.navigator = proposal.skill, proposal.navigator

    def _without_dithering(self, offer: Offer, situation: Situation) -> Offer:
        """Step forward, or else keep turning one way, once the robot has reversed its turn too often on one spot.

        Two headings may each favour the other, and then either will do. Turning on lets the planner try all the others.
        """
        pose, last = situation.pose, self.decisions[-1] if self.decisions else None
        is_turning = offer.path is not None and offer.action in _TURNS
        if not (is_turning and last and pose.distance_to(last.pose) < self.config.robot.step / 4):
            self._reversals = 0
        elif last.offer.action in _TURNS and last.offer.action is not offer.action:
            self._reversals += 1
            if self._reversals > _REVERSALS:
                may_step = situation.may_step() and situation.navigator.has_seen_next_step()
                return replace(offer, action=Action.FORWARD if may_step else last.offer.action)
        return offer

    def _turn_blindly(self) -> Offer:
        """Turn on the spot while the camera has no depth, and give up after a full circle.

        A wall may be too near to measure, so the robot must not drive.
        """
        if self._blind_steps * self.config.robot.turn > math.tau + 1e-6:
            return _not_found("the depth image has no valid readings in any direction")
        turns = (d.offer.action for d in reversed(self.decisions) if d.offer.action in _TURNS)
        return Offer(next(turns, Action.LEFT), priorities.STOP, "no valid depth this way")


def _ask(skill: Skill, situation: Situation) -> _Proposal:
    if skill.is_supervised:
        return _Proposal(supervised_offer(skill, situation), skill, situation.navigator)
    draft = skill.draft()
    return _Proposal(draft.offer(situation), draft, situation.navigator)


def _not_found(cause: str, code: str = NOT_FOUND) -> Offer:
    return Offer(Action.STOP, 0.0, cause, outcome=Outcome(False, f"not found: {cause}", code=code))
