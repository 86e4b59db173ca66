import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from boxworld import BED, Box, Robot, camera, observe, room, two_rooms

from objnav import Action, Agent, Camera, Config, Observation
from objnav.core.config import PerceptionConfig, PlanningConfig, SearchConfig
from objnav.core.geometry import Pose


@pytest.mark.parametrize("method", sorted({*Agent.methods()} - {"pirlnav"}))  # which knows a bed only by its look
@pytest.mark.slow
def test_finds_the_bed_in_the_next_room(method):
    robot = Robot([*two_rooms(), BED])
    outcome = robot.search(Agent(method), "bed")
    assert outcome.found and robot.collisions == 0
    assert BED.distance(*robot.pose[:2]) < 1.0
    assert BED.distance(*outcome.position) < 0.1


@pytest.mark.parametrize("planner", ["fmm", "astar", "theta_star"])
def test_every_planner_gets_through_a_narrow_door(planner):
    robot = Robot([*two_rooms(door=0.6), BED])
    assert robot.search(Agent(config=Config(planning=PlanningConfig(planner=planner))), "bed").found
    assert robot.collisions == 0


def test_the_model_gives_the_masks_when_the_caller_does_not(paint_manifest):
    agent, robot = (
        Agent(config=Config(perception=PerceptionConfig(model=str(paint_manifest)))),
        Robot([*two_rooms(), BED]),
    )
    assert robot.search(agent, "bed", lambda *view: replace(observe(*view), masks=None)).found
    assert BED.distance(*robot.pose[:2]) < 1.0


def test_gives_up_when_nothing_is_left_to_explore():
    agent = Agent()
    outcome = Robot(room(-2, -2, 2, 2)).search(agent, "bed")
    assert not outcome.found and "nothing is left to explore" in outcome.reason and outcome.position is None
    assert len(agent.decisions) < 60
    assert agent.act(observe([])) is Action.STOP


def test_gives_up_at_the_limit_of_actions():
    agent = Agent(config=Config(search=SearchConfig(max_steps=7)))
    assert "limit of 7" in Robot([*two_rooms(), BED]).search(agent, "bed").reason
    assert len(agent.decisions) == 7


def test_does_not_stop_on_the_other_side_of_a_wall():
    bed = Box(3.1, -2.0, 4.5, -0.5, top=0.55, category="bed")
    agent, robot = Agent(), Robot([*two_rooms(), bed], Pose(6.0, 0.0, math.pi))
    assert robot.search(agent, "bed").found
    robot.pose = Pose(2.7, -1.2, 0.0)
    assert robot.search(agent, "bed", keep_map=True).found
    assert robot.pose.x > 3.1


def test_gets_round_an_obstacle_that_it_can_only_feel():
    agent, robot = Agent(), Robot([*room(-1, -2, 7, 2), BED, Box(1.5, -0.7, 1.6, 0.3, visible=False)])
    assert robot.search(agent, "bed").found
    assert robot.collisions and "recover" in {decision.skill for decision in agent.decisions}


def test_each_decision_records_its_reason_and_the_scores_it_beat():
    agent = Agent()
    Robot([*two_rooms(), BED]).search(agent, "bed")
    assert {"explore", "check", "stop"} <= {decision.skill for decision in agent.decisions}
    for decision in agent.decisions:
        assert decision.offer.reason and decision.scores[decision.skill] == max(decision.scores.values())


@pytest.mark.parametrize("keep_map", [False, True])
def test_reset_forgets_the_map_unless_told_to_keep_it(keep_map):
    agent = Agent()
    Robot([*two_rooms(), BED]).search(agent, "bed")
    agent.reset("bed", keep_map=keep_map)
    assert agent.outcome is None
    agent.act(observe([*two_rooms(), BED], (0, 0, math.pi)))
    assert bool(agent.frontier_map.map.objects) == keep_map


@pytest.mark.parametrize("goal", ["Sofa", "TV", "tv_monitor", "plant", " potted  plant ", "Refrigerator"])
def test_everyday_names_are_goals(goal):
    agent = Agent()
    agent.reset(goal)
    assert agent.act(observe(two_rooms())) is not Action.STOP


def test_unknown_names_are_refused_with_the_nearest():
    with pytest.raises(ValueError, match=r"unknown goal 'tiolet'.* toilet"):
        Agent().reset("tiolet")
    with pytest.raises(ValueError, match=r"unknown method 'best'.*frontier"):
        Agent("best")
    with pytest.raises(ValueError, match="reset"):
        Agent().act(observe([]))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"pose": (0, math.nan, 0)}, "pose"),
        ({"pose": (0, 0)}, "pose"),
        ({"depth": np.ones((120, 160), np.uint16)}, "metres"),
        ({"depth": np.ones((60, 80), np.float32)}, "80x60 but rgb is 160x120"),
        ({"rgb": np.ones((120, 160, 3), np.float32)}, "uint8"),
        ({"masks": {"bed": np.ones((3, 3), bool)}}, "mask 'bed'"),
        ({"camera": None}, "Camera"),
    ],
)
def test_malformed_observation_names_the_cause(change, cause):
    sound = {"rgb": np.zeros((120, 160, 3), np.uint8), "depth": np.ones((120, 160), np.float32)}
    with pytest.raises(ValueError, match=cause):
        Observation(**sound | {"camera": camera(), "pose": (0, 0, 0)} | change)


@pytest.mark.parametrize("change", [{"fx": 0}, {"cx": math.inf}, {"height": -1}, {"mount": np.ones((4, 4))}])
def test_impossible_camera_is_refused(change):
    with pytest.raises(ValueError, match="camera"):
        Camera(**{"fx": 100, "fy": 100, "cx": 80, "cy": 60} | change)


def test_the_library_imports_no_ros_no_torch_and_no_simulator():
    program = """
import importlib, pkgutil, sys, objnav
for module in pkgutil.walk_packages(objnav.__path__, "objnav."):
    if module.name != "objnav.__main__":
        importlib.import_module(module.name)
print(*{name.partition(".")[0] for name in sys.modules})
"""
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "onnxruntime" in loaded
    assert not loaded & {"rclpy", "torch", "moderngl", "objnav_ros", "objnav_sim", "objnav_models"}


@pytest.mark.parametrize(
    ("missing", "words", "extra"),
    [("torch", ["train", "fse"], "train"), ("moderngl", ["demo"], "demo"), ("moderngl", ["eval"], "sim")],
)
def test_a_missing_package_names_the_extra_that_the_command_needs(tmp_path, missing, words, extra):
    program = f"import sys; sys.modules['{missing}'] = None; from objnav.commands.cli import main; sys.exit(main())"
    run = subprocess.run([sys.executable, "-c", program, *words], capture_output=True, text=True, cwd=tmp_path)
    assert (run.returncode, run.stderr) == (
        2,
        f"objnav: {missing} is not installed; install the extra objnav[{extra}]\n",
    )


def test_a_transposed_mount_is_refused():
    with pytest.raises(ValueError, match="mount"):
        Camera(100.0, 100.0, 80.0, 60.0, mount=camera().base_from_optical.T)
