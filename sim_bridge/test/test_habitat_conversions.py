"""Needs no Habitat: `boxworld` is put into its conventions here, from its documentation."""

import gzip
import json
import math
import sys
from types import SimpleNamespace as Config

import numpy as np
import pytest
import trimesh
from boxworld import BED, SIZE, Box, Robot, observe, room, two_rooms
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from objnav import Action
from objnav.sensors.floor_fit import fit_floor
from objnav_sim.habitat.adapter import HabitatAgent
from objnav_sim.habitat.conventions import from_habitat, metres, odometry, rotation_of, to_habitat, yaw_of

MOVES = {"move_forward": (0.25, 0), "turn_left": (0, math.pi / 6), "turn_right": (0, -math.pi / 6)}


def task(data_path="objectnav/hm3d/v2/val.json.gz", **sensor):
    lens = {"width": SIZE[0], "height": SIZE[1], "hfov": 79, "position": [0, 0.88, 0], "orientation": [0.0, 0.0, 0.0]}
    depth = Config(**lens | sensor, min_depth=0.5, max_depth=5.0, normalize_depth=True)
    body = Config(radius=0.18, height=0.88, sim_sensors={"rgb_sensor": Config(**lens), "depth_sensor": depth})
    return Config(
        habitat=Config(
            simulator=Config(agents={"main": body}, agents_order=["main"], forward_step_size=0.25, turn_angle=30),
            task=Config(actions={"look_down": Config(tilt_angle=30)}),
            environment=Config(max_episode_steps=500),
            dataset=Config(data_path=data_path),
        )
    )


def readings(boxes, pose, goal=1, height=0.88, pitch=0.0):
    seen = observe(boxes, pose, height=height, pitch=pitch)
    return {
        "rgb": seen.rgb,
        "depth": ((np.nan_to_num(seen.depth, posinf=0).clip(0.5, 5) - 0.5) / 4.5)[..., None],
        "gps": np.array([pose[0], -pose[1]]),
        "compass": np.array([pose[2]]),
        "objectgoal": np.array([goal]),
    }


def red_is_bed(readings):
    return {"bed": readings["rgb"][..., 0] == 255}


def test_forward_left_and_up_are_minus_z_minus_x_and_y():
    assert to_habitat(np.eye(3)).tolist() == [[0, 0, -1], [-1, 0, 0], [0, 1, 0]]
    assert odometry(np.array([2.0, 1.0]), np.array([0.5])) == ((2.0, -1.0, 0.5), 0.0)
    assert odometry(np.array([1.0, 3.0, -2.0]), np.array([0.5])) == ((2.0, -1.0, 0.5), 3.0)


@given(st.floats(-3.1, 3.1))
def test_a_rotation_faces_the_agent_along_its_yaw(yaw):
    ahead = from_habitat(Rotation.from_quat(rotation_of(yaw)).apply([0, 0, -1]))
    assert ahead == pytest.approx([math.cos(yaw), math.sin(yaw), 0], abs=1e-9)
    assert yaw_of(rotation_of(yaw)) == pytest.approx(yaw)


@pytest.mark.parametrize(("values", "normalised"), [([0, 0.5, 1], True), ([0.5, 2.75, 5], False)])
def test_clipped_depth_is_no_reading_when_near_and_beyond_range_when_far(values, normalised):
    near, middle, far = metres(np.float32(values).reshape(1, 3, 1), 0.5, 5.0, normalised=normalised)[0]
    assert near == 0 and middle == pytest.approx(2.75) and 5 < far < 5.1


@pytest.mark.parametrize(("look_down", "height"), [(0, 0.88), (0, 1.06), (1, 0.95)], ids=["level", "afloat", "tilted"])
def test_the_adapter_finds_the_bed_behind_the_door_on_the_left(look_down, height):
    adapter, robot = HabitatAgent(task(), look_down=look_down, masks=red_is_bed), Robot([*two_rooms(), BED])
    pitch = 0.0
    while (action := adapter.act(readings(robot.boxes, robot.pose, 1, height, pitch))["action"]) != "stop":
        pitch += math.pi / 6 * (action == "look_down")
        robot.drive(*MOVES.get(action, (0, 0)))
    assert adapter.agent.outcome.found and BED.distance(*robot.pose[:2]) < 1 and not robot.collisions
    assert BED.distance(*adapter.agent.outcome.position) == 0 and pitch == look_down * math.pi / 6


def test_a_first_view_with_only_a_corner_of_floor_does_not_raise_it_into_an_obstacle():
    wardrobe = Box(0.9, -2.0, 1.3, 0.55, top=2.0)

    seen = HabitatAgent(task(), masks=red_is_bed).convert(readings([*room(-2, -2, 3, 3), wardrobe], (0, 0, 0)))

    assert fit_floor(seen) is None
    assert seen.camera.base_from_optical[2, 3] == pytest.approx(0.88, abs=0.01)


def test_a_step_back_becomes_a_half_turn_and_a_step(monkeypatch):
    adapter, seen = HabitatAgent(task(), masks=red_is_bed), readings(two_rooms(), (0, 0, 0))
    monkeypatch.setattr(adapter.agent, "act", lambda _: Action.BACKWARD)
    assert [adapter.act(seen)["action"] for _ in range(7)] == ["turn_left"] * 6 + ["move_forward"]


def test_mp3d_goals_that_the_model_lacks_are_named_and_stop_at_once(caplog):
    adapter = HabitatAgent(task("objectnav/mp3d/v1/val.json.gz"))
    assert len(adapter.unknown_goals) == 13 and "fireplace" in caplog.text and "sink" not in adapter.unknown_goals
    assert adapter.act(readings([], (0, 0, 0), goal=17)) == {"action": "stop"} and adapter.goal == "fireplace"
    assert not HabitatAgent(task()).unknown_goals


def test_sensors_and_ids_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="one size, hfov"):
        HabitatAgent(task(hfov=90))
    with pytest.raises(ValueError, match="id is 17"):
        HabitatAgent(task()).act(readings([], (0, 0, 0), goal=17))
    with pytest.raises(ValueError, match="no objectgoal"):
        HabitatAgent(task()).act({"depth": None})


def test_an_exported_home_is_y_up_with_goals_on_their_labels_and_view_points_near_them(command, tmp_path):
    assert command("export", "--to", "habitat", "--home", "studio", "--episodes", 4, "--out", tmp_path)[0] == 0
    dataset = json.loads(gzip.decompress((tmp_path / "episodes.json.gz").read_bytes()))
    low, high = trimesh.load(tmp_path / "studio.glb").bounds
    labels = (tmp_path / "studio.semantic.txt").read_text().splitlines()
    assert len(dataset["episodes"]) == 4 and (low[1], high[1]) == pytest.approx((-0.19, 2.5), abs=0.01)
    for episode in dataset["episodes"]:
        assert (low - 0.01 <= episode["start_position"]).all() and (episode["start_position"] <= high).all()
        goals = dataset["goals_by_category"][f"studio.glb_{episode['object_category']}"]
        gaps = [
            math.dist(v["agent_state"]["position"][::2], g["position"][::2]) for g in goals for v in g["view_points"]
        ]
        assert len(gaps) > 20 and max(gaps) < 2.5
    assert all('"bed"' in labels[goal["object_id"]] for goal in dataset["goals_by_category"]["studio.glb_bed"])
    assert "eTeks" in (tmp_path / "CREDITS.md").read_text()


def test_without_habitat_the_commands_say_what_to_install(command, monkeypatch, tmp_path):
    for name in ("habitat_sim", "habitat", "habitat.datasets.object_nav.object_nav_dataset"):
        monkeypatch.setitem(sys.modules, name, None)
    (file := tmp_path / "scene.glb").touch()
    for words, package in (
        (("sim", "--scene", file), "habitat-sim"),
        (("eval", "--sim", "habitat", "--episodes", file), "habitat-lab"),
    ):
        code, _, err = command(*words)
        assert code == 2 and package in err and err.count("\n") == 1
