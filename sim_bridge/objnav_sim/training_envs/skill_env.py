"""SkillFusion's four tasks (section 5) as one Gymnasium environment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from objnav.core.geometry import Array, Pose, unit
from objnav.methods.skillfusion.range_scan import BEARINGS
from objnav.methods.skillfusion.senses import BODY, MOVES, POINT, RAYS, SCORE, Choice, Head, Senses
from objnav.perception.backbone import VIEW
from objnav_sim.training_envs.feature_cache import FeatureCache
from objnav_sim.training_envs.mask_noise import BLOB, MaskFrame, NoisyMasks
from objnav_sim.training_envs.ray_casting import cast_rays
from objnav_sim.training_envs.steering import at, downhill, may_step, moved
from objnav_sim.training_envs.voxel_scene import VoxelScene, any_of

_SHARES = {Head.EXPLORE: 0.08, Head.FLEE: 0.02, Head.POINT_NAV: 0.04, Head.GOAL_REACHER: 0.86}
"""Each task's share of the new starts. Those of exploring are long, and so have most of the steps."""
_LIMITS = {Head.EXPLORE: 200, Head.FLEE: 60, Head.POINT_NAV: 80, Head.GOAL_REACHER: 60}  # actions
_HAND_OVER = 0.6  # chance that a mask in mid-search begins a chase
_KEPT_TRUE_START = 0.4  # share of the chases from a new start that are kept if their mask is true
_COLOURLESS = 0.15  # share of the episodes without colour in a home that has it
_SUCCESS_REWARD = 2.5
_STEP_COST = 0.01
_NOT_SURE_COST = 0.1  # for rejecting a false mask
_WRONG_NOT_SURE_COST = 1.0  # for rejecting a true one
_POINT_RANGE = 8.0  # m; the longest drive to a point goal
_CLOSE = 1.6  # m within which a detection counts towards the teacher's stop
_CLOSE_HITS = 3  # that the teacher waits for
_MISSES = 3  # frames in a row without a false mask after which the teacher is not sure
_NO_COLOUR = np.zeros(VIEW, np.float16)


@dataclass
class _Chase:
    """The truth about what the goal reacher is after."""

    source: int
    point: Array
    lengths: Array | None
    """The drive to the goal; None if the mask is false."""
    close_hits: int = 0
    misses: int = 0


class SkillEnv(gymnasium.Env[dict[str, Any], Any]):
    """Each episode is of one task: `head` if given, or else a random one. All have the masks of a faulty detector.

    With no `head`, a mask may cut exploring short. The next episode chases it from the same pose, and the one after
    that explores on. Neither is `fresh`, so the recurrent state is kept, as it is on a robot in mid-search.
    `info["teacher"]` is the planner's choice, or -1. At the end `info["score"]` holds the task's own measure.
    """

    _pose: Pose
    _may_step: bool
    _mask: MaskFrame
    _chase: _Chase | None
    _lengths: Array
    """The drive to the point goal, or from the start of a flight."""

    def __init__(
        self, homes: Sequence[VoxelScene], head: Head | None = None, feature_caches: Sequence[FeatureCache] = ()
    ) -> None:
        """With `feature_caches`, observations hold the `features` of colour, which are zeros in any other home."""
        self._feature_caches = {feature_cache.scene: feature_cache for feature_cache in feature_caches}
        self._homes, self._photographed, self._only = homes or [*self._feature_caches], [*self._feature_caches], head
        self._next: Head | None = None
        self.action_space = spaces.Discrete(len(Choice))
        shapes = {"rays": RAYS, "body": BODY, "point": POINT, "score": SCORE}
        self.observation_space = spaces.Dict(
            {name: spaces.Box(-100, 100, shape) for name, shape in shapes.items()}
            | ({"features": spaces.Box(-100, 100, VIEW, np.float16)} if feature_caches else {})
            | {
                "head": spaces.Discrete(len(Head)),
                "fresh": spaces.Discrete(2),
                "allowed": spaces.Box(0, 1, (len(Choice),), np.int8),
            }
        )

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[dict[str, Any], dict[str, Any]]:
        super().reset(seed=seed)
        head, self._next, self._chase = self._next if seed is None else None, None, None
        if head is None:
            shares = list(_SHARES.values())
            self._head = Head(self.np_random.choice(len(Head), p=shares)) if self._only is None else self._only
            self._steps, self._earned, self._dismissed = dict.fromkeys(Head, 0), 0.0, set[int]()
            while not self._place():
                pass
        else:
            self._head, self._steps[Head.GOAL_REACHER] = head, 0
        self._follow_mask()
        return self._observe(fresh=head is None)

    def step(self, action: int) -> tuple[dict[str, Any], float, bool, bool, dict[str, Any]]:
        choice, before, head = Choice(action), self._pose, self._head
        if choice in MOVES:
            self._pose = moved(before, choice) if choice is not Choice.FORWARD or self._may_step else before
            self._sense(choice)
            self._follow_mask()
        self._steps[head] += 1
        reward, is_right = self._reward(choice, before)
        self._earned += reward * (head in (Head.EXPLORE, Head.FLEE))
        observation, info = self._observe()
        ended, is_cut = choice not in MOVES, choice in MOVES and self._steps[head] >= _LIMITS[head]
        if ended or is_cut:
            info["score"] = {head.name.lower(): self._earned if head in (Head.EXPLORE, Head.FLEE) else float(is_right)}
            if self._chase and self._steps[Head.EXPLORE]:
                self._next, self._dismissed = Head.EXPLORE, (self._dismissed | {self._chase.source}) - {BLOB}
        elif head is Head.EXPLORE and self._only is None and self._sources() and self.np_random.random() < _HAND_OVER:
            self._next, is_cut = Head.GOAL_REACHER, True
        return observation, reward, ended, is_cut, info

    def _reward(self, choice: Choice, before: Pose) -> tuple[float, bool]:
        """The reward, and whether the choice is a right end of the episode."""
        if self._head is Head.EXPLORE:
            return float(self._senses.is_new), False
        if self._head is Head.FLEE:
            return at(self._lengths, self._pose) - at(self._lengths, before), False
        lengths = self._chase.lengths if self._chase else self._lengths
        if choice is Choice.NOT_SURE:
            return (-_NOT_SURE_COST, True) if lengths is None else (-_WRONG_NOT_SURE_COST, False)
        if choice is Choice.STOP:
            is_right = at(self._home.lengths_to(self._masks.goals) if self._chase else self._lengths, self._pose) == 0
            return _SUCCESS_REWARD if is_right else -_SUCCESS_REWARD, is_right
        return (0.0 if lengths is None else at(lengths, before) - at(lengths, self._pose)) - _STEP_COST, False

    def _place(self) -> bool:
        """Choose a home, a pose and a target; false if they make no episode."""
        rng = self.np_random
        has_colour = bool(self._photographed) and rng.random() < 0.5
        self._home = home = any_of(self._photographed if has_colour else self._homes, rng)
        self._views = self._feature_caches.get(home) if rng.random() >= _COLOURLESS else None
        self._masks, self._senses = NoisyMasks(home, rng), Senses()
        self._pose = pose = (self._views or home).random_pose(rng)
        self._point = pose.position
        if self._head is Head.FLEE:
            self._lengths = home.travel(home.frame.mask(pose.position[None])).times
        elif self._head is Head.POINT_NAV:
            self._point = home.random_pose(rng).position
            self._lengths = home.travel(home.frame.disc(self._point, 0.9)).times
            if not 0 < at(self._lengths, pose) < _POINT_RANGE:
                return False
        self._sense(None)
        if self._head is not Head.GOAL_REACHER:
            return True
        sources = self._sources()
        return bool(sources) and (sources[0] not in self._masks.goals or rng.random() < _KEPT_TRUE_START)

    def _sense(self, last: Choice | None) -> None:
        ranges, objects = cast_rays(self._home, self._pose)
        self._may_step, self._mask = may_step(self._home, self._pose), self._masks.detect(ranges, objects)
        self._rays, self._body = self._senses.read(ranges, self._mask.ranges, self._pose, last, self._may_step)

    def _sources(self) -> list[int]:
        return [number for number in self._mask.sources if number not in self._dismissed]

    def _follow_mask(self) -> None:
        """Update the chase. A true goal that comes into view takes the place of a false one."""
        if self._head is not Head.GOAL_REACHER:
            return
        chase, sources, ranges, pose = self._chase, self._sources(), self._mask.ranges, self._pose
        goals = [number for number in sources if number in self._masks.goals]
        if chase is None or (goals and chase.lengths is None):
            nearest = min(goals, key=lambda goal: at(self._home.lengths_to((goal,)), pose), default=sources[0])
            lengths = self._home.lengths_to((nearest,)) if goals else None
            is_reachable = lengths is not None and at(lengths, pose) < np.inf
            self._chase = chase = _Chase(nearest, pose.position, lengths if is_reachable else None)
        if chase.source in sources or goals:
            chase.point = pose.position + ranges.min() * unit(pose.yaw + BEARINGS[ranges.argmin()])
            chase.close_hits, chase.misses = chase.close_hits + (ranges.min() < _CLOSE), 0
        else:
            chase.misses += 1

    def _observe(self, *, fresh: bool = False) -> tuple[dict[str, Any], dict[str, Any]]:
        head, pose, point = self._head, self._pose, np.zeros(POINT, np.float32)
        if head in (Head.FLEE, Head.POINT_NAV):
            point[:] = *unit(np.array(pose.bearing_to(self._point))), min(pose.distance_to(self._point) / 4, 10)
        observation = {
            "rays": self._rays.copy(),
            "body": self._body.copy(),
            "point": point,
            "score": np.array([self._mask.score], np.float32),
            "head": head,
            "fresh": int(fresh),
            "allowed": np.array([self._may_step, 1, 1, head is not Head.EXPLORE, head is Head.GOAL_REACHER], np.int8),
        }
        if self._photographed:
            views = self._views
            observation["features"] = (views.features[views.view_at(pose)] if views else _NO_COLOUR).copy()
        return observation, {"teacher": int(self._teacher())}

    def _teacher(self) -> int:
        if self._head in (Head.EXPLORE, Head.FLEE):
            return -1
        chase = self._chase
        if (lengths := chase.lengths if chase else self._lengths) is None:
            return Choice.NOT_SURE if chase and chase.misses >= _MISSES else -1
        if at(lengths, self._pose) > 0:
            return downhill(self._home, lengths, self._pose)
        if chase and chase.close_hits < _CLOSE_HITS:
            return Choice.LEFT if self._pose.bearing_to(chase.point) > 0 else Choice.RIGHT
        return Choice.STOP
