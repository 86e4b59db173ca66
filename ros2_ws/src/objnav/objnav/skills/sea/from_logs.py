"""The semantic graph of a recording, which need not hold whole panoramas."""

import math
from pathlib import Path

from objnav.config import Config
from objnav.geometry import Pose
from objnav.perception.backbone import load_backbone
from objnav.perception.stage import Perception
from objnav.recording.bag import Bag
from objnav.recording.recording import observations
from objnav.recording.topics import find_topics
from objnav.skills.sea.encoder import Encoder, Encoding, outlines
from objnav.skills.sea.graph import SemanticGraph

_ONE_SPOT = 1.5


def graph_of(path: Path, encoder: Encoder, config: Config) -> SemanticGraph:
    """The views from within a short way of each other count as one panorama. Each step or turn gives a view."""
    bag, graph, perception = Bag(path), SemanticGraph(encoder), Perception(config)
    views: list[Encoding] = []
    spot = looked = Pose(math.inf, math.inf, 0.0)
    for frame in observations(bag, find_topics(bag, config, None, None, None), config.sensors):
        observation = frame.value
        if observation.rgb is None or config.robot.actions_between(looked, observation.base) < 0.8:
            continue
        if (looked := observation.base).distance_to(spot) > _ONE_SPOT:
            if views:
                graph.add(Encoding.joined(views))
            views, spot = [], looked
        features = load_backbone().features(observation.rgb)
        views.append(encoder.encode(features, outlines(perception.detect(observation))))
    graph.add(Encoding.joined(views))
    return graph
