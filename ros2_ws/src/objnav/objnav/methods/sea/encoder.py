"""SEA's image, object and place encoders (section 3.2), which are the outputs of one network."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from objnav.core.categories import GOALS, goal_index
from objnav.core.geometry import Array
from objnav.inference.network import Network, Signature
from objnav.perception.backbone import VIEW, cell_shares
from objnav.perception.detection import Detection

SAME = 0.8
"""The cosine over which two images are of one spot, and two objects are one."""
NEARBY = 2.0  # m within which an object belongs to the place of a view
TEMPERATURE = 0.15  # of the softmax over place clusters
PLACES = 16  # place clusters
OBJECTS = 6  # objects encoded in one view
IMAGE_SIZE = 64  # length of an image's embedding
PLACE_SIZE = 32  # length of a place's embedding
OBJECT_SIZE = 32  # length of an object's embedding
CELLS = VIEW[1] * VIEW[2]
CLASSES = len(GOALS) + 1

SEA = Signature(
    "sea",
    (("features", VIEW), ("objects", (OBJECTS, CELLS + CLASSES))),
    (
        *(("image", (IMAGE_SIZE,)), ("place", (PLACE_SIZE,))),
        *(("looks", (OBJECTS, OBJECT_SIZE)), ("centres", (PLACES, PLACE_SIZE))),
    ),
)

Outline = tuple[str, float, Array]
"""An object's class, its score, and how much it covers of each cell of the features."""


@dataclass(frozen=True, eq=False)
class SeenObject:
    category: str
    score: float
    embedding: Array
    """The object's appearance, as a unit vector."""


@dataclass(frozen=True, eq=False)
class Encoding:
    """The embeddings of one view, or of a panorama."""

    image: Array
    place: Array
    objects: tuple[SeenObject, ...]

    @classmethod
    def joined(cls, views: Sequence["Encoding"]) -> "Encoding":
        """The encoding of a panorama. It is the mean of its views, so it does not matter which comes first."""
        image, place = np.mean([view.image for view in views], axis=0), np.mean([view.place for view in views], axis=0)
        return cls(image, place, tuple(found for view in views for found in view.objects))


def normalised(vectors: Array) -> Array:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-9)


def outlines(detections: Iterable[Detection]) -> list[Outline]:
    return [(found.category, found.score, cell_shares(found.mask)) for found in detections if found.mask is not None]


def nearby(detections: Iterable[Detection], depth: Array) -> list[Detection]:
    """The detections within `NEARBY`. What is seen through a door tells nothing of the place."""
    readings = ((found, depth[found.mask & (depth > 0)]) for found in detections if found.mask is not None)
    return [found for found, depths in readings if len(depths) and np.percentile(depths, 10) <= NEARBY]


def object_rows(objects: Iterable[Outline]) -> tuple[list[Outline], Array]:
    """The largest objects, the six goals first, and the tensor `objects` for them."""
    chosen = sorted(objects, key=lambda found: (found[0] not in GOALS, -found[2].sum()))[:OBJECTS]
    rows = np.zeros((OBJECTS, CELLS + CLASSES), np.float32)
    for row, (category, _, shares) in zip(rows, chosen, strict=False):
        row[:CELLS], row[CELLS + goal_index(category)] = shares, 1.0
    return chosen, rows


class Encoder:
    def __init__(self, network: Network) -> None:
        self._network = network

    @cached_property
    def centres(self) -> Array:
        """The centres of the place clusters."""
        return self._network.run(features=np.zeros(VIEW), objects=object_rows(())[1])[-1]

    @property
    def fingerprint(self) -> str:
        """A hash of the place clusters, as an atlas holds for only one set of them."""
        return hashlib.sha256(self.centres.astype("<f4").tobytes()).hexdigest()[:12]

    def encode(self, features: Array, objects: Iterable[Outline]) -> Encoding:
        chosen, rows = object_rows(objects)
        image, place, embeddings, _ = self._network.run(features=features, objects=rows)
        seen = (SeenObject(name, score, vector) for (name, score, _), vector in zip(chosen, embeddings, strict=False))
        return Encoding(image, place, tuple(seen))

    def place_of(self, encoding: Encoding) -> int:
        return int((self.centres @ encoding.place).argmax())

    def place_chances(self, encoding: Encoding) -> Array:
        return softmax(self.centres @ normalised(encoding.place) / TEMPERATURE)
