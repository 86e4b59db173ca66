"""PIRLNav's policy: behaviour cloning on an explorer's demonstrations, and then PPO."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from objnav.core.geometry import Array
from objnav.methods.pirlnav.network import PIRLNAV
from objnav.perception.backbone import VIEW
from objnav_models.training.pirlnav_networks import PolicyNetwork, RangingPolicyNetwork
from objnav_models.training.ppo import masked, play, ppo
from objnav_models.training.recipe import Learner, Lessons, Recipe
from objnav_models.training.settings import Settings
from objnav_sim.training_envs.feature_cache import feature_caches
from objnav_sim.training_envs.search_env import SearchEnv

_CLONING = 0.2
"""The share of the training steps that is spent on behaviour cloning."""
_POOL = 2000  # demonstrations that are kept
_WINDOW = 48  # actions in each part that is learned from
_INFLECTION = 3.0
"""The weight of an action that differs from the one before. Repeating the last is otherwise nearly always right."""
_DOUBT = 0.8  # logits; about how much worse the recogniser is on furniture that it has not seen

Demonstration = list[tuple[dict[str, Any], int]]


def _build(settings: Settings) -> nn.Module:
    return (RangingPolicyNetwork if settings.ranges else PolicyNetwork)(settings)


def _environments(network: nn.Module | None, split: str, settings: Settings) -> Callable[..., SearchEnv]:
    homes = feature_caches(settings.split(split), settings.homes)
    recognised = network.recogniser.logits(homes) if isinstance(network, RangingPolicyNetwork) else None
    return partial(SearchEnv, homes, recognised=recognised, doubt=_DOUBT * (split == "train"))


def teach(learner: Learner) -> Lessons:
    settings = learner.settings
    if settings.ranges and not learner.steps:
        learner.network.recogniser.fit(feature_caches(settings.split("train"), settings.homes))
    make_env = _environments(learner.network, "train", settings)
    yield from _clone(learner, make_env(demonstrates=True))
    yield from ppo(learner, make_env)


def _clone(learner: Learner, env: SearchEnv) -> Lessons:
    """Clone behaviour. Each update adds a demonstration, and learns from the ends and random parts of earlier ones."""
    rng, pool, count = np.random.default_rng(learner.seed), deque[Demonstration](maxlen=_POOL), learner.settings.batch
    views: dict[int, Array] = {}
    while learner.progress < _CLONING:
        while len(demonstration := _demonstrate(env, int(rng.integers(2**31)), views)) < 2:
            pass
        pool.append(demonstration)
        observations, actions = _batch([_part(pool[i], rng) for i in rng.integers(len(pool), size=count // 2 + 1)])
        observations = {name: tensor.to(learner.team.device) for name, tensor in observations.items()}
        actions = actions.to(learner.team.device)
        state = torch.zeros(actions.shape[1], learner.network.state_size, device=learner.team.device)
        logits, values, _ = learner.shared(observations, state)
        weights = (actions >= 0) * torch.where(actions == observations["last_action"].argmax(dim=-1), 1.0, _INFLECTION)
        likeness = masked(logits, observations["allowed"]).log_prob(actions.clamp(min=0)).clamp(min=-20)
        loss = -(weights * likeness).sum() / weights.sum()
        learner.descend(loss + 0.01 * values.square().mean())
        yield int((actions >= 0).sum()), {"cloning loss": [loss.item()]}


def _demonstrate(env: SearchEnv, seed: int, views: dict[int, Array]) -> Demonstration:
    """Record one demonstration. Views recur, so `views` keeps the features of each once."""
    (observation, info), steps = env.reset(seed=seed), []
    while "score" not in info and info["teacher"] >= 0:
        if (features := observation["features"]).shape == VIEW:
            observation["features"] = views.setdefault(hash(features.tobytes()), features)
        steps.append((observation, info["teacher"]))
        observation, _, _, _, info = env.step(info["teacher"])
    return steps


def _part(demonstration: Demonstration, rng: np.random.Generator) -> Demonstration:
    end = min(len(demonstration), int(rng.integers(_WINDOW, len(demonstration) + 2 * _WINDOW)))
    return demonstration[max(0, end - _WINDOW) : end]


def _batch(parts: Sequence[Demonstration]) -> tuple[dict[str, Tensor], Tensor]:
    """Stack parts into tensors [T, N, ...]. A short part is padded with the action -1."""
    length = max(map(len, parts))
    rows = [[part[t] if t < len(part) else (part[-1][0], -1) for part in parts] for t in range(length)]
    observations = {name: np.array([[seen[name] for seen, _ in row] for row in rows]) for name in rows[0][0][0]}
    actions = torch.tensor([[action for _, action in row] for row in rows])
    return {name: torch.from_numpy(array) for name, array in observations.items()}, actions


def assess(network: nn.Module | None, settings: Settings) -> dict[str, list[float]]:
    env = _environments(network, "val", settings)()
    return {"Success": [play(network, env, seed)[0]["success"] for seed in range(settings.trials)]}


_SETTINGS = Settings(steps=6_000_000, homes=24, batch=96, horizon=40, discount=0.98, imitation=0.5, ranges=True)
RECIPE = Recipe(PIRLNAV, _SETTINGS, _build, teach, assess)
