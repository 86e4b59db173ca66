"""`Agent` in a robot's own control loop."""

import threading
from dataclasses import replace

import pytest
from boxworld import BED, Box, observe, room

from objnav import Agent, Config
from objnav.core.geometry import Pose

BOXES = [*room(-1, -2, 7, 2), Box(1.2, -0.4, 2, 0.4, top=0.55, category="bed"), BED]


class Loop:
    def __init__(self, agent):
        self.agent, self.pose, self.time = agent, Pose(0.0, 0.0, 0.0), 1.7e9
        self.see = lambda: observe(BOXES, self.pose, (80, 60))

    def run(self, until, *, odometry=True, frames=True):
        for tick in range(1200):
            self.time += 0.05
            self.pose = self.pose.moved(*(0.05 * speed for speed in self.agent.velocity))
            if odometry:
                self.agent.add_odometry(self.time, self.pose)
            if frames and tick % 2:
                self.agent.add_frame(self.time, self.see())
            if until():
                return 0.05 * tick
        raise AssertionError("it never happened")


@pytest.fixture
def driving():
    loop = Loop(Agent())
    loop.agent.reset("bed")
    loop.run(lambda: loop.agent.velocity.linear > 0.05)
    return loop


def test_it_stops_beside_the_goal_and_takes_another_after_a_long_pause(driving):
    agent = driving.agent
    driving.run(lambda: agent.outcome)
    assert agent.outcome.found and agent.velocity == (0, 0) and agent.detections[0].category == "bed"
    first, driving.time = agent.outcome.object_id, driving.time + 600
    agent.reset("bed", keep_map=True, another=True)
    driving.run(lambda: agent.outcome or any(agent.velocity))
    assert first and agent.outcome is None


@pytest.mark.parametrize(("missing", "word"), [("odometry", "odometry is stale"), ("frames", "depth is stale")])
def test_it_stops_when_an_input_fails(driving, missing, word):
    assert driving.run(lambda: not any(driving.agent.velocity), **{missing: False}) < 0.5
    driving.run(lambda: driving.agent.outcome, **{missing: False})
    assert word in driving.agent.outcome.reason


@pytest.mark.parametrize(
    ("call", "word"),
    [
        (lambda agent: agent.add_odometry(1.7e18, (0, 0, 0)), "seconds"),
        (lambda agent: agent.add_odometry(float("nan"), (0, 0, 0)), "seconds"),
        (lambda agent: agent.add_odometry(1.8e9, (0, float("nan"), 0)), "finite"),
        (lambda agent: agent.add_frame(1.8e9, None), "Observation"),
    ],
)
def test_bad_input_raises_and_stops_the_base(driving, call, word):
    with pytest.raises(ValueError, match=word):
        call(driving.agent)
    assert driving.agent.velocity == (0, 0) and driving.agent.outcome.code == "fault"


def test_with_no_goal_frames_build_the_map_and_nothing_moves():
    loop = Loop(Agent())
    loop.run(lambda: loop.agent.where("bed") or any(loop.agent.velocity))
    assert loop.pose == (0, 0, 0) and loop.agent.where("bed")


def test_the_detector_works_beside_the_callers_loop(paint_manifest):
    loop = Loop(Agent(config=Config().changed([f"perception.model={paint_manifest}"])))
    inspect, threads = loop.agent.detector.inspect, set()
    loop.see = lambda: replace(observe(BOXES, loop.pose), masks=None)
    loop.agent.detector.inspect = lambda seen: threads.add(threading.current_thread()) or inspect(seen)
    loop.agent.reset("bed")
    loop.run(lambda: loop.agent.outcome)
    assert loop.agent.outcome.found and threads and threading.current_thread() not in threads
