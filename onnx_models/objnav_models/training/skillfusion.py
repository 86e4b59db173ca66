"""SkillFusion's recurrent network, with a head for each skill (section 5 and figure 4)."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn

from objnav.methods.skillfusion.senses import BODY, POINT, RAYS, SCORE, SKILLFUSION, Choice, Head
from objnav.perception.backbone import VIEW
from objnav_models.training.layers import ViewEncoder, unrolled
from objnav_models.training.ppo import play, ppo
from objnav_models.training.recipe import Learner, Lessons, Recipe
from objnav_models.training.settings import Settings
from objnav_sim.training_envs.feature_cache import feature_caches
from objnav_sim.training_envs.map_walk import MapWalk
from objnav_sim.training_envs.skill_env import SkillEnv
from objnav_sim.training_envs.voxel_scene import voxel_scenes

_VALUE_SCALE = 3.0
_TASKS = {
    Head.EXPLORE: "Explore: new cells in 200 actions",
    Head.FLEE: "Flee: metres from the start",
    Head.POINT_NAV: "PointNav: success",
    Head.GOAL_REACHER: "GoalReacher: right stop or right doubt",
}


class SkillNetwork(nn.Module):
    """The recurrent network. Its shared layers do not know the task, so one state serves all heads at once."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        width, self.state_size = settings.width, 4 * settings.width
        self.rays = nn.Sequential(
            *(nn.Conv1d(RAYS[0], width, 4, 2, 1), nn.ELU(), nn.Conv1d(width, width, 4, 2, 1), nn.ELU(), nn.Flatten())
        )
        self.mixer = nn.Sequential(nn.Linear(width * RAYS[1] // 4 + BODY[0], self.state_size), nn.ELU())
        self.colour = ViewEncoder(width // 2, self.state_size) if settings.colour else None
        self.score = nn.Linear(SCORE[0], self.state_size, bias=False) if settings.scores else None
        self.more_inputs = (("features", VIEW),) * settings.colour + (("score", SCORE),) * settings.scores
        self.memory = nn.GRUCell(self.state_size, self.state_size)
        self.heads = nn.ModuleList(
            nn.Sequential(
                nn.Linear(2 * self.state_size + POINT[0], 2 * width), nn.ELU(), nn.Linear(2 * width, len(Choice) + 1)
            )
            for _ in Head
        )

    def forward(self, observations: Mapping[str, Tensor], state: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        sensed = (observations[name].flatten(0, 1) for name in ("rays", "body", *dict(self.more_inputs)))
        features = self._encode(*sensed).unflatten(0, observations["rays"].shape[:2])
        states = unrolled(self.memory, features, observations["fresh"], state)
        outputs = self._answer(features, states, observations["point"])
        chosen = outputs.take_along_dim(observations["head"][..., None, None], dim=2)[:, :, 0]
        return chosen[..., :-1], _VALUE_SCALE * chosen[..., -1], states[-1]

    def exported(self, rays: Tensor, body: Tensor, point: Tensor, state: Tensor, *more: Tensor) -> tuple[Tensor, ...]:
        features = self._encode(rays, body, *more)
        state = self.memory(features, state)
        outputs = self._answer(features, state, point)
        return outputs[..., :-1], _VALUE_SCALE * outputs[..., -1], state

    def _encode(self, rays: Tensor, body: Tensor, *more: Tensor) -> Tensor:
        mixed = self.mixer(torch.cat([self.rays(rays), body], dim=1))
        encoders = (encoder for encoder in (self.colour, self.score) if encoder)
        return sum((encoder(tensor) for encoder, tensor in zip(encoders, more, strict=True)), mixed)

    def _answer(self, features: Tensor, state: Tensor, point: Tensor) -> Tensor:
        joined = torch.cat([features, state, point], dim=-1)
        return torch.stack([head(joined) for head in self.heads], dim=-2)


def _env(split: str, settings: Settings, head: Head | None = None) -> SkillEnv:
    split, photographed = settings.split(split), min(settings.homes, settings.colour_homes) * settings.colour
    return SkillEnv(voxel_scenes(split, settings.homes), head, feature_caches(split, photographed))


def teach(learner: Learner) -> Lessons:
    return ppo(learner, lambda: _env("train", learner.settings))


def assess(network: nn.Module | None, settings: Settings) -> dict[str, list[float]]:
    envs = {head: _env("val", settings, head) for head in _TASKS}
    return {
        task: [play(network, envs[head], seed)[0][head.name.lower()] for seed in range(settings.trials)]
        for head, task in _TASKS.items()
    }


def statistics(network: nn.Module, settings: Settings) -> dict[str, float]:
    """The means and deviations by which the decider normalises the critics' values and the frontiers' costs.

    The reacher's value counts from 0, which is what there is to gain with no mask in view.
    """
    homes, values, costs, reach_values = voxel_scenes(settings.split("train"), settings.homes), [], [], []
    env, reach_env = (_env("train", settings, head) for head in (Head.EXPLORE, Head.GOAL_REACHER))
    for seed in range(settings.trials):
        values += play(network, env, seed)[1]
        reach_values += play(network, reach_env, seed)[1]
        walk = MapWalk(homes, np.random.default_rng(seed))
        while not walk.is_over:
            costs.append(walk.frontier_map.frontiers[0].cost)
            walk.go_to(walk.frontier_map.frontiers[0])
    return {"reach_deviation": float(np.std(reach_values) + 1e-6)} | {
        f"{name}_{moment}": float(figure)
        for name, series in (("value", values), ("cost", costs))
        for moment, figure in (("mean", np.mean(series)), ("deviation", np.std(series) + 1e-6))
    }


_SETTINGS = Settings(
    steps=4_500_000, homes=60, width=32, batch=128, trials=200, colour=True, colour_homes=24, scores=True
)
RECIPE = Recipe(SKILLFUSION, _SETTINGS, SkillNetwork, teach, assess, statistics)
