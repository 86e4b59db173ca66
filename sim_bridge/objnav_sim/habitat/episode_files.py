"""Reads ObjectNav episode files into habitat-lab's data set, and finds their scenes."""

import gzip
import re
import zlib
from functools import lru_cache
from pathlib import Path
from typing import Any

from objnav.core import limits
from objnav.core.errors import InputError, first_line
from objnav.core.storage import read_bytes
from objnav_sim.habitat.engine import silence

_DAMAGE = (
    ValueError, TypeError, LookupError, AttributeError, AssertionError, RecursionError, OSError, EOFError, zlib.error
)  # fmt: skip


@lru_cache(maxsize=1)
def load_episodes(file: Path, scenes: Path) -> Any:
    """Load an episode file, and the per-scene files in `content` beside it, where HM3D and MP3D keep episodes."""
    if not file.is_file():
        raise InputError(f"there is no episode file at {file}")
    silence()
    from habitat.datasets.object_nav.object_nav_dataset import ObjectNavDatasetV1

    dataset = ObjectNavDatasetV1()
    for path in (file, *sorted(file.parent.glob("content/*.json.gz"))):
        try:
            # json.loads, to which habitat-lab hands this, takes bytes in any Unicode encoding.
            dataset.from_json(read_bytes(path, limits.EPISODE_FILE_BYTES, gzip.open if path.suffix == ".gz" else open))
        except InputError:
            raise
        except _DAMAGE as e:
            raise InputError(f"{path} is not an ObjectNav episode file: {type(e).__name__}: {first_line(e)}") from None
    if not dataset.episodes:
        raise InputError(f"{file} has no episodes, and nor has a folder `content` beside it")

    found = {name: _within(scenes, name) for name in {episode.scene_id for episode in dataset.episodes}}
    if missing := sorted(name for name, path in found.items() if not path):
        raise InputError(f"{len(missing)} of {len(found)} scenes are not in {scenes}, such as {missing[0]}")
    configs = {name: _within(scenes, name) for name in {episode.scene_dataset_config for episode in dataset.episodes}}
    for episode in dataset.episodes:
        episode.scene_id = found[episode.scene_id]
        episode.scene_dataset_config = configs[episode.scene_dataset_config] or "default"
    return dataset


def _within(scenes: Path, name: str) -> str | None:
    """The path of a file that an episode names. `scenes` may be the folder of all data sets, or one further down."""
    parts = Path(re.sub(r"^(\./)?data/scene_datasets/", "", name)).parts
    candidates = (scenes.joinpath(*parts[first:]) for first in range(len(parts)))
    return next((str(path.absolute()) for path in candidates if path.is_file()), None)
