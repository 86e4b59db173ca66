"""The whole pipeline on a simulated clock: the decider, the executor, the controllers and the guards together."""

import math
from dataclasses import replace
from itertools import count, islice

import numpy as np
import pytest
from boxworld import BED, Box, Robot, observe, room, two_rooms

from objnav import Config
from objnav.core.geometry import Pose, wrap
from objnav.core.stamped import Stamped
from objnav.decision.decider import Decider
from objnav.exploration.frontiers import FrontierMap
from objnav.methods.default import DEFAULT, going_to
from objnav.perception.detector import Detector
from objnav.pipeline.pipeline import Pipeline

TICK = 0.05
SIZE = (80, 60)


def pipeline_for(mode="discrete", settings=(), **options):
    config = Config().changed([f"motion.mode={mode}", *settings])
    return Pipeline(config, DEFAULT, Detector(config), **options)


def drive(robot, mode, target=None, has_camera=lambda time: True, is_covered=lambda time: False, settings=()):
    """Gives the outcome, and the seconds that it took."""

    def widen(stamped):
        return stamped.with_value(FrontierMap(stamped.value.map.including(target.position, 1.0), ()))

    pipeline = pipeline_for(mode, settings, inference_time=0.3)
    pipeline.begin(Decider("bed", going_to(lambda: target) if target else DEFAULT, pipeline.config), target and widen)
    for tick in range(1, 20000):
        stamp = round(tick * TICK * 1e9)
        robot.drive(pipeline.velocity.linear * TICK, pipeline.velocity.angular * TICK)
        pipeline.add_odometry(stamp, robot.pose)
        if tick % 2 == 0 and has_camera(tick * TICK):
            seen = observe(robot.boxes, robot.pose, SIZE)
            seen = replace(seen, depth=np.zeros_like(seen.depth)) if is_covered(tick * TICK) else seen
            pipeline.add_frame(Stamped(seen, stamp, "odom"))
        if pipeline.outcome:
            assert not any(pipeline.velocity)
            return pipeline.outcome, tick * TICK
    raise AssertionError("the search never ended")


@pytest.mark.slow
def test_continuous_motion_finds_the_bed_in_less_of_the_robots_time_with_no_collision():
    seconds = {}
    for mode in ("discrete", "continuous"):
        robot = Robot([*two_rooms(), BED])
        outcome, seconds[mode] = drive(robot, mode, settings=["safety.creep_speed=0.3"])  # a creep is slow in both
        assert outcome.found and BED.distance(*robot.pose[:2]) < 1.0 and robot.collisions == 0
    assert seconds["continuous"] < 0.45 * seconds["discrete"]
    assert BED.distance(*robot.pose.moved(1.2)[:2]) < 0.1, "it ends facing the bed"


@pytest.mark.parametrize("mode", ["discrete", "continuous"])
@pytest.mark.slow
def test_a_pose_beyond_the_map_is_reached_through_the_door(mode):
    robot, target = Robot(two_rooms()), Pose(6.0, -1.0, math.pi / 3)
    outcome, _ = drive(robot, mode, target)
    assert outcome.found and robot.collisions == 0
    assert robot.pose.distance_to(target) < 0.25 and abs(wrap(robot.pose.yaw - target.yaw)) < 0.11


def test_a_pose_that_is_walled_off_is_given_up():
    robot, target = Robot([*two_rooms(), Box(3, 0, 3.1, 2)]), Pose(6.0, -1.0, 0.0)
    outcome, _ = drive(robot, "continuous", target)
    assert not outcome.found and "no way" in outcome.reason and robot.collisions == 0


def test_the_guards_run_on_the_simulated_clock_too():
    outcome, seconds = drive(Robot(two_rooms()), "discrete", has_camera=lambda time: time < 1.0)
    assert "depth is stale" in outcome.reason and seconds == pytest.approx(1.0 + 0.35 + 2.0, abs=0.3)


@pytest.mark.slow
def test_a_lens_that_is_covered_in_a_corridor_is_no_bump_into_a_glass_door():
    robot = Robot(room(-1, -0.5, 6, 0.5))
    outcome, _ = drive(robot, "continuous", Pose(5.0, 0.0, 0.0), is_covered=lambda time: 7.0 < time < 8.0)
    assert outcome.found and robot.collisions == 0


def play(pipeline, rate, seconds, scene, start=0.0):
    """`scene` gives the boxes and the pose at each time. Yields the time after each frame."""
    for time in start + np.arange(1, round(seconds * rate) + 1) / rate:
        pipeline.add_frame(Stamped(observe(*scene(time), SIZE), round(time * 1e9), "odom"))
        yield time


@pytest.mark.parametrize("rate", [1, 5, 30])
def test_an_obstacle_that_has_gone_is_cleared_after_three_seconds_at_any_camera_rate(rate):
    walls, person, pipeline = room(-2, -2, 4, 2), Box(1.5, -0.2, 1.8, 0.2, top=0.8), pipeline_for()

    def is_mapped():
        snapshot = pipeline.mapping.snapshot()
        return snapshot.frame.lookup(snapshot.obstacles, np.array([[1.49, 0.0], [1.51, 0.0]])).any()

    assert all(is_mapped() for _ in play(pipeline, rate, 4, lambda _: ([*walls, person], (0, 0, 0))))
    cleared = next(time for time in play(pipeline, rate, 6, lambda _: (walls, (0, 0, 0)), 4.0) if not is_mapped())
    assert cleared == pytest.approx(7.0, abs=0.25)


def test_the_belief_in_an_object_does_not_depend_on_how_often_the_detector_runs():
    boxes, beliefs = [*room(-2, -2, 4, 2), replace(BED, x0=3.0, x1=4.0, y0=-0.7, y1=0.7)], []
    for interval in (None, 0.1):
        pipeline = pipeline_for(moving_interval=interval)
        list(play(pipeline, 10, 7, lambda time: (boxes, (0.28 * time, 0, 0))))
        (bed,) = pipeline.mapping.snapshot().objects
        beliefs.append(bed.belief)
    assert beliefs[1].hits == pytest.approx(beliefs[0].hits, rel=0.3)
    assert beliefs[1].near_support == pytest.approx(beliefs[0].near_support, rel=0.3)


def test_an_objects_age_is_in_seconds():
    boxes, pipeline = [*room(-2, -2, 4, 2), replace(BED, x0=2.0, x1=3.0, y0=-0.7, y1=0.7)], pipeline_for()
    list(play(pipeline, 5, 0.2, lambda _: (boxes, (0, 0, 0))))
    list(play(pipeline, 5, 30.2, lambda _: (boxes, (0, 0, math.pi)), 0.2))
    (bed,) = pipeline.mapping.snapshot().objects
    assert bed.belief.age == pytest.approx(30, abs=1)


def test_a_new_search_does_not_end_on_what_was_detected_before_it():
    pipeline, walls, bed = pipeline_for("continuous"), room(-1, -1.5, 4, 1.5), Box(1.8, -0.4, 2.6, 0.4, 0.6, 0, "bed")
    robot, ticks = Robot([*walls, bed]), count(1)

    def search(seconds):
        pipeline.begin(Decider("bed", DEFAULT, pipeline.config))
        for tick in islice(ticks, round(seconds / TICK)):
            robot.drive(pipeline.velocity.linear * TICK, pipeline.velocity.angular * TICK)
            pipeline.add_odometry(stamp := round(tick * TICK * 1e9), robot.pose)
            if tick % 2 == 0:
                pipeline.add_frame(Stamped(observe(robot.boxes, robot.pose, SIZE), stamp, "odom"))
        return bool(pipeline.outcome and pipeline.outcome.found)

    assert search(25) and search(0.6)
    robot.boxes = [*walls, replace(bed, category=None)]
    assert not search(0.6)
