"""The whole search with no map and no detector, as a Gymnasium environment: PIRLNav's task."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from objnav.core.action import Action
from objnav.core.categories import GOALS
from objnav.core.geometry import Array, Pose
from objnav.methods.pirlnav.network import ACTION_NAMES, PIRLNAV
from objnav.methods.policy.inputs import relative
from objnav.methods.policy.manifest import ACTIONS
from objnav.methods.sea.encoder import CELLS
from objnav.methods.skillfusion.senses import BODY, CHOICES, MOVES, RAYS, Senses
from objnav.perception.backbone import VIEW
from objnav_sim.training_envs.explorer import Explorer
from objnav_sim.training_envs.feature_cache import FeatureCache
from objnav_sim.training_envs.mask_noise import NO_MASK
from objnav_sim.training_envs.ray_casting import cast_rays
from objnav_sim.training_envs.steering import at, downhill, may_step
from objnav_sim.training_envs.voxel_scene import ROBOT, any_of

_MOVES = [ACTIONS[name.replace("_", " ")] for name in ACTION_NAMES]
_LENGTHS = (1.0, 14.0)  # m; the range of the shortest path from a start
_LIMIT = 300  # actions
_SUCCESS_REWARD = 2.5
_WRONG_STOP = -1.0  # reward for a stop away from the goal
_PER_CELL = 0.04  # reward for a newly visited square metre
_PER_METRE = 0.3  # reward for getting a metre nearer to a goal that was seen
_NOTICEABLE = 0.005  # share of the image from which a goal counts as seen
FILLS_A_CELL = 0.15
"""The share of a cell of the features from which an object counts as wholly there."""
_MEMORY = 12  # actions for which the teacher then goes for it


class SearchEnv(gymnasium.Env[dict[str, Any], Any]):
    """PIRLNav's task. Observations also hold `rays`, with no mask, and `body`. `info["score"]` ends with the success.

    `info["teacher"]` is the way to a goal that was lately in view. Otherwise it is -1, or an `Explorer`'s choice if the
    environment `demonstrates`.
    """

    _pose: Pose
    _lengths: Array

    def __init__(
        self,
        homes: Sequence[FeatureCache],
        *,
        demonstrates: bool = False,
        recognised: Mapping[FeatureCache, Array] | None = None,
        doubt: float = 0.0,
    ) -> None:
        """With `recognised`, each home's logits [views, goals, cells] stand in for the `features` of its views.

        `doubt` is the deviation of an error that is added to them for each object, anew in each episode. It stands for
        furniture that the recogniser has not been trained on.
        """
        self._homes, self._demonstrates, self._recognised, self._doubt = homes, demonstrates, recognised, doubt
        colour = spaces.Box(-100, 100, (len(GOALS), CELLS)) if recognised else spaces.Box(-100, 100, VIEW, np.float16)
        self.action_space = spaces.Discrete(len(_MOVES))
        inputs = {name: shape for name, shape in PIRLNAV.inputs if name != "state"} | {"rays": RAYS, "body": BODY}
        self.observation_space = spaces.Dict(
            {name: spaces.Box(-100, 100, shape) for name, shape in inputs.items()}
            | {
                "features": colour,
                "fresh": spaces.Discrete(2),
                "allowed": spaces.Box(0, 1, (len(_MOVES),), np.int8),
            }
        )

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[dict[str, Any], dict[str, Any]]:
        super().reset(seed=seed)
        while not self._place():
            pass
        self._start, self._steps, self._unseen = self._pose, 0, math.inf
        self._senses, scene = Senses(), self._feature_cache.scene
        self._errors = self._doubt * self.np_random.standard_normal(1 + len(scene.categories))
        self._errors[list(scene.numbers(self._goal))] -= self._doubt
        self._explorer = Explorer(self._feature_cache.scene) if self._demonstrates else None
        return self._observe(0)

    def step(self, action: int) -> tuple[dict[str, Any], float, bool, bool, dict[str, Any]]:
        move, left = _MOVES[action], at(self._lengths, self._pose)
        is_chasing = self._unseen <= _MEMORY
        if self._allowed[action]:
            self._pose = self._pose.moved(*move.motion(ROBOT.step, ROBOT.turn))
        self._steps += 1
        observation, info = self._observe(action)
        if move is Action.STOP:
            return (
                observation,
                _WRONG_STOP if left else _SUCCESS_REWARD,
                True,
                False,
                info | {"score": {"success": float(not left)}},
            )
        reward = _PER_CELL * self._senses.is_new
        reward += _PER_METRE * (left - at(self._lengths, self._pose)) * is_chasing
        is_cut = self._steps >= _LIMIT
        return observation, reward, False, is_cut, info | ({"score": {"success": 0.0}} if is_cut else {})

    def _place(self) -> bool:
        self._feature_cache = any_of(self._homes, self.np_random)
        home, self._goal = self._feature_cache.scene, GOALS[self.np_random.integers(len(GOALS))]
        if self._goal not in home.goal_points:
            return False
        self._pose, self._lengths = (
            self._feature_cache.random_pose(self.np_random),
            home.lengths_to(home.numbers(self._goal)),
        )
        return _LENGTHS[0] < at(self._lengths, self._pose) < _LENGTHS[1]

    def _observe(self, last: int) -> tuple[dict[str, Any], dict[str, Any]]:
        feature_cache, pose = self._feature_cache, self._pose
        view, (x, y, yaw) = feature_cache.view_at(pose), relative(pose, self._start)
        self._unseen = 0 if feature_cache.share_of(self._goal, view) > _NOTICEABLE else self._unseen + 1
        clear = {Action.FORWARD: pose, Action.BACKWARD: pose.moved(angle=math.pi)}
        self._allowed = np.array(
            [move not in clear or may_step(feature_cache.scene, clear[move]) for move in _MOVES], np.int8
        )
        ranges, is_clear = cast_rays(feature_cache.scene, pose)[0], bool(self._allowed[_MOVES.index(Action.FORWARD)])
        rays, body = self._senses.read(ranges, NO_MASK, pose, CHOICES.get(_MOVES[last]), is_clear)
        observation = {
            "rays": rays,
            "body": body,
            "features": self._colour(view),
            "gps": np.array([x, -y], np.float32),
            "compass": np.array([yaw], np.float32),
            "goal": (np.array(GOALS) == self._goal).astype(np.float32),
            "last_action": (np.arange(len(_MOVES)) == last).astype(np.float32),
            "fresh": int(self._steps == 0),
            "allowed": self._allowed.copy(),
        }
        return observation, {"teacher": self._teacher()}

    def _colour(self, view: int) -> Array:
        if self._recognised is None:
            return self._feature_cache.features[view].copy()
        logits = self._recognised[self._feature_cache][view].copy()
        for shown in self._feature_cache.shown[view]:
            logits += self._errors[shown.number] * np.minimum(shown.shares / FILLS_A_CELL, 1)
        return logits

    def _teacher(self) -> int:
        if self._unseen > _MEMORY:
            choice = self._explorer.choose(self._pose) if self._explorer else None
            return -1 if choice is None else _MOVES.index(MOVES[choice])
        if at(self._lengths, self._pose) == 0:
            return _MOVES.index(Action.STOP)
        return _MOVES.index(MOVES[downhill(self._feature_cache.scene, self._lengths, self._pose)])
