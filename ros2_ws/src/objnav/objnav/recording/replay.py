"""Maps a series of observations, and writes the result."""

import json
import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from objnav.core.config import Config
from objnav.core.geometry import Array
from objnav.core.image_files import write_image
from objnav.core.observation import Observation
from objnav.core.stamped import Stamped
from objnav.core.storage import write_text
from objnav.drawing.map_picture import draw_map
from objnav.exploration.frontiers import FrontierMap
from objnav.mapping.map_server import write_map
from objnav.mapping.snapshot import MapSnapshot
from objnav.memory.known_objects import embed_waiting
from objnav.memory.map_keeper import MapKeeper
from objnav.methods import load_method
from objnav.perception.detector import Detector
from objnav.pipeline.pipeline import Pipeline


def replay(
    frames: Iterable[Stamped[Observation]],
    config: Config,
    interval: float | None = None,
    keeper: MapKeeper | None = None,
) -> tuple[MapSnapshot, list[Array]]:
    """The map, and the robot's trail. Keyframes are chosen as on a robot, and at least once in `interval` seconds.

    Give a `keeper` to have the whole map in it afterwards.
    """
    pipeline = Pipeline(config, load_method(config.search.method), Detector(config), moving_interval=interval)
    pipeline.mapping.keeper = keeper or pipeline.mapping.keeper
    trail = []
    for frame in frames:
        pipeline.add_frame(frame)
        trail.append(pipeline.mapping.mapper.last_pose.position)
    if error := pipeline.mapping.mapper.ground.mount_error:
        logging.getLogger(__name__).warning("%s", error)
    embed_waiting(pipeline.mapping.mapper)
    return pipeline.mapping.snapshot(), trail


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
    write_image(folder / "map.png", draw_map(FrontierMap(snapshot, ()), 1000, trail))
    write_text(folder / "objects.json", json.dumps(objects, indent=1) + "\n")
    return objects
