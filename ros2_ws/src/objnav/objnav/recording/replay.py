"""Maps a series of observations, and writes the result."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from objnav.config import Config
from objnav.drawing.map_picture import draw_map
from objnav.geometry import Array
from objnav.image_files import write_image
from objnav.mapping.frontiers import Survey
from objnav.mapping.map_server import write_map
from objnav.mapping.mapper import Mapper
from objnav.mapping.snapshot import MapSnapshot
from objnav.methods import load_method
from objnav.observation import Observation
from objnav.perception.pacer import Pacer
from objnav.perception.stage import Perception
from objnav.recording.assembler import Stamped
from objnav.storage import write_text


def replay(frames: Iterable[Stamped[Observation]], config: Config, interval: float) -> tuple[MapSnapshot, list[Array]]:
    """The map and the robot's trail. Every frame adds obstacles; the model looks once in `interval` seconds."""
    method, perception, mapper = load_method(config.search.method), Perception(config), Mapper(config)
    pacer = Pacer(config.perception.interval, interval)
    trail = []
    for frame in frames:
        observation = frame.value
        view = mapper.view(observation)
        mapper.add_depth(view)
        if observation.rgb is not None and pacer.take(observation, frame.stamp / 1e9):
            mapper.add_look(view, *perception.look(observation))
        trail.append(observation.base.position)
    return mapper.snapshot(view, method.filter), trail


def write_results(snapshot: MapSnapshot, trail: list[Array], folder: Path) -> list[dict[str, Any]]:
    """Write map.yaml, map.pgm, map.png and objects.json, and return the objects."""
    objects = [
        {
            "category": found.category,
            "x": round(found.centre[0], 3),
            "y": round(found.centre[1], 3),
            "confidence": round(found.confidence, 3),
        }
        for found in snapshot.objects
        if found.confirmed
    ]
    write_map(snapshot, folder / "map.yaml")
    write_image(folder / "map.png", draw_map(Survey(snapshot, ()), 1000, trail))
    write_text(folder / "objects.json", json.dumps(objects, indent=1) + "\n")
    return objects
