"""The frozen backbone's features of each home's clips, worked out once and kept in the cache."""

from functools import cache
from pathlib import Path

import cv2
import numpy as np
import torch
from tqdm import tqdm

from objnav.core.config import PerceptionConfig
from objnav.core.storage import atomic, cache_dir
from objnav.perception.heads import LOGITS
from objnav.perception.segmenter import Segmenter
from objnav_models.export import export_model
from objnav_sim.evaluation.splits import HOMES
from objnav_sim.training_envs.clips import clips

_MODEL = "dinov2-head"
_FORMAT = 3


def labelled_clips(split: str, count: int) -> list[tuple[torch.Tensor, torch.Tensor]]:
    """The clips of a split's first homes: float16 features [FRAMES, *FEATURES], and labels sized as the logits."""
    names, folder = HOMES[split][:count], cache_dir() / f"features-{_FORMAT}"
    if missing := [name for name in names if not (folder / f"{name}.npz").is_file()]:
        backbone = Segmenter(PerceptionConfig(threads=torch.get_num_threads()), export_model(_MODEL))
        for name in tqdm(missing, desc="features", unit="home", mininterval=2):
            _store(name, backbone, folder / f"{name}.npz")
    return [clip for name in names for clip in _load(folder / f"{name}.npz")]


def _store(home: str, backbone: Segmenter, path: Path) -> None:
    drawn, size = list(clips(home)), LOGITS[:0:-1]
    features = [[backbone.features(rgb) for rgb, _ in clip] for clip in drawn]
    labels = [[cv2.resize(image, size, interpolation=cv2.INTER_NEAREST_EXACT) for _, image in clip] for clip in drawn]
    with atomic(path) as scratch:
        np.savez(scratch, features=np.array(features, np.float16), labels=np.array(labels))


@cache
def _load(path: Path) -> list[tuple[torch.Tensor, torch.Tensor]]:
    with np.load(path) as stored:
        return list(zip(torch.from_numpy(stored["features"]), torch.from_numpy(stored["labels"]), strict=True))
