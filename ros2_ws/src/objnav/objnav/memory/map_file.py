"""A whole map as one file: a NumPy .npz archive of plain arrays, with a format number."""

import os
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import numpy as np

from objnav.core import limits
from objnav.core.config import Config, MappingConfig, RobotConfig
from objnav.core.errors import InputError, first_line
from objnav.core.geometry import Array
from objnav.core.storage import write_bytes
from objnav.mapping.mapper import Mapper
from objnav.memory.home_map import HomeMap

_FORMAT = 3
"""The format that is written. Format 2 is the same without instances, and 1 also has one floor and no terrain."""
_ANY_CLIMB = 0.2  # m; a map with terrain opens only for a robot that climbs


def save_map(mapper: Mapper, path: Path) -> None:
    save_state(mapper.state(), path)


def copied_state(mapper: Mapper) -> dict[str, Array]:
    """The map's state, for another thread to save while mapping goes on."""
    return {name: array.copy() for name, array in mapper.state().items()}


def save_state(state: Mapping[str, Array], path: Path, *, keep_previous: bool = False) -> None:
    """Write what `Mapper.state` gave, whatever the file holds. A `MapStore` checks that first."""
    write_encoded(encode_map(state), path, keep_previous=keep_previous)


def write_encoded(contents: bytes, path: Path, *, keep_previous: bool) -> None:
    """With `keep_previous`, the file that this replaces stays at `previous_map`."""
    if keep_previous and path.is_file():
        write_bytes(previous_map(path), path.read_bytes(), like=path)
    write_bytes(path, contents)


def encode_map(state: Mapping[str, Array]) -> bytes:
    """The contents of a file for what `Mapper.state` gave."""
    np.savez_compressed(file := BytesIO(), format=_FORMAT, **state)  # type: ignore[arg-type]
    return file.getvalue()


def previous_map(path: Path) -> Path:
    return Path(f"{os.path.realpath(path)}.previous")


def load_map(path: Path, config: Config | None = None) -> HomeMap:
    """Open a map of any format. Without a `config`, it is opened with the settings that it needs."""
    if not path.is_file():
        raise InputError(f"there is no map at {path}")
    try:
        state = _arrays(path)
        if state["format"] not in range(1, _FORMAT + 1):
            raise InputError(f"it has format {state['format']}, and this objnav reads up to {_FORMAT}")
        mapper = HomeMap(config or _config_for(state))
        mapper.restore(state)
    except Exception as error:  # damage surfaces as whatever zipfile, zlib or NumPy raises
        hint = f"; the save before it is {previous_map(path)}" if previous_map(path).is_file() else ""
        raise InputError(f"{path} is not a usable objnav map: {first_line(error)}{hint}") from None
    return mapper


def _config_for(state: Mapping[str, Array]) -> Config:
    climb = _ANY_CLIMB if "ground_levels" in state else 0.0
    return Config(robot=RobotConfig(climb=climb), mapping=MappingConfig(resolution=float(state["resolution"])))


def _arrays(path: Path) -> dict[str, Array]:
    with ZipFile(path) as members:
        if sum(member.file_size for member in members.infolist()) > limits.MAP_FILE_BYTES:
            raise InputError(f"it decompresses to more than {limits.MAP_FILE_BYTES / 2**30:g} GB")
    with np.load(path, allow_pickle=False) as archive:
        return dict(archive)
