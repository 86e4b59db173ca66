from collections import Counter

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from objnav import Config
from objnav.core.categories import GOALS
from objnav.methods.skillfusion.range_scan import RangeScan
from objnav.methods.skillfusion.senses import Choice, Head
from objnav.perception.detection import from_masks
from objnav.sensors.view import View
from objnav_sim.homes.names import load_home
from objnav_sim.simulator.world import World
from objnav_sim.training_envs.frontier_env import FrontierEnv
from objnav_sim.training_envs.potentials import partial_maps
from objnav_sim.training_envs.ray_casting import cast_rays
from objnav_sim.training_envs.skill_env import SkillEnv
from objnav_sim.training_envs.voxel_scene import CELL, VoxelScene

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def scene():
    return load_home("train-2")


@pytest.fixture(scope="module")
def homes(scene):
    return [VoxelScene.of(scene)]


def episode(env, seed, choose):
    (observation, info), rewards = env.reset(seed=seed), []
    while "score" not in info:
        observation, reward, _, _, info = env.step(choose(observation, info))
        rewards.append(reward)
    return next(iter(info["score"].values())), rewards


@pytest.mark.parametrize("make", [SkillEnv, FrontierEnv])
def test_the_environments_follow_gymnasium(homes, make):
    check_env(make(homes), skip_render_check=True)


def test_a_voxel_scene_looks_like_the_rendered_home(scene, homes):
    (home,), rng, world = homes, np.random.default_rng(0), World(scene, Config().robot, (320, 240))
    corner = np.floor((np.min([room.outline.bounds[:2] for room in scene.rooms], axis=0) - 0.5) / CELL) * CELL
    errors, shown, agreed = [], 0, 0
    for _ in range(30):
        pose = home.random_pose(rng)
        world.place(pose._replace(x=pose.x + corner[0], y=pose.y + corner[1]))
        observation = world.observe("oracle")
        rendered = RangeScan.of(View(observation, Config().mapping), from_masks(observation.masks))
        ranges, objects = cast_rays(home, pose)
        errors.append(np.abs(ranges - rendered.ranges))
        for goal, mask in ((name, mask) for name, mask in rendered.masks.items() if name in GOALS):
            shown += np.isfinite(mask).sum()
            agreed += (np.isfinite(mask) & np.isfinite(objects[list(home.numbers(goal))].min(axis=0))).sum()
    assert np.percentile(errors, 75) < 0.1 and agreed > 0.7 * shown > 20


def test_the_teacher_reaches_points(homes):
    env = SkillEnv(homes, Head.POINT_NAV)
    assert np.mean([episode(env, seed, lambda _, info: info["teacher"])[0] for seed in range(20)]) >= 0.85


def test_many_masks_are_false_and_only_those_are_cheap_to_reject(homes):
    env = SkillEnv(homes, Head.GOAL_REACHER)
    outcomes = [episode(env, seed, lambda *_: Choice.NOT_SURE) for seed in range(200)]
    assert 0.25 < np.mean([right for right, _ in outcomes]) < 0.8
    assert {(right, *rewards) for right, rewards in outcomes} == {(1.0, -0.1), (0.0, -1.0)}


def test_a_mask_in_mid_search_hands_over_to_the_reacher_and_back_with_the_state_kept(homes):
    env, rng, hand_overs = SkillEnv(homes), np.random.default_rng(0), Counter()
    seen, _ = env.reset(seed=0)
    for _ in range(3000):
        choice = Choice.NOT_SURE if seen["head"] is Head.GOAL_REACHER else Choice(rng.integers(3))
        seen, _, ended, is_cut, _ = env.step(choice)
        if ended or is_cut:
            last, (seen, _) = seen, env.reset()
            if not seen["fresh"]:
                hand_overs[last["head"], seen["head"]] += 1
                assert (seen["rays"] == last["rays"]).all() and (seen["head"] is Head.EXPLORE or seen["score"] > 0)
    assert set(hand_overs) == {(Head.EXPLORE, Head.GOAL_REACHER), (Head.GOAL_REACHER, Head.EXPLORE)}


def test_exploring_pays_for_new_cells_only(homes):
    env = SkillEnv(homes, Head.EXPLORE)
    assert episode(env, 0, lambda *_: Choice.LEFT)[0] == 0
    assert episode(env, 0, lambda seen, _: Choice.FORWARD if seen["allowed"][Choice.FORWARD] else Choice.LEFT)[0] > 3


def test_the_frontier_towards_the_goal_beats_the_last_one(homes):
    env = FrontierEnv(homes)
    taught, last = (
        np.mean([episode(env, seed, choose)[0] for seed in range(15)])
        for choose in (lambda _, info: max(info["teacher"], 0), lambda seen, _: seen["allowed"].sum() - 1)
    )
    assert taught > last + 0.1


def test_potentials_lie_on_the_edge_of_the_explored_space(homes):
    image, potentials, where = next(partial_maps(homes, np.random.default_rng(0)))
    assert not potentials[:, ~where].any() and potentials[0].max() > 0.5 and potentials[1:].max() <= 1
    assert 0.1 < image[1][where].mean() < 0.9
