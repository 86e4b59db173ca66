"""FSE's task as a Gymnasium environment: each action is a long-term goal (section III-D)."""

from collections.abc import Sequence
from typing import Any

import cv2
import gymnasium
import numpy as np
from gymnasium import spaces

from objnav.core.categories import GOALS, goal_index
from objnav.methods.fse.explore import CANDIDATES, CONTEXT, FSE, candidates, context_inputs, policy_inputs
from objnav_sim.training_envs.map_walk import MapWalk, lengths_at
from objnav_sim.training_envs.voxel_scene import CELL, VoxelScene

_PER_METRE = 0.1  # reward for getting a metre nearer to the goal
_PER_AREA = 0.002  # reward for a square metre of coverage
_PER_STEP = -0.001  # reward for each action
_BLOCK = 1.0  # m; the side of the blocks in which coverage is counted


class FrontierEnv(gymnasium.Env[dict[str, Any], Any]):
    """FSE's task. One episode in seven does not name its goal, which teaches the policy to look for any other class.

    `info["teacher"]` is the frontier on the shortest way to the goal, and `info["detours"]` says by how many metres
    the way by each frontier is longer. At the end `info["score"]` holds the SPL.
    """

    def __init__(self, homes: Sequence[VoxelScene]) -> None:
        self._homes = homes
        self.action_space = spaces.Discrete(CANDIDATES)
        self.observation_space = spaces.Dict(
            {name: spaces.Box(0, 1, shape) for name, shape in FSE.inputs}
            | {name: spaces.Box(0, 10, shape) for name, shape in CONTEXT}
            | {"allowed": spaces.Box(0, 1, (CANDIDATES,), np.int8)}
        )

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[dict[str, Any], dict[str, Any]]:
        super().reset(seed=seed)
        self._walk = walk = MapWalk(self._homes, self.np_random)
        self._goal = goal_index(walk.goal if self.np_random.integers(len(GOALS) + 1) else "")
        self._areas = self._explored()
        self._visits = np.ones_like(self._areas)
        return self._observe()

    def step(self, action: int) -> tuple[dict[str, Any], float, bool, bool, dict[str, Any]]:
        walk = self._walk
        left, steps, coverage = walk.path_left, walk.steps, self._coverage()
        walk.go_to(self._candidates[min(action, len(self._candidates) - 1)])
        areas = self._explored()
        self._visits += (areas > self._areas) & (self._areas > 0)
        self._areas = areas
        progress = left - (0.0 if walk.has_found else walk.path_left)
        reward = _PER_METRE * progress + _PER_AREA * (self._coverage() - coverage) + _PER_STEP * (walk.steps - steps)
        observation, info = self._observe()
        return observation, reward, walk.is_over, False, info | ({"score": {"spl": walk.spl}} if walk.is_over else {})

    def _explored(self) -> Any:
        """The explored area in each block of the map, in square metres."""
        known, scale = (self._walk.cells > 0).astype(np.float32), CELL / _BLOCK
        return _BLOCK**2 * cv2.resize(known, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)

    def _coverage(self) -> float:
        """The coverage of eq. 4."""
        return float((self._areas / np.sqrt(self._visits)).sum())

    def _observe(self) -> tuple[dict[str, Any], dict[str, Any]]:
        walk = self._walk
        self._candidates = chosen = candidates(walk.frontier_map.frontiers)
        ways = [f.distance + lengths_at(walk.lengths, walk.home, f.target[None])[0] for f in chosen]
        allowed = (np.arange(CANDIDATES) < max(len(chosen), 1)).astype(np.int8)
        observation = policy_inputs(walk.frontier_map.map, chosen, self._goal) | {"allowed": allowed}
        shortest, detours = min(ways, default=np.inf), np.full(CANDIDATES, np.inf)
        if shortest < np.inf:
            detours[: len(ways)] = np.subtract(ways, shortest)
        info = {"teacher": int(detours.argmin()) if shortest < np.inf else -1, "detours": detours}
        return observation | context_inputs(walk.frontier_map.map, chosen), info
