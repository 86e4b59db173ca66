"""Where in a graph two images were taken, and how far apart (section 3.3)."""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from objnav.core.categories import goal_index
from objnav.core.config import LearnedConfig
from objnav.core.errors import InputError, SetupError
from objnav.core.geometry import Array
from objnav.inference.network import Network, Signature, load_networks
from objnav.methods.sea.atlas import load_encoder
from objnav.methods.sea.encoder import CLASSES, IMAGE_SIZE, PLACE_SIZE, Encoder, Encoding, normalised
from objnav.methods.sea.graph import Recognise, SemanticGraph, most_alike

NODES = 64  # the most image nodes in a graph
_SAME_SPOT = 1.5  # m
NODE_SIZE = IMAGE_SIZE + PLACE_SIZE + CLASSES

LOCALISER = Signature(
    "localiser",
    (("nodes", (NODES, NODE_SIZE)), ("links", (NODES, NODES)), ("queries", (2, NODE_SIZE))),
    (("logits", (2, NODES)), ("distance", (1,))),
)


class Located(NamedTuple):
    source: int
    target: int
    """`source` and `target` are the numbers of image nodes."""
    distance: float


def localise(graph: SemanticGraph, source: Encoding, target: Encoding, config: LearnedConfig) -> Located:
    network = load_networks((LOCALISER,), config)[LOCALISER.name]
    logits, distance = network.run(**graph_inputs(graph), queries=np.array([query(graph, e) for e in (source, target)]))
    first, second = logits[:, : len(graph.images)].argmax(axis=1).tolist()
    return Located(first, second, float(distance[0]))


def recogniser(encoder: Encoder, config: LearnedConfig) -> Recognise:
    """How to find a panorama's node: by the localiser, if one is wanted and was trained for this encoder."""
    if config.localiser and encoder.fingerprint == load_encoder(config).fingerprint:
        with suppress(SetupError):  # a folder of weights need not hold one
            return partial(_localised, load_networks((LOCALISER,), config)[LOCALISER.name])
    return most_alike


def _localised(network: Network, graph: SemanticGraph, panorama: Encoding) -> int | None:
    """The node that the localiser picks, if it puts the panorama at the same spot as that node's."""
    if len(graph.images) > NODES:
        return most_alike(graph, panorama)
    inputs, asked = graph_inputs(graph), query(graph, panorama)
    node = int(network.run(**inputs, queries=np.array([asked, asked]))[0][0, : len(graph.images)].argmax())
    (distance,) = network.run(**inputs, queries=np.array([asked, inputs["nodes"][node]]))[1]
    return node if distance <= _SAME_SPOT else None


def graph_inputs(graph: SemanticGraph) -> dict[str, Array]:
    """The graph as the localiser's tensors. Each node that exists is linked to itself."""
    if not 1 <= len(graph.images) <= NODES:
        raise InputError(f"the graph has {len(graph.images)} image nodes; the localiser takes 1 to {NODES}")
    nodes, links = np.zeros((NODES, NODE_SIZE), np.float32), np.zeros((NODES, NODES), np.float32)
    for node, (image, place) in enumerate(zip(graph.images, graph.places, strict=True)):
        nodes[node], links[node, node] = _row(image, graph.encoder.centres[place], graph.categories_at(node)), 1.0
    for a, b in graph.links:
        links[a, b] = links[b, a] = 1.0
    return {"nodes": nodes, "links": links}


def query(graph: SemanticGraph, panorama: Encoding) -> Array:
    centre = graph.encoder.centres[graph.encoder.place_of(panorama)]
    return _row(normalised(panorama.image), centre, [found.category for found in panorama.objects])


def _row(image: Array, place: Array, categories: list[str]) -> Array:
    present = np.isin(range(CLASSES), [goal_index(category) for category in categories])
    return np.concatenate([image, place, present], dtype=np.float32)
