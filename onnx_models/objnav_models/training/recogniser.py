"""The part of PIRLNav's policy that tells where in a view each goal is. It is fitted before the rest, and frozen."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from objnav.core.categories import GOALS
from objnav.core.geometry import Array
from objnav.methods.sea.encoder import CELLS
from objnav.perception.backbone import VIEW
from objnav_models.training.layers import cells_of
from objnav_sim.training_envs.feature_cache import FeatureCache
from objnav_sim.training_envs.search_env import FILLS_A_CELL

_BATCH = 128  # views
_PASSES = 5  # over all views
_LEARNING_RATE = 3e-3
_WEIGHT_DECAY = 0.1


class Recogniser(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.cell = nn.Sequential(nn.Dropout(0.3), nn.Linear(VIEW[0], width))
        self.places = nn.Parameter(torch.zeros(CELLS, width))
        self.goals = nn.Linear(width, len(GOALS))
        self.requires_grad_(False)

    def forward(self, features: Tensor) -> Tensor:
        """Logits [N, goals, cells]."""
        return self.goals(nn.functional.gelu(self.cell(cells_of(features)) + self.places)).transpose(1, 2)

    def fit(self, homes: Sequence[FeatureCache]) -> None:
        """Learn from true labels. The random numbers are its own, so that every process gets the same weights."""
        device = self.places.device
        features = torch.from_numpy(np.concatenate([home.features for home in homes]))
        labels = torch.from_numpy(np.concatenate([_labels(home) for home in homes]))
        optimiser = torch.optim.AdamW(self.train().requires_grad_().parameters(), weight_decay=_WEIGHT_DECAY)
        updates = _PASSES * len(features) // _BATCH
        with torch.random.fork_rng():
            torch.manual_seed(0)
            for update in range(updates):
                optimiser.param_groups[0]["lr"] = _LEARNING_RATE * (1 - update / updates)
                chosen = torch.randint(len(features), (_BATCH,))
                logits = self(features[chosen].to(device))
                nn.functional.binary_cross_entropy_with_logits(logits, labels[chosen].to(device)).backward()
                optimiser.step()
                optimiser.zero_grad()
        self.requires_grad_(False)

    def logits(self, homes: Sequence[FeatureCache]) -> dict[FeatureCache, Array]:
        """The logits of all views of each home."""
        self.eval()
        return {home: self(torch.from_numpy(home.features).to(self.places.device)).cpu().numpy() for home in homes}


def _labels(home: FeatureCache) -> Array:
    labels = np.zeros((len(home.features), len(GOALS), CELLS), np.float32)
    for view, objects in home.shown.items():
        for shown in (shown for shown in objects if shown.category in GOALS):
            labels[view, GOALS.index(shown.category)] += shown.shares / FILLS_A_CELL
    return labels.clip(max=1)
