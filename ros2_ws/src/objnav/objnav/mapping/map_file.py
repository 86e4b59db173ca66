"""A whole map as one file: a NumPy .npz archive of plain arrays, with a format number."""

from pathlib import Path
from zipfile import BadZipFile
from zlib import error as ZlibError

import numpy as np

from objnav.config import Config
from objnav.errors import InputError, first_line
from objnav.mapping.mapper import Mapper
from objnav.storage import atomic

_FORMAT = 2
"""Format 1 is this one with a single floor and no terrain."""


def save_map(mapper: Mapper, path: Path) -> None:
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, format=_FORMAT, **mapper.state())  # type: ignore[arg-type]


def load_map(path: Path, config: Config) -> Mapper:
    if not path.is_file():
        raise InputError(f"there is no map at {path}")
    try:
        with np.load(path, allow_pickle=False) as archive:
            state = dict(archive)
        if state["format"] not in range(1, _FORMAT + 1):
            raise InputError(f"it has format {state['format']}, and this objnav reads up to {_FORMAT}")
        mapper = Mapper(config)
        mapper.restore(state)
    except (BadZipFile, ZlibError, EOFError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a usable objnav map: {first_line(error)}") from None
    return mapper
