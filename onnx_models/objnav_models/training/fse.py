"""FSE's frontier policy (section III-D)."""

from collections import deque
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import islice, pairwise
from operator import attrgetter

import numpy as np
import torch
from scipy.special import softmax
from torch import Tensor, nn
from torch.nn import functional

from objnav.core.categories import GOALS, LANDMARKS
from objnav.exploration.goal_chance import LOOKING_COST
from objnav.methods.fse.explore import CANDIDATES, CONTEXT, FSE
from objnav.methods.map_image import CHANNELS, SIDE
from objnav_models.training.layers import SYMMETRIES, turned
from objnav_models.training.ppo import masked, play, ppo
from objnav_models.training.recipe import Learner, Lessons, Recipe
from objnav_models.training.settings import Settings
from objnav_sim.training_envs.frontier_env import FrontierEnv
from objnav_sim.training_envs.map_walk import MapWalk
from objnav_sim.training_envs.voxel_scene import VoxelScene, voxel_scenes

_LOCAL = 3
"""Layers after which the features under each frontier are read."""
_NEIGHBOURHOODS = (3, 5, 9)  # sides, in blocks of 1.2 m, of the squares round a frontier in which objects are noted
_IMITATION = 0.85  # share of the training steps that come before PPO
_KEPT = 30_000  # choices
_REUSE = 4  # times that each is learned from
_DETOUR = 0.7  # m of detour at which a frontier is e times less right


class FrontierNetwork(nn.Module):
    """Five convolutions and two dense layers. Each logit also gets the features where its own frontier lies.

    With the setting `context`, it gets the frontier's measures and the classes round it too, and not its rank.
    """

    state_size = 0

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        width, classes = settings.width, len(GOALS) + len(LANDMARKS)
        self.more_inputs = CONTEXT * settings.context
        channels = (CHANNELS + CANDIDATES + len(LANDMARKS) * settings.context, width, *[2 * width] * 4)
        self.layers = nn.ModuleList(
            nn.Sequential(nn.Conv2d(a, b, 3, stride, 1), nn.ELU())
            for (a, b), stride in zip(pairwise(channels), (2, 2, 1, 2, 2), strict=True)
        )
        self.goal = nn.Linear(len(GOALS) + 1, width)
        self.whole = nn.Sequential(nn.Linear(2 * width * (SIDE // 16) ** 2 + width, 4 * width), nn.ELU())
        self.value = nn.Linear(4 * width, 1)
        own = 3 + 3 * classes if settings.context else CANDIDATES
        self.logit = nn.Sequential(nn.Linear(7 * width + 3 + own, 4 * width), nn.ELU(), nn.Linear(4 * width, 1))
        self.relevance = nn.Linear(len(GOALS) + 1, 2 * width + own) if settings.context else None
        axis = torch.linspace(-2, 2, SIDE // 4)
        rows, columns = torch.meshgrid(axis, axis, indexing="ij")
        self.register_buffer("places", torch.stack([rows, columns, rows.hypot(columns)]).flatten(1).T)
        self.register_buffer("ranks", torch.eye(CANDIDATES))
        shown = (torch.arange(CHANNELS + CANDIDATES) < CHANNELS) | settings.frontier_map
        self.register_buffer("shown", shown[:, None, None].float(), persistent=False)

    def forward(self, observations: Mapping[str, Tensor], state: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        shape, names = observations["goal"].shape[:2], ("map", "goal", *dict(self.more_inputs))
        logits, values = self._answer(*(observations[name].flatten(0, 1) for name in names))
        return logits.unflatten(0, shape), values.unflatten(0, shape), state

    def exported(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        return self._answer(*inputs)[:1]

    def _answer(self, image: Tensor, goal: Tensor, *context: Tensor) -> tuple[Tensor, Tensor]:
        image = image * self.shown
        features = [torch.cat([image, *context[:1]], dim=1).contiguous(memory_format=torch.channels_last)]
        for layer in self.layers:
            features.append(layer(features[-1]))
        embedded = self.goal(goal)
        whole = self.whole(torch.cat([features[-1].flatten(1), embedded], dim=1))
        coarse = functional.avg_pool2d(features[0], 4)
        under = coarse[:, CHANNELS : CHANNELS + CANDIDATES].flatten(2)
        under = under / (under.sum(dim=2, keepdim=True) + 1e-6)
        local = under @ features[_LOCAL].flatten(2).transpose(1, 2)
        if self.relevance:
            objects = (16 * torch.cat([coarse[:, 2:CHANNELS], coarse[:, CHANNELS + CANDIDATES :]], dim=1)).clamp(max=1)
            around = (functional.max_pool2d(objects, side, 1, side // 2).flatten(2) for side in _NEIGHBOURHOODS)
            own = torch.cat([context[1], *(under @ near.transpose(1, 2) for near in around)], dim=2)
        else:
            own = self.ranks.expand(whole.size(0), -1, -1)
        shared = (vector[:, None].expand(-1, CANDIDATES, -1) for vector in (whole, embedded))
        logits = self.logit(torch.cat([local, under @ self.places, *shared, own], dim=2))
        if self.relevance:
            logits = logits + torch.cat([local, own], dim=2) @ self.relevance(goal)[..., None]
        return logits[..., 0], self.value(whole)[:, 0]


def teach(learner: Learner) -> Lessons:
    homes = voxel_scenes(learner.settings.split("train"), learner.settings.homes)
    if learner.settings.context:
        yield from _imitate(learner, FrontierEnv(homes))
    yield from ppo(learner, lambda: FrontierEnv(homes))


def _imitate(learner: Learner, env: FrontierEnv) -> Lessons:
    """Learn which frontiers lead to the goal, each weighted by how cheap it is to try.

    The logits then rank frontiers by chance over cost, which is the best order for a search. Choices are slow to make,
    so each is used several times, turned and mirrored.
    """
    rng, kept = np.random.default_rng(learner.seed), deque[dict[str, Tensor]](maxlen=_KEPT)
    choices, device, count = _choices(env, rng), learner.team.device, learner.settings.batch
    while learner.progress < _IMITATION:
        kept.extend(islice(choices, fresh := 1 + count // _REUSE))
        samples, turns = [kept[index] for index in rng.integers(len(kept), size=count)], int(rng.integers(SYMMETRIES))
        batch = {name: torch.stack([each[name] for each in samples]).to(device)[None] for name in samples[0]}
        for name in ("map", "context"):
            batch[name] = turned(batch[name], turns) / 255
        logits, values, _ = learner.shared(batch, torch.empty(0))
        loss = -(batch["weights"] * masked(logits, batch["allowed"]).logits).sum() / batch["weights"].sum()
        learner.descend(loss + 0.01 * values.square().mean())
        yield fresh, {"imitation loss": [loss.item()]}


def _choices(env: FrontierEnv, rng: np.random.Generator) -> Iterator[dict[str, Tensor]]:
    """Endless choices along searches that mostly take a cheap frontier, each with the weights of its right answers."""
    observation, info = env.reset(seed=int(rng.integers(2**31)))
    while True:
        allowed, efforts = observation["allowed"] > 0, np.expm1(observation["measures"][:, 0]) + LOOKING_COST
        if info["teacher"] >= 0 and allowed.sum() > 1:
            images = {name: (255 * observation[name]).astype(np.uint8) for name in ("map", "context")}
            weights = softmax(-info["detours"] / _DETOUR) / efforts
            sample = observation | images | {"weights": weights.astype(np.float32)}
            yield {name: torch.from_numpy(array) for name, array in sample.items()}
        liking = allowed * np.exp(observation["measures"][:, 1] / 2) / efforts**2
        observation, _, _, _, info = env.step(int(rng.choice(CANDIDATES, p=liking / liking.sum())))
        if "score" in info:
            observation, info = env.reset()


def assess(network: nn.Module | None, settings: Settings) -> dict[str, list[float]]:
    homes = voxel_scenes(settings.split("val"), settings.homes)
    env, seeds = FrontierEnv(homes), range(settings.trials)
    scores = [play(network, env, seed, greedy=True)[0]["spl"] for seed in seeds]
    gains = np.subtract(scores, _nearest_first(tuple(homes), settings.trials))
    return {"SPL": scores, "SPL, less that of the nearest frontier": gains.tolist()}


@cache
def _nearest_first(homes: tuple[VoxelScene, ...], trials: int) -> list[float]:
    """The SPL of always taking the nearest frontier, in the searches that `FrontierEnv` makes of the same seeds."""
    walks = (MapWalk(homes, np.random.default_rng(seed)) for seed in range(trials))
    return [walk.follow(lambda now: min(now.frontier_map.frontiers, key=attrgetter("distance"))) for walk in walks]


_SETTINGS = Settings(steps=60_000, homes=100, horizon=16, discount=0.9, imitation=0.0, trials=200, context=True)
RECIPE = Recipe(FSE, _SETTINGS, FrontierNetwork, teach, assess)
