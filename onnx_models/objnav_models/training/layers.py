"""Parts that several networks have."""

import torch
from torch import Tensor, nn

from objnav.perception.backbone import VIEW

SYMMETRIES = 8  # of a square


def cells_of(features: Tensor) -> Tensor:
    """A view's features [..., C, rows, columns] as [..., cells, C]."""
    return features.flatten(-2).transpose(-1, -2).contiguous().float()


def turned(maps: Tensor, symmetry: int) -> Tensor:
    """Square maps [..., side, side] under one of the `SYMMETRIES`: quarter turns, of which the last four mirror too."""
    return (maps.mT if symmetry >= SYMMETRIES // 2 else maps).rot90(symmetry, (-2, -1))


class ViewEncoder(nn.Module):
    """From the backbone's features to one vector. Each cell is narrowed first, which keeps it small."""

    def __init__(self, width: int, size: int, dropout: float = 0.0) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            *(nn.Dropout(dropout), nn.Linear(VIEW[0], width), nn.ELU(), nn.Flatten(-2)),
            *(nn.Linear(width * VIEW[1] * VIEW[2], size), nn.ELU()),
        )

    def forward(self, features: Tensor) -> Tensor:
        return self.layers(cells_of(features))


def unrolled(memory: nn.GRUCell, inputs: Tensor, fresh: Tensor, state: Tensor) -> Tensor:
    """The states [T, N, size] along sequences. Where a step is `fresh`, the state before it is forgotten."""
    states = []
    for step, kept in zip(inputs, (fresh == 0)[..., None], strict=True):
        states.append(state := memory(step, state * kept))
    return torch.stack(states)
