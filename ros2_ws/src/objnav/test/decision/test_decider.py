"""Skills propose, and only the winner changes state."""

from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from boxworld import BED, Robot, observe, room, two_rooms

from objnav import Action, Agent, Config
from objnav.decision.decider import Decider
from objnav.decision.skill import Offer, Skill
from objnav.exploration.frontiers import find_frontiers
from objnav.mapping.mapper import Mapper
from objnav.methods.default import FRONTIER
from objnav.skills.explore import Explore


def state_of(value):
    """A deep copy that compares by content, as far as the skills' own classes go."""
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, dict):
        return {key: state_of(each) for key, each in value.items()}
    if isinstance(value, list | tuple | deque | set):
        return [state_of(each) for each in value]
    is_state = type(value).__module__.startswith(("objnav.skills", "objnav.methods")) and hasattr(value, "__dict__")
    return state_of(vars(value)) if is_state else value


@pytest.mark.parametrize("method", ["default", "skillfusion", "skilltron"])
def test_a_skill_that_loses_is_left_as_it_was(method):
    agent, robot, outbid = Agent(method), Robot([*two_rooms(), BED]), 0
    agent.reset("bed")
    skills = agent._pipeline.decider._here.skills
    while not agent.outcome:
        before, last = state_of(skills), agent.decisions[-1].skill if agent.decisions else None
        robot.drive(*agent.act(observe(robot.boxes, robot.pose, (80, 60))).motion(0.25, np.pi / 6))
        decision, after = agent.decisions[-1], state_of(skills)
        may_change = {decision.skill} | ({last} - decision.scores.keys())
        assert {name for name in skills if before[name] != after[name]} <= may_change
        outbid += len(decision.scores) - 1
    assert outbid > 5


def decide_twice(*skills):
    mapper, config = Mapper(Config()), Config()
    frontier_map = find_frontiers(mapper.snapshot(mapper.update(observe(room(-2, -2, 2, 2)), [])), config)
    decider = Decider("bed", replace(FRONTIER, skills=skills), config)
    return [decider.decide(frontier_map) for _ in range(2)]


class Winner(Skill, supervised=False):
    name = "winner"

    def offer(self, situation):
        return Offer(Action.LEFT, 0.9, f"{len(situation.navigator.blocked_passages)} blocked")


def test_what_a_loser_finds_while_planning_is_not_handed_on():
    class Loser(Skill, supervised=False):
        name = "loser"

        def offer(self, situation):
            situation.navigator.blocked_passages += (np.zeros(2),)
            return Offer(Action.RIGHT, 0.1, "")

    assert [decision.offer.reason for decision in decide_twice(Loser, Winner)] == ["0 blocked"] * 2


def test_a_users_skill_keeps_its_own_state_when_it_loses():
    class Counting(Skill):
        name, calls = "counting", 0

        def offer(self, situation):
            self.calls += 1
            return Offer(Action.RIGHT, self.calls / 100, "")

    assert [decision.scores["counting"] for decision in decide_twice(Counting, Winner)] == [0.01, 0.02]


def test_supervision_is_declared_by_each_class_and_not_by_its_module_or_its_parent():
    class Derived(Explore):
        __module__ = "objnav.skills.explore"

        def offer(self, situation):
            raise RuntimeError("broken")

    assert Derived.is_supervised and not Explore.is_supervised and not Winner.is_supervised
    assert "explore raised RuntimeError: broken" in decide_twice(Derived)[0].offer.outcome.reason
