"""SkillFusion's learned Explore and GoalReacher (section 5), and scores that compare them with the rest (section 6)."""

import math

from objnav.action import Action, Outcome
from objnav.geometry import Array
from objnav.mapping.frontiers import Frontier
from objnav.skills.explore import Explore
from objnav.skills.learned.advisor import MOVES
from objnav.skills.learned.senses import SKILLFUSION, Choice, Head
from objnav.skills.places import Progress
from objnav.skills.situation import Situation
from objnav.skills.skill import Offer, Skill
from objnav.skills.stop import stop_distance

_LAST_RESORT = 0.001
_FRUITLESS, _HOPELESS = 10, 60
"""Actions in a row with no new cell after which the learned explorer stands back, and after which it gives up."""
_REACH_SCORE = 0.6
"""Over all exploring, and under the classical reacher, which wins once the goal is on the filtered map."""
_DOUBT, _REST, _CHASE = 6, 40, 80
"""Steps for which a mask is ignored after "not sure" and after a failed chase, and the longest chase."""


def exploring_score(deviations: float) -> float:
    """From 0.1 to 0.4, by how a value ranks in the experience collected in training."""
    return 0.25 + 0.15 * math.erf(deviations / math.sqrt(2))


class NormalisedExplore(Explore):
    """The classical explorer, with its frontier's cost on the same scale as the critic's value."""

    def _score(self, frontier: Frontier, situation: Situation) -> float:
        usual = situation.networks[SKILLFUSION.name].statistics
        deviations = (usual["cost_mean"] - frontier.cost) / usual["cost_deviation"]
        return exploring_score(deviations + situation.config.learned.frontier_bias)


class LearnedExplore(Skill):
    """Once another explorer has taken over, it waits for a new cell: the two would undo each other's turns."""

    name = "rl_explore"

    def __init__(self) -> None:
        self._fruitless, self._waiting = 0, False

    def offer(self, situation: Situation) -> Offer | None:
        advice, acted = situation.advice, situation.last_skill == self.name
        assert advice
        self._fruitless = 0 if advice.is_new_place else self._fruitless + acted
        self._waiting = not advice.is_new_place and (self._waiting or not acted or self._fruitless >= _FRUITLESS)
        if not situation.frontiers or self._fruitless >= _HOPELESS:
            return None
        score = _LAST_RESORT if self._waiting else exploring_score(advice.promise)
        return Offer(MOVES[advice.choose(Head.EXPLORE)], score, f"the critic's value is {advice.promise:+.1f} sigma")


class LearnedReach(Skill):
    """Goes for the goal's mask until it stops there or is not sure."""

    name = "rl_reach"
    patience = 12
    """Frames without the mask for which it goes on."""

    def __init__(self) -> None:
        self._progress = Progress()
        self._goal: Array | None = None
        self._unseen = self._chased = self._resting = 0

    def offer(self, situation: Situation) -> Offer | None:
        advice = situation.advice
        assert advice
        if self._resting:
            self._resting -= 1
            return None
        self._unseen += 1
        if advice.goal is not None:
            self._goal, self._unseen = advice.goal, 0
        if self._goal is None or self._unseen > self.patience:
            return self._let_go(0)
        if situation.last_skill == self.name:
            self._chased += 1
            if self._chased > _CHASE or self._progress.is_stuck(situation.map):
                return self._let_go(_REST)

        gap = situation.pose.distance_to(self._goal)
        endings = {Choice.STOP: gap <= stop_distance(situation), Choice.NOT_SURE: situation.config.learned.not_sure}
        choice = advice.choose(Head.GOAL_REACHER, *(ending for ending, allowed in endings.items() if allowed))
        if choice is Choice.NOT_SURE:
            return self._let_go(_DOUBT)
        if choice is Choice.STOP:
            reason, (x, y) = f"the {situation.goal} is {gap:.2f} m away by its mask", self._goal.tolist()
            return Offer(Action.STOP, _REACH_SCORE, reason, outcome=Outcome(True, reason, (x, y)))
        return Offer(MOVES[choice], _REACH_SCORE, f"a mask of a {situation.goal} is {gap:.1f} m away")

    def _let_go(self, rest: int) -> Offer | None:
        self._goal, self._chased, self._resting = None, 0, rest
        return None


class ReachWhileSeen(LearnedReach):
    """SkillTron goes back to exploring as soon as an unmapped goal is out of view."""

    patience = 0
