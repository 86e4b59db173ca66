"""The occupancy map in the formats of ROS: `nav_msgs/OccupancyGrid` values and map_server files."""

from pathlib import Path

import numpy as np
import yaml

from objnav.geometry import Array
from objnav.image_files import write_image
from objnav.mapping.snapshot import MapSnapshot
from objnav.storage import write_text


def occupancy_values(snapshot: MapSnapshot) -> Array:
    """int8: -1 for unknown, 0 for free and 100 for an obstacle."""
    return np.array([-1, 0, 100, 100], np.int8)[snapshot.cells]


def write_map(snapshot: MapSnapshot, path: Path) -> None:
    """Write the YAML file `path` and a PGM image beside it. An image's first row is its top, the greatest y."""
    image = path.with_suffix(".pgm")
    write_image(image, np.array([205, 254, 0, 0], np.uint8)[snapshot.cells[::-1]])
    description = {
        "image": image.name,
        "mode": "trinary",
        "resolution": snapshot.frame.resolution,
        "origin": [*snapshot.frame.origin.round(6).tolist(), 0.0],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,  # just under (255 - 205) / 255, so that unknown does not load as free
    }
    write_text(path, yaml.safe_dump(description, sort_keys=False, default_flow_style=None))
