"""Value learning from videos: an inverse model labels the tours' actions, and Q-learning finds what leads to a goal."""

import copy
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from objnav.core.categories import GOALS
from objnav.core.geometry import unit
from objnav.methods.skillfusion.senses import MOVES, Choice
from objnav.methods.vlv.explore import HOP, VLV
from objnav.perception.backbone import VIEW
from objnav_models.training.layers import ViewEncoder, cells_of
from objnav_models.training.recipe import Learner, Lessons, Recipe
from objnav_models.training.settings import Settings
from objnav_models.training.tours import Tour, filmed_tours, simulated_tour
from objnav_sim.training_envs.feature_cache import HEADINGS, FeatureCache, feature_caches
from objnav_sim.training_envs.steering import at, may_step, moved
from objnav_sim.training_envs.voxel_scene import any_of

_TOURS = 12
"""The number of tours in each simulated home."""
_FOUND = 0.02
"""A frame earns 1, and ends the way, if the goal fills this share of it."""
_TARGET_PERIOD = 50  # updates between copies of the target network
_CELLS = VIEW[1] * VIEW[2]


class ValueNetwork(nn.Module):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        width, self._is_forward_value = settings.width, settings.forward_value
        self.inverse = nn.Sequential(nn.Linear(_CELLS**2, 4 * width), nn.ELU(), nn.Linear(4 * width, len(MOVES)))
        self.q = nn.Sequential(
            *(ViewEncoder(width, 4 * width, 0.2), nn.Linear(4 * width, len(GOALS) * len(MOVES))),
            *(nn.Unflatten(1, (len(GOALS), len(MOVES))), nn.Sigmoid()),
        )

    def forward(self, before: Tensor, after: Tensor, frames: Tensor) -> tuple[Tensor, Tensor]:
        return self.moves_between(before, after), self.q(frames)

    def moves_between(self, before: Tensor, after: Tensor) -> Tensor:
        """The logits of the move between two frames, from cell similarities, which show motion and hide furniture."""
        cells = torch.cat([cells_of(before), cells_of(after)], dim=1)
        a, b = functional.normalize(cells - cells.mean(dim=1, keepdim=True), dim=2).chunk(2, dim=1)
        return self.inverse(3 * (a @ b.transpose(1, 2)).flatten(1))

    def exported(self, features: Tensor) -> tuple[Tensor, ...]:
        """The best move may be a turn, so by its value a view that faces away would inherit that of its neighbour."""
        values = self.q(features)
        return (values[..., int(Choice.FORWARD)] if self._is_forward_value else values.amax(dim=2),)


def _interaction(homes: Sequence[FeatureCache], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, int]:
    """Two frames, and the random move between them. A move forward goes on until the view changes."""
    choice = Choice(int(rng.integers(len(MOVES))))
    while True:
        feature_cache = any_of(homes, rng)
        first = feature_cache.view_at(pose := feature_cache.random_pose(rng))
        while choice is not Choice.FORWARD or may_step(feature_cache.scene, pose):
            if (second := feature_cache.view_at(pose := moved(pose, choice))) != first:
                return feature_cache.features[first], feature_cache.features[second], int(choice)


def _transition(tour: Tour, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    frame = int(rng.integers(len(tour.frames) - 1))
    return tour.features[tour.frames[frame]], tour.features[tour.frames[frame + 1]], tour.shares[frame + 1] >= _FOUND


def teach(learner: Learner) -> Lessons:
    """Train the inverse model and Q together, by double Q-learning with a target network."""
    settings, rng, own = learner.settings, np.random.default_rng(learner.seed), learner.network
    homes, network = feature_caches(settings.split("train"), settings.homes), learner.shared
    if settings.videos:
        tours = filmed_tours(Path(settings.videos).expanduser())
    else:
        tours = [
            tour
            for feature_cache in homes
            for _ in range(_TOURS)
            if len((tour := simulated_tour(feature_cache, rng)).frames) > 1
        ]
    lengths = np.array([len(tour.frames) for tour in tours])

    def stacked(samples: list[tuple[object, ...]]) -> list[Tensor]:
        return [torch.from_numpy(np.array(part)).to(learner.team.device) for part in zip(*samples, strict=True)]

    while True:
        target = copy.deepcopy(own.q).eval()
        for _ in range(_TARGET_PERIOD):
            before, after, moves = stacked([_interaction(homes, rng) for _ in range(settings.batch // 8 + 1)])
            chosen = rng.choice(len(tours), settings.batch, p=lengths / lengths.sum())
            frames, following, found = stacked([_transition(tours[index], rng) for index in chosen])
            with torch.no_grad():
                labels = own.moves_between(frames, following).argmax(dim=1)[:, None, None]
                later = target(following).take_along_dim(own.q(following).argmax(dim=2, keepdim=True), dim=2)[..., 0]
            logits, values = network(before, after, frames)
            wanted = torch.where(found, 1.0, settings.discount * later)
            inverse = functional.cross_entropy(logits, moves)
            error = functional.binary_cross_entropy(values.take_along_dim(labels, dim=2)[..., 0], wanted)
            learner.descend(inverse + error)
            yield settings.batch, {"inverse loss": [inverse.item()], "Q loss": [error.item()]}


@torch.no_grad()
def assess(network: nn.Module | None, settings: Settings) -> dict[str, list[float]]:
    homes, rng, right, gains = feature_caches(settings.split("val"), settings.homes), np.random.default_rng(0), [], []
    chance = np.random.default_rng(1)
    for _ in range(settings.trials):
        before, after, move = _interaction(homes, rng)
        frames = (torch.from_numpy(frame)[None] for frame in (before, after))
        right.append(float((network.moves_between(*frames).argmax() if network else chance.integers(3)) == move))
        features, goal, gained = _crossroads(homes, rng)
        values = network.exported(torch.from_numpy(features))[0][:, goal] if network else chance.random(len(gained))
        gains.append(gained[int(values.argmax())])
    return {"Inverse model: right action": right, "Metres gained by the hop with the highest value": gains}


def _crossroads(homes: Sequence[FeatureCache], rng: np.random.Generator) -> tuple[np.ndarray, int, list[float]]:
    """The views from one place in which a hop is free, a goal, and how much nearer to it each hop leads."""
    while True:
        feature_cache, goal = any_of(homes, rng), int(rng.integers(len(GOALS)))
        home, first = feature_cache.scene, int(rng.integers(len(feature_cache.places))) * HEADINGS
        if GOALS[goal] not in home.goal_points:
            continue
        lengths, pose = home.lengths_to(home.numbers(GOALS[goal])), feature_cache.pose_of(first)
        ends = pose.position + HOP * unit(
            np.array([feature_cache.pose_of(first + turn).yaw for turn in range(HEADINGS)])
        )
        free = np.flatnonzero(~home.frame.crosses(~home.drivable, pose.position[None], ends))
        if len(free) > 1 and HOP < at(lengths, pose) < np.inf:
            gains = at(lengths, pose) - home.frame.lookup(lengths, ends[free])
            return feature_cache.features[first + free], goal, gains.tolist()


_SETTINGS = Settings(steps=600_000, homes=24, width=32, batch=128, discount=0.9, trials=3000, forward_value=True)
RECIPE = Recipe(VLV, _SETTINGS, ValueNetwork, teach, assess)
