"""SegmATRon: a fusion module whose learned loss adapts the segmenter to a few frames (SkillTron, eq. 1)."""

from functools import partial

import numpy as np
import onnx
import torch
from onnx.numpy_helper import to_array
from torch import Tensor, nn
from torch.nn import functional

from objnav.core.config import LearnedConfig
from objnav.core.errors import InputError
from objnav.inference.network import trained_file
from objnav.perception.heads import FEATURES, FRAMES, LOGITS, PLAIN_HEAD, SEGMATRON
from objnav_models.training.head import SegmentationHead, assess, enlarged, overlaps, teach
from objnav_models.training.recipe import Recipe
from objnav_models.training.settings import Settings

_EXTRAS = (1, 2, 4)
_POOL = 2  # side of the block of patches in one token
_HEADS = 2
_LAYERS = 2
_TOKENS = FEATURES[1] * FEATURES[2] // _POOL**2
_STEP = 0.5
"""The step size of the adaptation (alpha in eq. 1)."""
_SPATIAL_STEP = 4.0
_PATCHES = FEATURES[1] * FEATURES[2]
_PRIOR_VOTES = 2.0  # patches; a class with fewer votes gets a shorter step


class _Layer(nn.Module):
    """A transformer layer. torch's own takes a fused path in inference that does not export."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.projections = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, 3 * width))
        self.merge = nn.Linear(width, width)
        self.mlp = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, 2 * width), nn.GELU(), nn.Linear(2 * width, width)
        )

    def forward(self, tokens: Tensor, present: Tensor) -> Tensor:
        parts = self.projections(tokens).reshape(*tokens.shape[:2], 3, _HEADS, -1).permute(2, 0, 3, 1, 4)
        heard = functional.scaled_dot_product_attention(*parts.unbind(), 1e4 * (present[:, None, None] - 1))
        tokens = tokens + self.merge(heard.transpose(1, 2).flatten(2))
        return tokens + self.mlp(tokens)


class _SpatialLayer(nn.Module):
    """A 3 x 3 convolution beside the head, on its own projection of the features. Only the inner step gives it weights.

    The learned loss is linear in its output, so the step adds up the patches' neighbourhoods, each with its vote for
    each class. A patch of the first frame thus gains a class by looking like those that other frames are sure of.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.project, self.trust = nn.Conv2d(FEATURES[0], width, 1), nn.Linear(width, LOGITS[0])
        self.log_steps = nn.Parameter(torch.zeros(2))
        """The logarithms of the factors on the step sizes of the head's last layer and of this one."""
        self.taps = nn.Parameter(torch.tensor([0.1] * 4 + [1.0] + [0.1] * 4))
        self.offsets = nn.Parameter(torch.zeros(LOGITS[0], 1))
        nn.init.zeros_(self.trust.weight)

    def forward(self, features: Tensor, logits: Tensor, fused: Tensor, present: Tensor) -> Tensor:
        """Logits [N, classes, patches] of the first frame. `logits` are the head's, for all frames in a row."""
        count, frames = present.shape
        patches = functional.normalize(self.project(features.flatten(0, 1)), dim=1)
        around = functional.unfold(patches, 3, padding=1).reshape(count, frames, -1, 9, _PATCHES) * self.taps[:, None]
        trust = self.trust(fused).transpose(1, 2).reshape(count, -1, frames, *(side // _POOL for side in FEATURES[1:]))
        trust = functional.interpolate(trust.transpose(1, 2).flatten(0, 1), scale_factor=float(_POOL))
        votes = (2 * logits.softmax(dim=1) ** 2 * trust.sigmoid()).reshape(count, frames, -1, _PATCHES)
        votes = votes * present[..., None, None]
        totals = votes.sum(dim=(1, 3))[..., None] + _PRIOR_VOTES
        weights = (votes @ around.flatten(2, 3).transpose(2, 3)).sum(dim=1) / totals
        is_voted = 1 - _PRIOR_VOTES / totals
        step = _SPATIAL_STEP * self.log_steps[1].exp()
        return step * (weights @ around[:, 0].flatten(1, 2) + self.offsets * is_voted)


class Segmatron(nn.Module):
    """A head that adapts by a learned loss: a cross-entropy over all frames, with targets from the fusion module.

    Its gradient has a closed form, so the inner step is part of the ONNX graph and the robot needs no torch.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        width = settings.width
        self.head = SegmentationHead(settings)
        self.embed = nn.Linear(width + LOGITS[0], width)
        self.places = nn.Parameter(0.1 * torch.randn(FRAMES, 1, width))
        self.patches = nn.Parameter(0.1 * torch.randn(_TOKENS, width))
        self.layers = nn.ModuleList(_Layer(width) for _ in range(_LAYERS))
        self.norm, self.verdict = nn.LayerNorm(width), nn.Linear(width, LOGITS[0])
        # The step starts out tiny. A large random one does harm, and training would then shut the fusion off for good.
        nn.init.normal_(self.verdict.weight, std=1e-3)
        nn.init.zeros_(self.verdict.bias)
        self.spatial = _SpatialLayer(width) if settings.spatial else None

    def forward(self, features: Tensor, present: Tensor) -> Tensor:
        hidden = self.head.body(features.flatten(0, 1)).reshape(*present.shape, -1, *FEATURES[1:])
        tokens = functional.avg_pool2d(hidden.flatten(0, 1), _POOL).flatten(2).transpose(1, 2)
        tokens = tokens.reshape(present.size(0), -1, tokens.size(2))
        weight, bias = self.head.last.weight.flatten(1), self.head.last.bias
        logits = functional.linear(tokens, weight, bias)
        fused, counted = self._fused(tokens, logits, present)
        by_weight, by_bias = loss_gradients(tokens, logits, *self._targets(fused, logits, counted))
        step = _STEP * self.spatial.log_steps[0].exp() if self.spatial else _STEP
        adapted = (weight - step * by_weight) @ hidden[:, 0].flatten(2) + (bias - step * by_bias)[..., None]
        if self.spatial:
            adapted = adapted + self.spatial(features, self.head.last(hidden.flatten(0, 1)), fused, present)
        return enlarged(adapted.reshape(-1, LOGITS[0], *FEATURES[1:]))

    def exported(self, features: Tensor, present: Tensor) -> tuple[Tensor, ...]:
        return (self(features, (present > 0.5).float()),)

    def _fused(self, tokens: Tensor, logits: Tensor, present: Tensor) -> tuple[Tensor, Tensor]:
        places = (self.places + self.patches)[: present.size(1)].flatten(0, 1)
        counted = present[..., None].expand(-1, -1, _TOKENS).flatten(1)
        fused = self.embed(torch.cat([tokens, logits.softmax(dim=-1)], dim=-1)) + places
        for layer in self.layers:
            fused = layer(fused, counted)
        return self.norm(fused), counted

    def _targets(self, fused: Tensor, logits: Tensor, counted: Tensor) -> tuple[Tensor, Tensor]:
        """For each token of each frame, a target over the classes and its share of the loss."""
        return (logits + self.verdict(fused)).softmax(dim=-1), counted / counted.sum(dim=1, keepdim=True)


def loss_gradients(tokens: Tensor, logits: Tensor, targets: Tensor, weights: Tensor) -> tuple[Tensor, Tensor]:
    """The gradients of the weighted cross-entropy of `logits` and `targets`, by the last layer's weight and bias."""
    errors = weights[..., None] * (logits.softmax(dim=-1) - targets)
    return errors.transpose(1, 2) @ tokens, errors.sum(dim=1)


def _build(settings: Settings) -> nn.Module:
    network = Segmatron(settings)
    if settings.spatial:
        network.head.load_state_dict(_trained_head(settings).state_dict())
    return network


def _trained_head(settings: Settings) -> SegmentationHead:
    path = trained_file(f"{PLAIN_HEAD.name}.onnx", PLAIN_HEAD.name, LearnedConfig(weights=settings.weights))
    stored = {tensor.name.removeprefix("network."): tensor for tensor in onnx.load(path).graph.initializer}
    head = SegmentationHead(settings).eval()
    try:
        head.load_state_dict({name: torch.tensor(to_array(stored[name])) for name in head.state_dict()})
    except (KeyError, RuntimeError):
        raise InputError(f"{path} is no head of width {settings.width}; set width, weights, or spatial=false") from None
    return head


def _assess(network: nn.Module | None, settings: Settings) -> dict[str, list[float]]:
    results = assess(network, settings, _EXTRAS)
    if settings.spatial:
        plain = overlaps(_trained_head(settings), settings, 0)
        results |= {f"{name}, less the head's": np.subtract(each, plain).tolist() for name, each in results.items()}
    return results


_SETTINGS = Settings(steps=16_000, homes=44, width=64, batch=16, trials=900, learning_rate=5e-4, spatial=True)
RECIPE = Recipe(SEGMATRON, _SETTINGS, _build, partial(teach, extras=_EXTRAS), _assess)
