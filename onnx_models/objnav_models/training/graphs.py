"""Semantic graphs of tours through the training homes, and the atlas that they add up to."""

from pathlib import Path

import numpy as np

from objnav.core.config import LearnedConfig
from objnav.methods.sea.atlas import FILE, Atlas, load_encoder
from objnav.methods.sea.encoder import Encoder, Encoding
from objnav.methods.sea.graph import SemanticGraph
from objnav.methods.sea.localise import NODES
from objnav.methods.sea.picture import draw_atlas
from objnav_models.training.settings import Settings
from objnav_sim.training_envs.explorer import tour
from objnav_sim.training_envs.feature_cache import HEADINGS, FeatureCache, feature_caches

_TOURS = 10
"""The number of tours in each home, as in the paper."""


class ToursOfHome:
    def __init__(self, feature_cache: FeatureCache, encoder: Encoder) -> None:
        self.feature_cache, self._encoder = feature_cache, encoder
        views = [
            encoder.encode(features, feature_cache.outlines(view))
            for view, features in enumerate(feature_cache.features)
        ]
        self.panoramas = [Encoding.joined(views[first : first + HEADINGS]) for first in range(0, len(views), HEADINGS)]

    def graph(self, rng: np.random.Generator) -> tuple[SemanticGraph, list[int], list[int]]:
        """The graph of one tour with a panorama at each place, each node's place, and all the places passed."""
        graph, of_nodes, passed = SemanticGraph(self._encoder), {}, list[int]()
        for pose in tour(self.feature_cache.scene, self.feature_cache.random_pose(rng)):
            if [place := self.feature_cache.view_at(pose) // HEADINGS] != passed[-1:] and len(graph.images) < NODES:
                last = graph.current
                if (node := graph.add(self.panoramas[place])) != last:
                    of_nodes[node] = place
                passed.append(place)
        return graph, list(of_nodes.values()), passed


def write_atlas(folder: Path, settings: Settings) -> None:
    encoder, rng = load_encoder(LearnedConfig(weights=str(folder))), np.random.default_rng(settings.seed)
    homes = (
        ToursOfHome(feature_cache, encoder) for feature_cache in feature_caches(settings.split("train"), settings.homes)
    )
    atlas = Atlas.of([[home.graph(rng)[0] for _ in range(_TOURS)] for home in homes], encoder)
    atlas.save(folder / FILE)
    draw_atlas(atlas, folder / "atlas.png")
