"""Tours of homes with no actions on record: simulated ones, and videos."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import cv2
import numpy as np

from objnav.core.categories import GOALS
from objnav.core.config import PerceptionConfig
from objnav.core.errors import InputError
from objnav.core.geometry import Array
from objnav.core.storage import atomic, cache_dir
from objnav.inference.manifest import obtain_model
from objnav.perception.backbone import load_backbone
from objnav.perception.segmenter import Segmenter
from objnav_sim.training_envs.explorer import tour
from objnav_sim.training_envs.feature_cache import FeatureCache

_SUFFIXES = (".mp4", ".mov", ".mkv", ".avi", ".webm", ".m4v")
_FRAME_PERIOD = 0.6
"""Seconds in which a person with a camera goes about half a metre."""
_FORMAT = 2


@dataclass(frozen=True, eq=False)
class Tour:
    features: Array
    frames: Array
    """The row of `features` for each frame."""
    shares: Array
    """[frames, goals] the share of the image that each goal fills."""


def simulated_tour(cache: FeatureCache, rng: np.random.Generator) -> Tour:
    views = [view for view, _ in groupby(map(cache.view_at, tour(cache.scene, cache.random_pose(rng))))]
    return Tour(cache.features, np.array(views), np.array([[cache.share_of(g, view) for g in GOALS] for view in views]))


def filmed_tours(folder: Path) -> list[Tour]:
    """The tours in a folder of videos, in which the default detector finds the goals. Results are cached."""
    paths = sorted(path for path in folder.rglob("*") if path.suffix.lower() in _SUFFIXES and path.name[0] != ".")
    if not paths:
        raise InputError(f"there is no video in {folder}; their names must end in {', '.join(_SUFFIXES)}")
    return [_filmed(path) for path in paths]


def _filmed(path: Path) -> Tour:
    key = hashlib.sha256(f"{path.resolve()} {path.stat().st_size} {path.stat().st_mtime_ns}".encode()).hexdigest()
    kept = cache_dir() / f"videos-{_FORMAT}" / f"{key[:16]}.npz"
    if not kept.is_file():
        config, features, shares = PerceptionConfig(), [], []
        detector = Segmenter(config, obtain_model(config.model))
        for rgb in _frames(path):
            features.append(load_backbone().features(rgb).astype(np.float16))
            areas = [(d.category, (d.box[2] - d.box[0]) * (d.box[3] - d.box[1])) for d in detector.detect(rgb)]
            shares.append([sum(area for name, area in areas if name == goal) / rgb[..., 0].size for goal in GOALS])
        if len(features) < 2:
            raise InputError(f"{path} has no two frames {_FRAME_PERIOD} s apart; is it a video, and whole?")
        with atomic(kept) as scratch:
            np.savez(scratch, features=features, shares=shares)
    with np.load(kept) as stored:
        return Tour(stored["features"], np.arange(len(stored["shares"])), stored["shares"])


def _frames(path: Path) -> Iterator[Array]:
    video, due = cv2.VideoCapture(str(path)), 0.0
    while video.grab():
        if (time := video.get(cv2.CAP_PROP_POS_MSEC) / 1000) >= due:
            due = time + 0.99 * _FRAME_PERIOD
            yield cv2.cvtColor(video.retrieve()[1], cv2.COLOR_BGR2RGB)
    video.release()
