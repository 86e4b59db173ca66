"""The decider, the pilot and the motions together, in simulated time with a detector's delay."""

import math

import pytest
from boxworld import BED, Box, Robot, observe, two_rooms

from objnav import Config
from objnav.geometry import Pose, wrap
from objnav.mapping.frontiers import find_frontiers
from objnav.mapping.mapper import Mapper
from objnav.methods import DEFAULT, going_to
from objnav.motion.controller import Move
from objnav.motion.motion import Status
from objnav.motion.pursuit import Pursuit
from objnav.perception.detection import from_masks
from objnav.perception.pacer import Pacer
from objnav.recording.assembler import Stamped
from objnav.skills.decider import Decider
from objnav.skills.pilot import Pilot

TICK, DELAY = 0.05, 6


def drive(robot, mode, method=DEFAULT, target=None):
    """Returns the outcome, and the seconds that it took."""
    config = Config().changed([f"motion.mode={mode}"])
    pilot, mapper, pacer = Pilot(Decider("bed", method, config), config), Mapper(config), Pacer(5, 5, config.robot)
    motion, pending, survey = Move("stop", config), None, None
    for tick in range(20000):
        if motion:
            velocity = motion.command(robot.pose, tick * TICK)
            robot.drive(velocity.linear * TICK, velocity.angular * TICK)
            if motion.status is not Status.MOVING:
                pilot.ended(round(motion.rest.since / TICK), blocked=motion.status is not Status.DONE, remaining=0)
                motion = None
        if pending is None and tick % 2 == 0:
            at_rest, seen = not (motion and any(motion.velocity)), observe(robot.boxes, robot.pose, (80, 60))
            if pacer.take(seen, tick * TICK, at_rest=at_rest):
                pending = tick, tick + DELAY, mapper.update(seen, from_masks(seen.masks))
            elif pacer.has_seen(seen) and not motion:
                pending = tick, tick, mapper.view(seen)
        if pending and tick >= pending[1]:
            snapshot = mapper.snapshot(pending[2])
            snapshot = snapshot.including(target.position, 1.0) if target else snapshot
            survey, pending = Stamped(find_frontiers(snapshot, config), pending[0], "odom"), None
        if survey and pilot.is_due(survey):
            decision, order = pilot.decide(survey)
            if order is None:
                return decision.offer.outcome, tick * TICK
            if order.path:
                motion = Pursuit(decision.pose.to_world(order.path.value), config, motion and motion.velocity)
            else:
                motion = Move(order.action.value, config, angle=order.angle, coarse=order.coarse)
    raise AssertionError("the search never ended")


def test_continuous_motion_finds_the_bed_in_less_of_the_robots_time_with_no_collision():
    seconds = {}
    for mode in ("discrete", "continuous"):
        robot = Robot([*two_rooms(), BED])
        outcome, seconds[mode] = drive(robot, mode)
        assert outcome.found and BED.distance(*robot.pose[:2]) < 1.0 and robot.collisions == 0
        print(f"{mode}: {seconds[mode]:.0f} s")
    assert seconds["continuous"] < 0.6 * seconds["discrete"]


@pytest.mark.parametrize("mode", ["discrete", "continuous"])
def test_a_pose_beyond_the_map_is_reached_through_the_door(mode):
    robot, target = Robot(two_rooms()), Pose(6.0, -1.0, math.pi / 3)
    outcome, _ = drive(robot, mode, going_to(lambda: target), target)
    assert outcome.found and robot.collisions == 0
    assert robot.pose.distance_to(target) < 0.25 and abs(wrap(robot.pose.yaw - target.yaw)) < 0.11


def test_a_pose_that_is_walled_off_is_given_up():
    robot, target = Robot([*two_rooms(), Box(3, 0, 3.1, 2)]), Pose(6.0, -1.0, 0.0)
    outcome, _ = drive(robot, "continuous", going_to(lambda: target), target)
    assert not outcome.found and "no way" in outcome.reason and robot.collisions == 0
