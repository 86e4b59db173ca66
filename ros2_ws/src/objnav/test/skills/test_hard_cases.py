"""Cases that break other explorers."""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from boxworld import BED, Box, Robot, observe, room, two_rooms

from objnav import Action, Agent, Config
from objnav.core.geometry import Pose
from objnav.decision.decider import Decider
from objnav.decision.skill import Offer, Skill
from objnav.methods.default import FRONTIER
from objnav.skills.beside import beside


def finds(robot, goal=BED, agent=None, **options):
    outcome = robot.search(agent or Agent(), goal.category, **options)
    return outcome.found and goal.distance(*robot.pose[:2]) < 1.0 and robot.collisions == 0


def test_a_furnished_room_without_the_goal_is_given_up_well_within_150_actions():
    agent, furniture = Agent(), [Box(1, 1, 2.5, 2, top=0.7), Box(-2.5, -2, -2, -0.5, top=1.8)]
    outcome = Robot([*room(-2.5, -2, 2.5, 2), *furniture]).search(agent, "bed")
    assert not outcome.found and "nothing is left to explore" in outcome.reason and len(agent.decisions) < 100


def test_a_room_seen_through_a_gap_too_narrow_to_pass_is_given_up_without_a_collision():
    agent, robot = Agent(), Robot(two_rooms(door=0.3))
    assert not robot.search(agent, "bed").found
    assert len(agent.decisions) < 120 and robot.collisions == 0


@pytest.mark.parametrize("start", [(2.815, -1.0, 0.0), (-0.81, -1.81, -2.4), (0.0, 1.79, 0.1)])
def test_a_start_against_a_wall_or_in_a_corner(start):
    assert finds(Robot([*two_rooms(), BED], Pose(*start)))


@pytest.mark.parametrize("start", [(2.7, -1.0, 0.0), (-0.7, -1.7, -2.4)])
def test_a_wall_too_near_for_depth_does_not_hold_the_robot(start):
    def see(boxes, pose):
        observation = observe(boxes, pose)
        return replace(observation, depth=np.where(observation.depth < 0.5, 0, observation.depth))

    agent = Agent()
    assert finds(Robot([*two_rooms(), BED], Pose(*start)), agent=agent, see=see) and len(agent.decisions) < 100


@pytest.mark.slow
def test_a_long_corridor():
    chair = Box(34.4, -0.3, 34.9, 0.3, top=0.8, category="chair")
    agent = Agent()
    assert finds(Robot([*room(-1, -0.6, 35, 0.6), chair], Pose(0, 0, 0.1)), chair, agent)
    assert len(agent.decisions) < 200


def test_odometry_that_starts_far_from_zero():
    def see(boxes, pose):
        return replace(observe(boxes, pose), pose=(pose.x + 450_000, pose.y - 5_400_000, pose.yaw + 40 * math.pi))

    assert finds(Robot([*two_rooms(), BED]), see=see)


@pytest.mark.parametrize("nothing", [0.0, math.nan])
@pytest.mark.parametrize("good_frames", [0, 18])
def test_with_no_valid_depth_the_robot_does_not_drive(nothing, good_frames):
    agent = Agent()

    def see(boxes, pose):
        observation = observe(boxes, pose)
        broken = replace(observation, depth=np.full_like(observation.depth, nothing))
        return observation if len(agent.decisions) < good_frames else broken

    outcome = Robot([*two_rooms(), BED]).search(agent, "bed", see)
    assert not outcome.found and "depth" in outcome.reason
    assert not {d.offer.action for d in agent.decisions[good_frames:]} & {Action.FORWARD, Action.BACKWARD}


@pytest.mark.slow
@pytest.mark.parametrize("size", [(320, 240), (1280, 720)])
def test_small_and_large_images(size):
    assert finds(Robot([*room(2, -2, 7, 2), BED], Pose(3.0, 1.0, 0.0)), see=partial(observe, size=size))


def test_a_husky_takes_the_wide_door():
    wall = [Box(3, -3, 3.1, -0.4), Box(3, 0.4, 3.1, 2), Box(3, 3.6, 3.1, 4)]
    agent = Agent(config=Config().changed(["robot.radius=0.6"]))
    assert finds(Robot([*room(-1.5, -3, 7, 4), *wall, BED], radius=0.6), agent=agent)


def test_thin_legs_and_low_things_are_not_run_into():
    legs = [Box(x, y, x + 0.025, y + 0.025, top=1.2) for x in (1.7, 2.2) for y in (-0.8, -0.3, 0.2)]
    assert finds(Robot([*room(-1, -2, 7, 2), *legs, Box(3, -1.2, 3.4, 0.2, top=0.14), BED]))


def test_the_robot_goes_round_a_stairwell():
    well = Box(2.2, -2.0, 3.4, 0.8)

    def see(boxes, pose):
        observation = observe(boxes, pose)
        rows, columns = np.indices(observation.depth.shape)
        lens, depth = observation.camera, np.nan_to_num(observation.depth, posinf=0)
        rays = np.dstack(
            [(columns - lens.cx) / lens.fx * depth, (rows - lens.cy) / lens.fy * depth, depth, 0 * depth + 1]
        )
        x, y, z, _ = np.moveaxis(rays @ observation.world_from_optical.T, -1, 0)
        return replace(observation, depth=np.where((z < 0.01) & (well.distance(x, y) == 0), 1.3 * depth, depth))

    agent = Agent()
    assert finds(Robot([*room(-1, -2, 7, 2), BED]), agent=agent, see=see)
    assert min(well.distance(*decision.pose[:2]) for decision in agent.decisions) > 0.1


def test_exploring_never_undoes_a_turn_more_than_once_in_a_row():
    agent = Agent()
    Robot([*two_rooms(), Box(1, -2, 1.1, 0.5), Box(5, -0.5, 5.1, 2)]).search(agent, "bed")
    moves = "".join(
        a.offer.action.value[0] if a.skill == b.skill == "explore" else "." for a, b in pairwise(agent.decisions)
    )
    assert moves.count("f") > 10 and "lrl" not in moves and "rlr" not in moves


def test_two_headings_that_each_favour_the_other_do_not_hold_the_robot():
    class Wavering(Skill):
        name = "wavering"

        def offer(self, situation):
            heading = round(math.degrees(situation.pose.yaw)) % 360
            action = Action.FORWARD if heading == 180 else Action.LEFT if heading == 0 else Action.RIGHT
            return Offer(action, 0.2, "on its way", np.zeros((2, 2)))

    agent, robot = Agent(), Robot(room(-2, -2, 2, 2))
    agent.reset("bed")
    for yaw in (math.pi, 0):
        agent.act(observe(robot.boxes, (0, 0, yaw)))
    decider = Decider("bed", replace(FRONTIER, skills=(Wavering,)), Config())
    for _ in range(15):
        frontier_map = replace(agent.frontier_map, map=replace(agent.frontier_map.map, pose=robot.pose))
        robot.drive(*decider.decide(frontier_map).offer.action.motion(0.25, math.radians(30)))
    assert math.hypot(*robot.pose[:2]) > 0.2


@pytest.mark.parametrize(("half_width", "is_found"), [(0.25, True), (0.22, False)])
@pytest.mark.slow
def test_a_door_that_only_the_maps_cells_make_too_narrow_is_taken_if_it_leaves_the_margin(half_width, is_found):
    wall = [Box(3, -2, 3.1, -half_width), Box(3, half_width, 3.1, 2)]
    agent = Agent(config=Config().changed(["robot.radius=0.215", "mapping.resolution=0.06"]))
    robot = Robot([*room(-1, -2, 7, 2), *wall, replace(BED, x0=3.2, x1=4.5, y1=-1.4)], radius=0.215)
    assert robot.search(agent, "bed").found == is_found and robot.collisions == 0


def test_the_robot_does_not_stop_behind_the_corner_past_which_it_saw_the_goal():
    chair, wall = Box(2.0, 0.2, 2.4, 0.6, top=0.8, category="chair"), Box(1.6, 0.27, 1.7, 2)
    agent = Agent()
    agent.reset("chair")
    for _ in range(3):
        agent.act(observe([*room(-1, -2, 4, 2), chair, wall], (0, 0, 0)))
    snapshot = agent.frontier_map.map
    places = snapshot.frame.points(beside(snapshot, snapshot.objects, 0.9))
    assert len(places) > 20 and not ((places[:, 0] < 1.6) & (places[:, 1] > 0.3)).any()
