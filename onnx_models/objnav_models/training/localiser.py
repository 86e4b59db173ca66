"""SEA's localisation probe (section 3.3): a graph network, and a transformer decoder that two images query."""

from collections.abc import Iterator
from functools import cache
from itertools import islice

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from objnav.core.config import LearnedConfig
from objnav.methods.sea.atlas import load_encoder
from objnav.methods.sea.encoder import IMAGE_SIZE
from objnav.methods.sea.localise import LOCALISER, NODE_SIZE, NODES, graph_inputs, query
from objnav_models.training.graphs import ToursOfHome
from objnav_models.training.recipe import Learner, Lessons, Recipe
from objnav_models.training.settings import Settings
from objnav_sim.training_envs.feature_cache import feature_caches
from objnav_sim.training_envs.voxel_scene import any_of

_TOURS = 4
_APART = 3.0
"""The greatest distance between the two images, in metres."""

Sample = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.float32]
"""The three inputs, the distances [2, NODES] from each image to each node, and that between the images."""


class Localiser(nn.Module):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        width = 4 * settings.width
        self.embed = nn.Linear(NODE_SIZE, width)
        self.graph = nn.ModuleList(nn.Linear(2 * width, width) for _ in range(2))
        self.decoder = nn.TransformerDecoderLayer(width, 2, 2 * width, 0.1, batch_first=True)
        self.match = nn.Sequential(nn.Linear(width + 3, width), nn.ELU(), nn.Linear(width, 1))
        self.distance = nn.Sequential(nn.Linear(width + 4, width), nn.ELU(), nn.Linear(width, 1))

    def forward(self, nodes: Tensor, links: Tensor, queries: Tensor) -> tuple[Tensor, Tensor]:
        present, neighbours = links.amax(dim=2), links / (links.sum(dim=2, keepdim=True) + 1e-6)
        absent, memory = (present + 1e-9).log(), self.embed(nodes)
        for layer in self.graph:
            memory = memory + functional.elu(layer(torch.cat([memory, neighbours @ memory], dim=2)))
        asked = self.decoder(self.embed(queries), memory, memory_key_padding_mask=absent)
        alike = queries[..., :IMAGE_SIZE] @ nodes[..., :IMAGE_SIZE].transpose(1, 2)
        held = queries[..., IMAGE_SIZE:] @ nodes[..., IMAGE_SIZE:].transpose(1, 2)
        clues = torch.stack([10 * (alike - 0.8), 5 * alike @ neighbours.transpose(1, 2), held], dim=3)
        logits = (
            self.match(torch.cat([0.1 * asked[:, :, None] * memory[:, None], clues], dim=3))[..., 0] + absent[:, None]
        )
        source, target = logits.softmax(dim=2).unbind(dim=1)
        one_hop = (source[:, None] @ neighbours)[:, 0]
        ways = [(way * target).sum(dim=1) for way in (source, one_hop, (one_hop[:, None] @ neighbours)[:, 0])]
        direct = 5 * (queries[:, 0, :IMAGE_SIZE] * queries[:, 1, :IMAGE_SIZE]).sum(dim=1)
        between = torch.cat([(asked[:, 0] - asked[:, 1]).abs(), torch.stack([*ways, direct], dim=1)], dim=1)
        return logits, functional.softplus(self.distance(between))

    def exported(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        return self(*inputs)


@cache
def _graphs(split: str, settings: Settings) -> list[tuple[ToursOfHome, dict[str, np.ndarray], np.ndarray, dict]]:
    encoder, rng, graphs = load_encoder(LearnedConfig(weights=settings.weights)), np.random.default_rng(0), []
    for feature_cache in feature_caches(settings.split(split), settings.homes):
        home = ToursOfHome(feature_cache, encoder)
        for graph, of_nodes, passed in (home.graph(rng) for _ in range(_TOURS)):
            queries = {place: query(graph, home.panoramas[place]) for place in passed}
            graphs.append((home, graph_inputs(graph), feature_cache.places[of_nodes], queries))
    return graphs


def _samples(split: str, settings: Settings, rng: np.random.Generator) -> Iterator[Sample]:
    """Yield training samples, whose images are panoramas from places that the tour has passed."""
    graphs = _graphs(split, settings)
    while True:
        home, inputs, positions, queries = any_of(graphs, rng)
        passed, places = np.array(list(queries)), home.feature_cache.places
        source = rng.choice(passed)
        target = rng.choice(passed[np.linalg.norm(places[passed] - places[source], axis=1) <= _APART])
        offsets = np.full((2, NODES), np.inf, np.float32)
        offsets[:, : len(positions)] = np.linalg.norm(places[[source, target], None] - positions, axis=2)
        apart = np.float32(np.linalg.norm(places[source] - places[target]))
        yield inputs["nodes"], inputs["links"], np.array([queries[source], queries[target]]), offsets, apart


def _batch(samples: Iterator[Sample], count: int) -> list[Tensor]:
    return [torch.from_numpy(np.array(part)) for part in zip(*islice(samples, count), strict=True)]


def teach(learner: Learner) -> Lessons:
    settings, network = learner.settings, learner.shared
    samples = _samples("train", settings, np.random.default_rng(learner.seed))
    while True:
        *inputs, offsets, apart = (part.to(learner.team.device) for part in _batch(samples, settings.batch))
        logits, distance = network(*inputs)
        node = functional.cross_entropy(logits.flatten(0, 1), offsets.flatten(0, 1).argmin(dim=1))
        error = functional.smooth_l1_loss(distance[:, 0], apart, beta=0.3)
        learner.descend(node + error)
        yield settings.batch, {"node loss": [node.item()], "distance loss": [error.item()]}


@torch.no_grad()
def assess(network: nn.Module | None, settings: Settings) -> dict[str, list[float]]:
    *inputs, offsets, apart = _batch(_samples("val", settings, np.random.default_rng(0)), settings.trials)
    torch.manual_seed(0)
    logits, distance = network(*inputs) if network else (torch.rand(offsets.shape), _APART * torch.rand(len(apart), 1))
    chosen = logits[:, 0].masked_fill(offsets[:, 0].isinf(), -torch.inf).argmax(dim=1, keepdim=True)
    errors = {
        "Node": offsets[:, 0].gather(1, chosen)[:, 0],
        "Distance between two images": (distance[:, 0] - apart).abs(),
    }
    nodes, _, queries = (tensor[..., :IMAGE_SIZE] for tensor in inputs)
    cosines = (nodes @ queries[:, 0, :, None])[..., 0].masked_fill(offsets[:, 0].isinf(), -torch.inf)
    is_right, is_right_by_cosine = (
        (choice == offsets[:, 0].argmin(dim=1)).float() for choice in (chosen[:, 0], cosines.argmax(dim=1))
    )
    nearest = {
        "Node: the nearest one": is_right.tolist(),
        "The same, less that of the greatest cosine": (is_right - is_right_by_cosine).tolist(),
    }
    return nearest | {
        f"{name}: within {m} m": (error <= m).float().tolist() for name, error in errors.items() for m in (0.5, 1)
    }


RECIPE = Recipe(LOCALISER, Settings(steps=60_000, homes=24, learning_rate=2e-3, trials=2000), Localiser, teach, assess)
