"""The stage that has lost a goal."""

from dataclasses import replace

import pytest
from boxworld import Box, observe, room

from objnav import Action, Agent, Config
from objnav.core.geometry import Pose
from objnav.sensors.view import View
from objnav_sim.evaluation.stages import StageTracker

CHAIR = Box(4.0, -0.25, 4.5, 0.25, top=0.8, category="chair")
HALL = [*room(-0.5, -0.8, 4.6, 0.8), CHAIR]


@pytest.mark.parametrize(
    ("boxes", "score", "settings", "stage"),
    [
        ([*HALL, Box(2, -1, 2.1, 1)], 1.0, ["search.max_steps=8"], "never in view"),
        (HALL, 0.0, ["search.max_steps=8"], "not recognised"),
        (HALL, 1.0, ["search.max_steps=4"], "not visited"),
        (HALL, 0.6, ["search.max_steps=30", "search.min_belief=0.9"], "not believed"),
        ([*HALL, Box(2.7, -1, 2.8, 1, top=0.2)], 1.0, ["search.max_steps=30"], "not reached"),
    ],
)
def test_each_way_of_losing_the_goal_has_its_stage(boxes, score, settings, stage):
    agent, pose = Agent(config=Config().changed(settings)), Pose(0.0, 0.0, 0.0)
    tracker = StageTracker("chair", agent.config)
    agent.reset("chair")
    while not agent.outcome:
        seen = observe(boxes, pose)
        action = agent.act(replace(seen, masks={"chair": score * seen.masks["chair"]}))
        snapshot = agent.frontier_map.map
        tracker.add(View(replace(seen, pose=snapshot.pose), agent.config.mapping), seen.masks["chair"], snapshot)
        pose = pose if action is Action.STOP else pose.moved(*action.motion(0.25, agent.config.robot.turn))
    assert not agent.outcome.found and tracker.lost_at(agent.outcome, is_beside=False).label == stage
