"""A whole image as a coarse grid of features from a frozen backbone: what the learned methods see of colour."""

import logging
from functools import lru_cache

import cv2
import numpy as np

from objnav.core.config import PerceptionConfig
from objnav.core.errors import InputError, SetupError
from objnav.core.geometry import Array, Mask
from objnav.inference.manifest import obtain_model

MODEL = "dinov2-views"
VIEW = (384, 3, 4)
"""The channels, rows and columns of one view's features."""
_SPREAD = 2.0
"""Dividing by this leaves the features with a deviation of about 1."""

_log = logging.getLogger(__name__)


class Backbone:
    def __init__(self) -> None:
        from objnav.perception.segmenter import Segmenter

        self._model = Segmenter(PerceptionConfig(device="cpu", threads=1), obtain_model(MODEL))

    def features(self, rgb: Array | None) -> Array:
        if rgb is None:
            raise InputError("this method looks at colour, and the observation has no rgb")
        channels, rows, columns = VIEW
        patches = self._model.features(rgb)
        return patches.reshape(channels, rows, -1, columns, patches.shape[2] // columns).mean(axis=(2, 4)) / _SPREAD


@lru_cache(maxsize=1)
def load_backbone() -> Backbone:
    """The shared backbone, exported on first use. It runs on the CPU in int8, as when its networks were trained."""
    return Backbone()


@lru_cache(maxsize=1)
def has_backbone() -> bool:
    """Whether the backbone can be had, for a network that also works without colour."""
    try:
        load_backbone()
    except (InputError, SetupError) as error:
        _log.warning("WARNING: the learned skills run without colour: %s", error)
        return False
    return True


def cell_shares(mask: Mask) -> Array:
    """How much of each cell of the grid a mask [H, W] covers, row by row."""
    return cv2.resize(mask.astype(np.float32), VIEW[:0:-1], interpolation=cv2.INTER_AREA).ravel()
