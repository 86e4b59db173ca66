import cv2
import numpy as np
import pytest
import torch
from boxworld import Robot, two_rooms
from gymnasium.utils.env_checker import check_env

from objnav import Agent, Config
from objnav.methods.fse.explore import FSE
from objnav.perception.backbone import load_backbone
from objnav_models.training import tours
from objnav_models.training.fse import FrontierNetwork
from objnav_models.training.settings import Settings
from objnav_sim.homes.names import load_home
from objnav_sim.simulator.world import World
from objnav_sim.training_envs.feature_cache import feature_caches
from objnav_sim.training_envs.search_env import SearchEnv
from objnav_sim.training_envs.voxel_scene import ROBOT, world_frame

pytestmark = pytest.mark.slow

TINY = [f"--set={each}" for each in ("homes=1", "trials=2", "width=4", "batch=16", "horizon=8", "zoned=false")]


def test_a_feature_cache_shows_what_the_robots_camera_would():
    (cached,), scene = feature_caches("train", 1), load_home("train-0")
    world, (x, y) = World(scene, ROBOT, (320, 240)), world_frame(scene).origin
    stored = cached.features.reshape(len(cached.features), -1).astype(np.float32)
    stored /= np.linalg.norm(stored, axis=1, keepdims=True)
    views, ranks = [view for view in range(0, len(stored), 29) if len(cached.shown[view]) > 1], []
    for view in views:
        pose = cached.pose_of(view)
        world.place(pose._replace(x=pose.x + x, y=pose.y + y))
        alike = stored @ load_backbone().features(world.observe("oracle").rgb).ravel()
        ranks.append((alike > alike[view]).sum())
        assert cached.view_at(pose) == view
        assert cached.share_of("couch", view) == pytest.approx(world.true_mask("couch").mean(), abs=0.005)
    assert len(views) > 5 and np.median(ranks) == 0


def test_the_demonstrator_explores_until_it_sees_the_goal_and_stops_there():
    env, successes = SearchEnv(feature_caches("train", 1), demonstrates=True), 0
    check_env(env, skip_render_check=True)
    for seed in range(10):
        info = env.reset(seed=seed)[1]
        while "score" not in info and info["teacher"] >= 0:
            info = env.step(info["teacher"])[-1]
        successes += info.get("score", {}).get("success", 0)
    assert successes >= 8


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("sea", ["steps=32"]),
        ("vlv", ["steps=32"]),
        ("pirlnav", ["steps=1500"]),
        ("skillfusion", ["steps=1"]),
    ],
)
def test_a_network_that_sees_colour_trains_and_its_method_runs_on_it(command, tmp_path, name, settings):
    assert command("train", name, *TINY, *(f"--set={each}" for each in settings), "--out", tmp_path)[0] == 0
    agent = Agent(name, Config().changed([f"learned.weights={tmp_path}", "search.max_steps=14"]))
    Robot(two_rooms()).search(agent, "bed")
    assert {"sea", "vlv", "policy", "rl_explore"} & {skill for decision in agent.decisions for skill in decision.scores}


def test_the_localiser_learns_to_find_the_node_of_an_image(command, tmp_path):
    code, card, _ = command("train", "localiser", *TINY, "--set", "steps=3200", "--out", tmp_path)
    losses = [
        means["node loss"] for _, means in torch.load(tmp_path / "localiser" / "checkpoint.pt")["history"]["curve"]
    ]
    assert code == 0 and "Node: within 0.5 m" in card and np.mean(losses[-20:]) < 0.7 * np.mean(losses[:5])


def test_vlv_learns_from_a_folder_of_videos(command, tmp_path, monkeypatch):
    feature_caches("train", 1), feature_caches("val", 1)
    monkeypatch.setattr(tours, "cache_dir", lambda: tmp_path)
    words = ("train", "vlv", *TINY, "--set", "steps=32", "--set", f"videos={tmp_path}", "--out", tmp_path)
    assert "there is no video" in command(*words)[2]
    (tmp_path / "Tour.AVI").write_bytes(b"half a download")
    assert "is it a video" in command(*words)[2]
    video = cv2.VideoWriter(str(tmp_path / "Tour.AVI"), cv2.VideoWriter.fourcc(*"MJPG"), 10, (64, 48))
    for frame in range(15):
        video.write(np.full((48, 64, 3), 15 * frame, np.uint8))
    video.release()
    assert command(*words)[0] == 0 and [len(tour.frames) for tour in tours.filmed_tours(tmp_path)] == [3]


@pytest.mark.parametrize("frontier_map", [True, False])
def test_the_ablation_of_fse_is_blind_to_where_the_frontiers_are(frontier_map):
    network, image = FrontierNetwork(Settings(width=4, frontier_map=frontier_map)), torch.rand(1, *FSE.inputs[0][1])
    moved = torch.cat([image[:, :-4], torch.rand_like(image[:, -4:])], dim=1)
    assert torch.equal(*(network.exported(each, torch.eye(7)[:1])[0] for each in (image, moved))) != frontier_map
