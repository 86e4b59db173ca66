"""A policy as a skill. It takes every action, the stop included, among those that the collision guard allows."""

from collections.abc import Callable

import numpy as np

from objnav.core.action import Action, Outcome
from objnav.core.config import Config
from objnav.core.geometry import Array, Pose
from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer, Skill
from objnav.methods.policy.inputs import Moment, relative
from objnav.methods.policy.model import Policy
from objnav.methods.skillfusion.robot_senses import RobotSenses


class FollowPolicy(Skill):
    name = "policy"

    def __init__(self, load: Callable[[Config], Policy]) -> None:
        self._load, self._rng = load, np.random.default_rng(0)
        self._begun: tuple[Policy, Pose] | None = None
        self._states: dict[str, Array] = {}
        self._chosen: int | None = None
        self._senses = RobotSenses()

    def offer(self, situation: Situation) -> Offer:
        self._begun = policy, start = self._begun or (self._load(situation.config), situation.pose)
        manifest, observation = policy.manifest, situation.keyframe.observation
        goal, moves = manifest.categories.index(situation.goal) if manifest.goals else 0, manifest.moves
        if self._chosen is not None and situation.last_action in moves and moves[self._chosen] != situation.last_action:
            self._chosen = moves.index(situation.last_action)  # it was overruled
        takes_reading = any(spec.source in ("rays", "body") for spec in manifest.inputs.values())
        reading = self._senses.read(situation, with_masks=False) if takes_reading else None
        travelled = relative(situation.pose, start)
        moment = Moment(observation.rgb, observation.depth, travelled, goal, self._chosen, reading)
        logits, self._states = policy.step(moment, self._states)
        preferences = logits + manifest.output.sample * self._rng.gumbel(size=len(logits))
        self._chosen = int(preferences.argmax())

        def allows(move: Action) -> bool:
            return reading.may_step if reading and move is Action.FORWARD else situation.allows(move)

        if not allows(moves[self._chosen]):
            # A stop says that the goal is here, which a blocked way does not show.
            others = np.where([m is not Action.STOP and allows(m) for m in moves], preferences, -np.inf)
            self._chosen = int(others.argmax()) if others.max() > -np.inf else self._chosen
        if (action := moves[self._chosen]) is Action.STOP:
            reason = f"the policy says that a {situation.goal} is here"
            return Offer(
                action, priorities.STOP, reason, outcome=Outcome(True, reason, (situation.pose.x, situation.pose.y))
            )
        return Offer(action, priorities.POLICY, f"the policy chose {manifest.actions[self._chosen]}")
