"""A per-pixel segmenter on a frozen backbone, and SkillTron's segmentation loss (eq. 2)."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from objnav.perception.heads import FEATURES, FRAMES, LOGITS, PLAIN_HEAD
from objnav_models.training.features import labelled_clips
from objnav_models.training.recipe import Learner, Lessons, Recipe
from objnav_models.training.settings import Settings

_CLASS_WEIGHT = 2.0
_MASK_WEIGHT = 5.0
_DICE_WEIGHT = 1.0
_LEAST_PIXELS = 4
_WORST_FIRST = 0.3  # share of the sequences that are made to begin with their clip's first frame


class SegmentationHead(nn.Module):
    """A small convolutional head.

    Dropout keeps it from memorising the few models of each goal in the training homes.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        width = settings.width
        self.body = nn.Sequential(
            *(nn.Dropout2d(0.3), nn.Conv2d(FEATURES[0], width, 1), nn.GELU()),
            *(nn.Dropout2d(0.1), nn.Conv2d(width, width, 3, padding=1), nn.GELU()),
        )
        self.last = nn.Conv2d(width, LOGITS[0], 1)

    def forward(self, features: Tensor, present: Tensor) -> Tensor:
        """Logits of the first of the frames [N, FRAMES, ...]."""
        return self.exported(features[:, 0])[0]

    def exported(self, features: Tensor) -> tuple[Tensor, ...]:
        return (enlarged(self.last(self.body(features))),)


def enlarged(logits: Tensor) -> Tensor:
    return functional.interpolate(logits, size=LOGITS[1:], mode="bilinear")


def segmentation_loss(logits: Tensor, labels: Tensor) -> Tensor:
    """Eq. 2: cross-entropy for the class, and binary cross-entropy and dice for each class's mask."""
    chances, masks = logits.softmax(dim=1), functional.one_hot(labels, LOGITS[0]).movedim(-1, 1).float()
    shared, both = (chances * masks).sum(dim=(0, 2, 3)), (chances + masks).sum(dim=(0, 2, 3))
    return (
        _CLASS_WEIGHT * functional.cross_entropy(logits, labels)
        + _MASK_WEIGHT * functional.binary_cross_entropy(chances, masks)
        + _DICE_WEIGHT * (1 - (2 * shared + 1) / (both + 1)).mean()
    )


def _sample(clip: tuple[Tensor, Tensor], first: int, extra: int) -> tuple[Tensor, Tensor]:
    """The features of one frame and of the `extra` that are nearest to it in time, and that frame's labels.

    They lie on either side of it, so one network serves both buffers.
    """
    order = sorted(range(FRAMES), key=lambda frame: abs(frame - first))[: 1 + extra]
    return clip[0][order], clip[1][first]


def teach(learner: Learner, extras: Sequence[int] = (0,)) -> Lessons:
    settings, rng = learner.settings, np.random.default_rng(learner.seed)
    clips, network = labelled_clips(settings.split("train"), settings.homes), learner.shared
    while True:
        extra = int(rng.choice(extras))
        firsts = rng.integers(FRAMES, size=settings.batch) * (rng.random(settings.batch) > _WORST_FIRST * bool(extra))
        chosen = zip(rng.integers(len(clips), size=settings.batch), firsts.tolist(), strict=True)
        samples = (_sample(clips[index], first, extra) for index, first in chosen)
        features, labels = (torch.stack(part).to(learner.team.device) for part in zip(*samples, strict=True))
        logits = network(features.float(), torch.ones(features.shape[:2], device=features.device))
        learner.descend(loss := segmentation_loss(logits, labels.long()))
        yield settings.batch, {"loss": [loss.item()]}


def assess(network: nn.Module | None, settings: Settings, extras: Sequence[int] = (0,)) -> dict[str, list[float]]:
    return {"IoU" + f", {extra} more frames" * bool(extra): overlaps(network, settings, extra) for extra in extras}


@torch.no_grad()
def overlaps(network: nn.Module | None, settings: Settings, extra: int) -> list[float]:
    """The IoU of the six goals together in each frame of `val` that shows one. It counts false pixels too.

    The frames are the same for any network and any number of `extra` ones, so results pair up.
    """
    clips, rng, results = labelled_clips(settings.split("val"), settings.homes), np.random.default_rng(0), []
    frames = [
        (clip, first) for clip in clips for first in range(FRAMES) if clip[1][first].count_nonzero() >= _LEAST_PIXELS
    ]
    for clip, first in frames[:: math.ceil(len(frames) / settings.trials)]:
        features, labels = _sample(clip, first, extra)
        logits = (
            network(features[None].float(), torch.ones(1, 1 + extra))[0]
            if network
            else torch.tensor(rng.random(LOGITS))
        )
        found = logits.argmax(dim=0)
        results.append(int(((found == labels) & (labels > 0)).sum()) / int(((found > 0) | (labels > 0)).sum()))
    return results


RECIPE = Recipe(PLAIN_HEAD, Settings(steps=40_000, homes=44, width=64, trials=900), SegmentationHead, teach, assess)
