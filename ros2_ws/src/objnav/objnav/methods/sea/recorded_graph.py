"""The semantic graph of a recording, which need not hold whole panoramas."""

import math
from collections.abc import Iterable

from objnav.core.config import Config
from objnav.core.geometry import Pose
from objnav.core.observation import Observation
from objnav.methods.sea.encoder import Encoder, Encoding, nearby, outlines
from objnav.methods.sea.graph import SemanticGraph
from objnav.perception.backbone import load_backbone
from objnav.perception.detector import Detector

_ONE_SPOT = 1.5  # m within which views belong to one panorama


def recorded_graph(observations: Iterable[Observation], encoder: Encoder, config: Config) -> SemanticGraph:
    """Build the graph. Each step or turn gives a view, and views from about one spot count as one panorama."""
    graph, detector = SemanticGraph(encoder), Detector(config)
    views: list[Encoding] = []
    spot = last_view = Pose(math.inf, math.inf, 0.0)
    for observation in observations:
        if observation.rgb is None or config.robot.actions_between(last_view, observation.base) < 0.8:
            continue
        if (last_view := observation.base).distance_to(spot) > _ONE_SPOT:
            if views:
                graph.add(Encoding.joined(views))
            views, spot = [], last_view
        features = load_backbone().features(observation.rgb)
        views.append(encoder.encode(features, outlines(nearby(detector.detect(observation), observation.depth))))
    graph.add(Encoding.joined(views))
    return graph
