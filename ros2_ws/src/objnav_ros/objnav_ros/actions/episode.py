"""One goal of the decider, and how each kind of goal reports its progress and its end."""

from dataclasses import dataclass, field, replace

from nav2_msgs.action import NavigateToPose
from objnav_msgs.action import Explore, Go
from std_msgs.msg import Header

from objnav.core.action import DONE, NOT_FOUND, Outcome
from objnav.core.stamped import Stamped
from objnav.decision.decider import Decider, Decision
from objnav.exploration.frontiers import FrontierMap
from objnav.recording.optional_log import OptionalLog
from objnav_ros.actions.destination import Destination, Target
from objnav_ros.conversions.messages import ActionType, Message
from objnav_ros.conversions.outcomes import encode_outcome, encode_plain_outcome


@dataclass
class Episode:
    """A search. The other kinds of goal change what it reports."""

    decider: Decider
    title: str
    """The goal in words."""
    log: OptionalLog = field(init=False)
    logged_keyframe: int | None = field(init=False, default=None)

    @property
    def log_name(self) -> str:
        return self.decider.goal

    def widen(self, frontier_map: Stamped[FrontierMap]) -> Stamped[FrontierMap]:
        return frontier_map

    def feedback(self, stamped: Stamped[Decision]) -> dict[str, object]:
        decision, offer = stamped.value, stamped.value.offer
        return {"step": decision.step, "skill": decision.skill, "movement": offer.action.value, "reason": offer.reason}

    def conclude(self, outcome: Outcome) -> Outcome:
        """The decider's outcome, as this kind of goal means it."""
        return outcome

    def result(self, outcome: Outcome, header: Header | None) -> Message:
        return encode_outcome(outcome, len(self.decider.decisions), header)

    def succeeds(self, outcome: Outcome, *, is_fault: bool) -> bool:
        """A search that ran to its end succeeds as an action, whatever it found."""
        return not is_fault


@dataclass
class Errand(Episode):
    """A goal that seeks no object, and succeeds only if it is done."""

    def succeeds(self, outcome: Outcome, *, is_fault: bool) -> bool:
        return outcome.code == DONE

    def _plain_result(self, action: ActionType, outcome: Outcome) -> Message:
        return encode_plain_outcome(action, outcome, len(self.decider.decisions))


@dataclass
class Exploration(Errand):
    @property
    def log_name(self) -> str:
        return "explore"

    def conclude(self, outcome: Outcome) -> Outcome:
        has_steps_left = len(self.decider.decisions) < self.decider.config.search.max_steps
        code = DONE if outcome.code == NOT_FOUND and has_steps_left else outcome.code
        return replace(outcome, code=code, reason=outcome.reason.removeprefix("not found: "))

    def result(self, outcome: Outcome, header: Header | None) -> Message:
        return self._plain_result(Explore, outcome)


@dataclass
class Drive(Errand):
    target: Target

    @property
    def log_name(self) -> str:
        return "pose"

    def widen(self, frontier_map: Stamped[FrontierMap]) -> Stamped[FrontierMap]:
        return self.target.widen(frontier_map)

    def conclude(self, outcome: Outcome) -> Outcome:
        return replace(outcome, code=DONE) if outcome.found else outcome

    def result(self, outcome: Outcome, header: Header | None) -> Message:
        return self._plain_result(Go, outcome)


@dataclass
class Navigation(Drive):
    """A drive with Nav2's interface."""

    target: Destination

    def feedback(self, stamped: Stamped[Decision]) -> dict[str, object]:
        pose = self.decider.situation.map.origin.compose(stamped.value.pose)
        return self.target.feedback(self.decider, stamped.with_value(pose))

    def result(self, outcome: Outcome, header: Header | None) -> Message:
        return NavigateToPose.Result()
