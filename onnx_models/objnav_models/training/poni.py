"""PONI's potential network: a U-Net encoder, and a decoder each for area and objects (SkillTron, section 4.1)."""

from collections import deque
from collections.abc import Sequence
from itertools import islice, pairwise

import numpy as np
import torch
from torch import Tensor, nn

from objnav.core.categories import GOALS, goal_index
from objnav.core.geometry import Array
from objnav.exploration.frontiers import Frontier
from objnav.methods.map_image import CHANNELS, SIDE, map_image
from objnav.methods.skilltron.poni import PONI, best_frontier
from objnav_models.training.layers import SYMMETRIES, turned
from objnav_models.training.recipe import Learner, Lessons, Recipe
from objnav_models.training.settings import Settings
from objnav_sim.training_envs.map_walk import MapWalk
from objnav_sim.training_envs.potentials import partial_maps
from objnav_sim.training_envs.voxel_scene import voxel_scenes

_KEPT = 4096  # recent maps that are kept, as they are slow to make
_REUSE = 4  # times that each is used, turned and mirrored


def _block(before: int, after: int, stride: int = 1) -> nn.Module:
    return nn.Sequential(nn.Conv2d(before, after, 3, stride, 1), nn.ELU())


class _Decoder(nn.Module):
    def __init__(self, widths: Sequence[int], outputs: int) -> None:
        super().__init__()
        self.blocks = nn.ModuleList(_block(deep + shallow, shallow) for deep, shallow in pairwise(widths[::-1]))
        self.last = nn.Conv2d(widths[0], outputs, 1)

    def forward(self, levels: list[Tensor]) -> Tensor:
        features = levels[-1]
        for block, skipped in zip(self.blocks, levels[-2::-1], strict=True):
            features = block(torch.cat([nn.functional.interpolate(features, scale_factor=2.0), skipped], dim=1))
        return nn.functional.interpolate(self.last(features), scale_factor=2.0, mode="bilinear")


class PotentialNetwork(nn.Module):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        widths = [settings.width * factor for factor in (1, 2, 3, 4)]
        self.encoder = nn.ModuleList(
            nn.Sequential(_block(a, b, 2), _block(b, b)) for a, b in pairwise([CHANNELS, *widths])
        )
        self.area, self.objects = _Decoder(widths, 1), _Decoder(widths, len(GOALS))

    def forward(self, image: Tensor) -> Tensor:
        levels: list[Tensor] = []
        for block in self.encoder:
            levels.append(block(levels[-1] if levels else image))
        return torch.cat([self.area(levels), self.objects(levels)], dim=1).sigmoid()

    def exported(self, image: Tensor) -> tuple[Tensor, ...]:
        return (self(image),)


def squared_errors(found: Tensor, true: Tensor, where: Tensor) -> tuple[Tensor, Tensor]:
    """The mean squared errors of the area potential and of the objects', over the frontiers alone."""
    errors = ((found - true).square() * where[:, None]).sum(dim=(0, 2, 3)) / where.sum()
    return errors[0], errors[1:].mean()


def teach(learner: Learner) -> Lessons:
    settings, rng = learner.settings, np.random.default_rng(learner.seed)
    maps, network = partial_maps(voxel_scenes(settings.split("train"), settings.homes), rng), learner.shared
    kept: deque[list[Tensor]] = deque(maxlen=_KEPT)
    while True:
        kept.extend([torch.tensor(a).half() for a in sample] for sample in islice(maps, 1 + settings.batch // _REUSE))
        samples = (kept[index] for index in rng.integers(len(kept), size=settings.batch))
        turns = int(rng.integers(SYMMETRIES))
        tensors = (torch.stack(part).to(learner.team.device).float() for part in zip(*samples, strict=True))
        image, true, where = (turned(tensor, turns) for tensor in tensors)
        area, objects = squared_errors(network(image.contiguous(memory_format=torch.channels_last)), true, where)
        learner.descend(area + 2 * objects)
        yield settings.batch, {"area error": [area.item() ** 0.5], "object error": [objects.item() ** 0.5]}


def assess(network: nn.Module | None, settings: Settings) -> dict[str, list[float]]:
    homes, rng = voxel_scenes(settings.split("val"), settings.homes), np.random.default_rng(0)

    @torch.no_grad()
    def predict(image: Array) -> Tensor:
        return (
            network(torch.tensor(image)[None]) if network else torch.tensor(rng.random((1, 1 + len(GOALS), SIDE, SIDE)))
        )

    def choose(walk: MapWalk) -> Frontier:
        frontiers = walk.frontier_map.frontiers
        if network is None:
            return frontiers[rng.integers(len(frontiers))]
        return best_frontier(
            predict(map_image(walk.frontier_map.map))[0].numpy(), frontiers, walk.pose, goal_index(walk.goal)
        )

    errors = [
        squared_errors(predict(image), torch.tensor(true)[None], torch.tensor(where)[None])
        for image, true, where in islice(partial_maps(homes, np.random.default_rng(1)), settings.trials)
    ]
    return {
        "Area potential: RMS error": [float(area.sqrt()) for area, _ in errors],
        "Object potentials: RMS error": [float(objects.sqrt()) for _, objects in errors],
        "SPL": [MapWalk(homes, np.random.default_rng(seed)).follow(choose) for seed in range(settings.trials)],
    }


RECIPE = Recipe(PONI, Settings(steps=80_000), PotentialNetwork, teach, assess)
