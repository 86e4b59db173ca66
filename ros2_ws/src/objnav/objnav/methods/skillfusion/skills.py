"""SkillFusion's learned Explore and GoalReacher (section 5), and scores that compare them with the rest (section 6)."""

import math

from objnav.core.action import Action, Outcome
from objnav.decision import priorities
from objnav.decision.situation import Situation
from objnav.decision.skill import Offer, Skill
from objnav.exploration.frontiers import Frontier
from objnav.methods.skillfusion.advisor import Advisor, advice_in
from objnav.methods.skillfusion.chase import LONGEST_MEMORY
from objnav.methods.skillfusion.senses import MOVES, SKILLFUSION, Choice, Head
from objnav.skills.explore import Explore
from objnav.skills.progress_checker import ProgressChecker
from objnav.skills.stop import stop_distance

_IDLE_AFTER = 10
"""Actions in a row with no new cell after which the learned explorer yields to the others."""
_GIVE_UP_AFTER = 60
"""Actions in a row with no new cell after which it gives up."""
_PAUSE_AFTER_FAILURE = 80.0  # s for which masks are ignored after a failed approach
_LONGEST_APPROACH = 80  # actions


def exploring_score(deviations: float) -> float:
    """A score in the range `LEARNED_EXPLORE`, by how a value ranks in the experience collected in training."""
    return priorities.within(priorities.LEARNED_EXPLORE, math.erf(deviations / math.sqrt(2)))


class NormalisedExplore(Explore, supervised=False):
    """The classical explorer, with its frontier's cost on the same scale as the critic's value."""

    def _score(self, frontier: Frontier, situation: Situation) -> float:
        usual = situation.networks[SKILLFUSION.name].statistics
        deviations = (usual["cost_mean"] - frontier.cost) / usual["cost_deviation"]
        return exploring_score(deviations + situation.config.learned.frontier_bias)


class LearnedExplore(Skill, supervised=False):
    """The learned explorer.

    Once another has taken over it waits for a new cell, or they would undo each other's turns.
    """

    name = "rl_explore"
    observers = (Advisor,)

    def __init__(self) -> None:
        self._actions_without_gain, self._cells_visited, self._waiting = 0, 0, False

    def offer(self, situation: Situation) -> Offer | None:
        advice, acted = advice_in(situation), situation.last_skill == self.name
        assert advice
        self._actions_without_gain = (
            0 if advice.cells_visited > self._cells_visited else self._actions_without_gain + acted
        )
        self._cells_visited = advice.cells_visited
        self._waiting = not advice.is_new_place and (
            self._waiting or not acted or self._actions_without_gain >= _IDLE_AFTER
        )
        if not situation.frontiers or self._actions_without_gain >= _GIVE_UP_AFTER:
            return None
        score = priorities.IDLE_EXPLORER if self._waiting else exploring_score(advice.explore_value)
        return Offer(
            MOVES[advice.choose(Head.EXPLORE)], score, f"the critic's value is {advice.explore_value:+.1f} sigma"
        )


class LearnedReach(Skill, supervised=False):
    """Goes for the goal's mask until it stops there or is not sure. Its critic's value is its score."""

    name = "rl_reach"
    observers = (Advisor,)
    patience = LONGEST_MEMORY
    """The number of actions for which it goes on without seeing the mask."""

    def __init__(self) -> None:
        self._progress_checker = ProgressChecker()
        self._approach_steps, self._paused_until = 0, -math.inf

    def offer(self, situation: Situation) -> Offer | None:
        advice = advice_in(situation)
        assert advice
        if situation.elapsed <= self._paused_until or not len(advice.chase.points) or advice.chase.age > self.patience:
            self._approach_steps = 0
            return None
        if situation.last_skill == self.name:
            self._approach_steps += 1
            if self._approach_steps > _LONGEST_APPROACH or self._progress_checker.is_stuck(situation.map):
                self._approach_steps, self._paused_until = 0, situation.elapsed + _PAUSE_AFTER_FAILURE
                return None

        distance = situation.pose.distance_to(goal := advice.chase.points[0])
        choice = advice.choose(Head.GOAL_REACHER, *[Choice.STOP] * (distance <= stop_distance(situation)))
        if choice is Choice.STOP:
            reason, (x, y) = f"the {situation.goal} is {distance:.2f} m away by its mask", goal.tolist()
            return Offer(Action.STOP, priorities.LEARNED_REACH, reason, outcome=Outcome(True, reason, (x, y)))
        score = priorities.LEARNED_REACH if advice.reach_value is None else exploring_score(advice.reach_value)
        return Offer(MOVES[choice], score, f"a mask of a {situation.goal} is {distance:.1f} m away")
