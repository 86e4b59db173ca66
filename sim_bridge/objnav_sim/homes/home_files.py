"""The files that may lie beside a home's mesh: `home.json`, which describes it, and `objects.json`."""

from pathlib import Path
from typing import Annotated, Literal

import pydantic

from objnav.core import limits
from objnav.core.schema import checked, read_json, setting
from objnav_sim.homes.upright import Axis

DESCRIPTION = "home.json"
OBJECTS = "objects.json"
MESH = "home.glb"
_Coordinate = Annotated[float, pydantic.Field(ge=-1e6, le=1e6)]
_Side = Annotated[float, pydantic.Field(ge=0, le=1e5)]


@checked
class Description:
    """What is left out is found from the mesh."""

    format: Literal[1] = 1
    up: Axis | None = None
    floor: float | None = None
    """Its height along `up`, in the file's unit."""
    scale: float = setting(1.0, "Metres for each unit of the file.", 1e-6, 1e3)
    baked_light: bool | None = None
    """Whether the colours hold the light and the shadows already, as a scan's do."""


class NamedBox(pydantic.BaseModel, extra="allow", allow_inf_nan=False):
    name: Annotated[
        str, pydantic.StringConstraints(strip_whitespace=True, min_length=1, max_length=limits.NAME_CHARACTERS)
    ]
    centre: tuple[_Coordinate, _Coordinate, _Coordinate]
    size: tuple[_Side, _Side, _Side]
    yaw: float = 0.0


def read_description(folder: Path) -> Description:
    return read_json(Description, folder / DESCRIPTION) if (folder / DESCRIPTION).exists() else Description()


def read_objects(path: Path) -> list[NamedBox]:
    return read_json(list[NamedBox], path)
