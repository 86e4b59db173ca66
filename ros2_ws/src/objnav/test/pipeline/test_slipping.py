"""A base that is stuck at something unseen while its wheels spin, through the whole pipeline."""

from dataclasses import replace

import pytest
from boxworld import Box, Robot, is_near, observe, room

from objnav import Action, Agent, Config
from objnav.core.geometry import ORIGIN
from objnav.core.stamped import Stamped
from objnav.decision.decider import Decider
from objnav.methods import DEFAULT
from objnav.perception.detector import Detector
from objnav.pipeline.pipeline import Pipeline

TICK = 0.05
SILL = Box(1.0, -1.5, 1.1, 1.5, top=0.03, visible=False)
HOME = [*room(-1, -1.5, 4, 1.5), Box(3.0, -0.3, 3.6, 0.3, top=0.9, category="chair"), SILL]
MOUNT = {"height": 0.4, "pitch": 0.2}


class SlippingRobot(Robot):
    odometry = ORIGIN

    def drive(self, distance, angle):
        super().drive(distance, angle)
        self.odometry = self.odometry.moved(distance, angle)

    def see(self, has_slam=False):
        return replace(observe(self.boxes, self.pose, (80, 60), **MOUNT), pose=self.pose if has_slam else self.odometry)


def assert_bumped_at_the_true_place(situation, robot):
    assert robot.collisions and robot.pose.distance_to(robot.odometry) < 0.45
    assert is_near(situation.pose, robot.pose, 0.05) and is_near(situation.bumps.stops[-1], robot.pose, 0.05)


@pytest.mark.parametrize(
    "settings",
    [[], ["motion.mode=discrete"], ["localization.enabled=false"], ["sensors.fixed_frame=map"]],
    ids=["continuous", "discrete", "not matching", "slam"],
)
def test_spinning_wheels_end_the_move_as_a_bump(settings):
    config, robot = Config().changed(settings), SlippingRobot(HOME)
    pipeline = Pipeline(config, DEFAULT, Detector(config))
    pipeline.begin(decider := Decider("chair", DEFAULT, config))
    for tick in range(1, 1200):
        stamp = round(tick * TICK * 1e9)
        robot.drive(pipeline.velocity.linear * TICK, pipeline.velocity.angular * TICK)
        pipeline.add_odometry(stamp, robot.odometry)
        if tick % 2 == 0:
            pipeline.add_frame(Stamped(robot.see(has_slam=bool(config.sensors.fixed_frame)), stamp, "odom"))
        if decider.decisions and decider.situation.bumped:
            break
    assert_bumped_at_the_true_place(decider.situation, robot)


@pytest.mark.parametrize("enabled", [True, False], ids=["matching", "not matching"])
def test_a_step_with_spinning_wheels_is_a_bump_in_lockstep(enabled):
    agent, robot = Agent(config=Config().changed([f"localization.enabled={enabled}"])), SlippingRobot(HOME)
    agent.reset("chair")
    while (action := agent.act(robot.see())) is not Action.STOP and agent.decisions[-1].skill != "recover":
        robot.drive(*action.motion(agent.config.robot.step, agent.config.robot.turn))
    assert_bumped_at_the_true_place(agent._pipeline.decider.situation, robot)
