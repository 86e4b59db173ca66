"""The two architectures of PIRLNav's policy. The first sees colour alone; the installed one also has a range scan."""

from collections.abc import Mapping
from typing import ClassVar

import torch
from torch import Tensor, nn

from objnav.core.categories import GOALS
from objnav.methods.pirlnav.network import ACTION_NAMES
from objnav.methods.skillfusion.senses import BODY, RAYS
from objnav.perception.backbone import VIEW
from objnav_models.training.layers import cells_of, unrolled
from objnav_models.training.recogniser import Recogniser
from objnav_models.training.settings import Settings

_HEAD_START = 0.5  # added to its logits, so that a faint response is not lost
_SENSED = ("features", "gps", "compass", "goal", "last_action")


class _RecurrentPolicy(nn.Module):
    """An actor and a critic on the senses and a GRU's state. A subclass makes the layers, and encodes the senses."""

    more_inputs: ClassVar[tuple[tuple[str, tuple[int, ...]], ...]] = ()

    def forward(self, observations: Mapping[str, Tensor], state: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        inputs = (observations[name].flatten(0, 1) for name in (*_SENSED, *dict(self.more_inputs)))
        sensed = self._encode(*inputs).unflatten(0, observations["fresh"].shape)
        states = unrolled(self.memory, sensed, observations["fresh"], state)
        joined = torch.cat([sensed, states], dim=-1)
        return self.actor(joined), self.critic(joined)[..., 0], states[-1]

    def _act(self, sensed: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        state = self.memory(sensed, state)
        return self.actor(torch.cat([sensed, state], dim=-1)), state


class PolicyNetwork(_RecurrentPolicy):
    """The recurrent policy. The goal gates some of each cell's channels, so later layers can treat all goals alike."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        width, self.state_size = settings.width, 8 * settings.width
        self.cell = nn.Linear(VIEW[0], 3 * width)
        self.gate = nn.Linear(len(GOALS), 2 * width, bias=False)
        self.sought = nn.Linear(2 * width, 4)
        seen = (width + 4) * VIEW[1] * VIEW[2]
        self.mixer = nn.Sequential(nn.Linear(seen + 4 + len(GOALS) + len(ACTION_NAMES), self.state_size), nn.ELU())
        self.memory = nn.GRUCell(self.state_size, self.state_size)
        self.actor = nn.Linear(2 * self.state_size, len(ACTION_NAMES))
        self.critic = nn.Sequential(nn.Linear(2 * self.state_size, 4 * width), nn.ELU(), nn.Linear(4 * width, 1))

    def exported(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        return self._act(self._encode(*inputs[:-1]), inputs[-1])

    def _encode(self, features: Tensor, gps: Tensor, compass: Tensor, goal: Tensor, last_action: Tensor) -> Tensor:
        cells, gated = nn.functional.elu(self.cell(cells_of(features))), self.gate.out_features
        sought = self.sought(cells[..., :gated] * 3 * self.gate(goal)[..., None, :])
        seen = torch.cat([cells[..., gated:], sought], dim=-1).flatten(-2)
        return self.mixer(torch.cat([seen, gps / 5, compass.cos(), compass.sin(), goal, last_action], dim=-1))


class RangingPolicyNetwork(_RecurrentPolicy):
    """The policy with a range scan. Colour is reduced to where the goals are, which is laid over the scan's sectors.

    In training, its observations hold the recogniser's logits as their `features`.
    """

    more_inputs = (("rays", RAYS), ("body", BODY))

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        width, self.state_size = 2 * settings.width, 8 * settings.width
        self.recogniser = Recogniser(4 * settings.width)
        self.rays = nn.Sequential(
            *(nn.Conv1d(RAYS[0] + VIEW[1], width, 4, 2, 1), nn.ELU(), nn.Conv1d(width, width, 4, 2, 1), nn.ELU()),
            nn.Flatten(),
        )
        sensed = width * RAYS[1] // 4 + BODY[0] + 4 + 2 * len(GOALS) + len(ACTION_NAMES)
        self.mixer = nn.Sequential(nn.Linear(sensed, self.state_size), nn.ELU())
        self.memory = nn.GRUCell(self.state_size, self.state_size)
        self.actor, self.critic = (
            nn.Sequential(nn.Linear(2 * self.state_size, 2 * width), nn.ELU(), nn.Linear(2 * width, outputs))
            for outputs in (len(ACTION_NAMES), 1)
        )

    def exported(self, features: Tensor, *inputs: Tensor) -> tuple[Tensor, ...]:
        *own, state, rays, body = inputs
        return self._act(self._encode(self.recogniser(features), *own, rays, body), state)

    def _encode(self, *inputs: Tensor) -> Tensor:
        logits, gps, compass, goal, last_action, rays, body = inputs
        chances = (logits + _HEAD_START).sigmoid()
        # The image's columns run from left to right, and the sectors from right to left.
        sought = (goal[:, None] @ chances).reshape(-1, *VIEW[1:], 1).flip(2).expand(-1, -1, -1, RAYS[1] // VIEW[2])
        seen = self.rays(torch.cat([rays, 3 * sought.flatten(2)], dim=1))
        pose = gps / 20, compass.cos(), compass.sin()
        return self.mixer(torch.cat([seen, chances.amax(dim=2), body, *pose, goal, last_action], dim=1))
