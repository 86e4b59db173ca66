"""The occupancy map in the formats of ROS: `nav_msgs/OccupancyGrid` values and map_server files."""

from pathlib import Path, PureWindowsPath
from typing import Annotated, Literal

import numpy as np
from pydantic import AllowInfNan

from objnav.core import limits
from objnav.core.errors import InputError
from objnav.core.geometry import Array, Mask
from objnav.core.image_files import read_image, write_image
from objnav.core.schema import checked, read_yaml, setting
from objnav.core.yaml_files import write_mapping
from objnav.mapping.snapshot import MapSnapshot


@checked
class _Description:
    image: Path
    resolution: float = setting(..., "Side of a pixel, in metres.", 0.005, 1.0)
    origin: tuple[float, float, Annotated[float, AllowInfNan()]] = (0.0, 0.0, 0.0)
    """x, y and yaw. map_saver writes a yaw of nan or -nan for a map whose orientation is all zeros."""
    mode: Literal["trinary", "scale", "raw"] = "trinary"
    negate: bool = False
    occupied_thresh: float = 0.65
    free_thresh: float = 0.196


def read_free_space(path: Path) -> tuple[Mask, float]:
    """The free cells of a map_server map, with rows along y, and their size. Its origin is left out."""
    if not path.is_file():
        raise InputError(f"there is no map at {path}")
    description = read_yaml(_Description, path)
    image = path.parent / description.image
    if not image.is_file():  # map_saver may have written the path that the image had on another computer
        image = path.with_name(PureWindowsPath(description.image).name or "?")
    is_dark_free = description.negate or description.mode == "raw"
    pixels = read_image(image, 255 * is_dark_free, limits.MAP_CELLS)[::-1]  # transparent is not free
    shade = pixels.mean(axis=2, dtype=np.float32)
    if description.mode == "raw":
        return shade / 100 < description.free_thresh, description.resolution
    darkness = shade if description.negate else 255 - shade
    # map_saver writes unknown space as 205, which Nav2's own default free_thresh of 0.25 would read as free.
    return (darkness / 255 < description.free_thresh) & (darkness != 255 - 205), description.resolution


def occupancy_values(snapshot: MapSnapshot) -> Array:
    """The cells as int8 values: -1 for unknown, 0 for free and 100 for an obstacle."""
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
    write_mapping(path, description)
