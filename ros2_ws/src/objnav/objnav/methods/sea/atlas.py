"""What many homes have in common: which places join, and which objects they hold (sections 3.4 and 3.5)."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import NonNegativeInt
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra
from scipy.special import entr

from objnav.core.config import LearnedConfig
from objnav.core.errors import InputError, SetupError
from objnav.core.schema import checked, read_json
from objnav.core.storage import write_text
from objnav.inference.network import load_network, load_networks, trained_file
from objnav.methods.sea.encoder import PLACES, SEA, Encoder
from objnav.methods.sea.graph import SemanticGraph

FILE = "atlas.json"
_RATE = 0.1
"""The weight of one observation in this home, as a share of the greatest count from the other homes."""
_PRIOR_HOMES = (0.1, 2.0)
"""Imagined homes in which two places were linked, and in which they were not, that smooth eq. 1."""
_THIS_ONE = 0.6
"""The chance that a link which a home has is at hand. A home has several places of one cluster."""

Counts = tuple[tuple[NonNegativeInt, ...], ...]


@checked
class Atlas:
    format: Literal[1]
    encoder: str
    """The fingerprint of the network whose place clusters these are."""
    homes: NonNegativeInt
    categories: tuple[str, ...]
    joined: Counts
    """For each two places, the number of homes in which they were linked."""
    together: Counts
    """For each two places, the number of homes in which both were found."""
    objects: Counts
    """For each place and class, the number of links between them (R in the paper)."""

    def __post_init__(self) -> None:
        for name, columns in (("joined", PLACES), ("together", PLACES), ("objects", len(self.categories))):
            if [len(row) for row in getattr(self, name)] != [columns] * PLACES:
                raise InputError(f"{name} must have {PLACES} rows of {columns} counts")

    @classmethod
    def of(cls, homes: Sequence[Sequence[SemanticGraph]], encoder: Encoder) -> "Atlas":
        """Build an atlas from the graphs of some searches in each home."""
        categories = sorted({found.category for graphs in homes for graph in graphs for found in graph.objects})
        joined, together = np.zeros((2, PLACES, PLACES), int)
        objects = np.zeros((PLACES, len(categories)), int)
        for graphs in homes:
            present = np.isin(range(PLACES), [place for graph in graphs for place in graph.places])
            together += np.outer(present, present)
            for link in set().union(*(graph.place_links() for graph in graphs)):
                joined[link] += 1
            for graph in graphs:
                for node, found in graph.object_links:
                    objects[graph.places[node], categories.index(graph.objects[found].category)] += 1
        counts = (matrix.tolist() for matrix in (joined, together, objects))
        return cls(1, encoder.fingerprint, len(homes), tuple(categories), *counts)

    def shuffled(self, seed: int) -> "Atlas":
        """The same numbers under the wrong places and classes, for an ablation."""
        rng = np.random.default_rng(seed)
        order = rng.permutation(PLACES)
        joined, together = (np.array(m)[np.ix_(order, order)].tolist() for m in (self.joined, self.together))
        return replace(self, joined=joined, together=together, objects=rng.permuted(self.objects, axis=0).tolist())

    def save(self, path: Path) -> None:
        lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in asdict(self).items())
        write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def load_encoder(config: LearnedConfig) -> Encoder:
    return Encoder(load_networks((SEA,), config)[SEA.name])


def encoder_for(atlas: Atlas, config: LearnedConfig) -> Encoder:
    """The encoder to use with an atlas. Those of earlier releases stay installed, as sea-<fingerprint>.onnx."""
    if (encoder := load_encoder(config)).fingerprint != atlas.encoder and atlas.encoder.isalnum():
        with suppress(SetupError):
            return Encoder(load_network(SEA, trained_file(f"{SEA.name}-{atlas.encoder}.onnx", SEA.name, config)))
    return encoder


def load_atlas(config: LearnedConfig) -> Atlas:
    path = Path(config.atlas).expanduser() if config.atlas else trained_file(FILE, SEA.name, config)
    if not path.is_file():
        raise InputError(f"there is no atlas at {path}")
    atlas = _read(path, path.stat().st_mtime_ns)
    if atlas.encoder != (needed := encoder_for(atlas, config).fingerprint):
        raise InputError(f"{path} is for the encoder {atlas.encoder}, not {needed}; build it again with `objnav atlas`")
    return atlas


@lru_cache(maxsize=2)
def _read(path: Path, modified: int) -> Atlas:
    return read_json(Atlas, path)


class Relations:
    """An atlas as probabilities, which one search may update."""

    def __init__(self, atlas: Atlas) -> None:
        linked, unlinked = _PRIOR_HOMES
        smoothed = np.add(atlas.joined, linked) / np.add(atlas.together, linked + unlinked)
        self.reachability = _THIS_ONE * smoothed * (1 - np.eye(PLACES))
        """The probability that a place leads to another (Gamma in eq. 1). No link is certain, and none impossible."""
        self.counts = dict(zip(atlas.categories, np.array(atlas.objects, float).T, strict=True))
        """The counts of each class, by place."""

    def places_given(self, category: str) -> np.ndarray:
        """The probability of each place, given a class (eq. 2). A class with no counts may be anywhere."""
        counts = self.counts.get(category, np.zeros(PLACES)) + 1e-9
        return counts / counts.sum()

    def likeliest_place(self, category: str) -> int:
        """The place in which a class is likeliest (eq. 3)."""
        return int(self.places_given(category).argmax())

    def most_important(self, categories: Iterable[str]) -> str | None:
        """The class that tells most about the place: its places have the least entropy."""
        known = sorted(category for category in categories if category in self.counts)
        return min(known, key=lambda category: entr(self.places_given(category)).sum(), default=None)

    def chances_to(self, target: int) -> np.ndarray:
        """For each place, the probability of its most probable path to `target` (eq. 4 and 5)."""
        with np.errstate(divide="ignore"):
            weights = csgraph_from_dense(1e-9 - np.log(self.reachability), null_value=np.inf)
        return np.exp(-dijkstra(weights, directed=False, indices=target))

    def promise(self, category: str) -> np.ndarray:
        """For each place, the chance of its best path to a place with the class, as a share of the likeliest's.

        Several clusters are of one kind of room, so eq. 3's single target place would rule out its twins.
        """
        targets = self.places_given(category) / self.places_given(category).max()
        return np.max([share * self.chances_to(place) for place, share in enumerate(targets.tolist())], axis=0)

    def note_link(self, a: int, b: int) -> None:
        self.reachability[a, b] = min(1.0, self.reachability[a, b] + _RATE)

    def note_object(self, place: int, category: str, looks: int) -> None:
        """Update a class's count at a place, where it was found in `looks` views, or missed if that is negative."""
        counts = self.counts.setdefault(category, np.ones(PLACES))
        counts[place] = max(0.0, counts[place] + looks * _RATE * counts.max())
