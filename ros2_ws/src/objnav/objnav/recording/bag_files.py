"""Turns what a user names as a bag into whole, uncompressed files in order. The originals are left as they are."""

import logging
import re
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import zstandard

from objnav.core import limits
from objnav.core.errors import InputError
from objnav.core.yaml_files import read_mapping
from objnav.recording.mcap_repair import is_cut_short, repair

ZSTD = b"\x28\xb5\x2f\xfd"
METADATA = "metadata.yaml"
_KINDS = {b"\x89MCAP": ".mcap", b"SQLite format 3": ".db3", b"#ROSBAG": ".bag"}
_NAME = re.compile(r"(?P<stem>[^.].*?)(?:_(?P<number>\d+))?\.(?:mcap|db3|bag)(?:\.zstd|\.active)?", re.IGNORECASE)

_log = logging.getLogger(__name__)


def parts_of(path: Path) -> list[Path]:
    """The files of a bag: a lone file, those in a folder's metadata, or without that the numbered ones."""
    if not path.is_dir():
        if len(listed := _listed(path.parent)) > 1 and path in listed:
            _log.warning("%s is one of %d parts; name %s to read them all", path, len(listed), path.parent)
        return [path]
    if listed := _listed(path):
        if missing := [part.name for part in listed if not part.is_file()]:
            raise InputError(f"its {METADATA} lists {missing[0]}, which is missing; delete {METADATA} to read the rest")
        return listed
    names = [match for file in sorted(path.iterdir(), reverse=True) if (match := _NAME.fullmatch(file.name))]
    if len(stems := sorted({name["stem"] for name in names})) != 1:
        raise InputError(
            f"it holds several recordings ({', '.join(stems[:3])}); name one" if stems else "it holds none"
        )
    by_number = {
        int(name["number"] or -1): path / name[0] for name in names
    }  # a decompressed copy comes last, and wins
    return [by_number[number] for number in sorted(by_number)]


def made_readable(part: Path, scratch: Path) -> Path:
    """A link or a mended copy, named `scratch` and the suffix that its contents call for, as rosbags goes by that."""
    if _head(part).startswith(ZSTD):
        part = _decompressed(part, scratch)
    kind = next((suffix for magic, suffix in _KINDS.items() if _head(part).startswith(magic)), None)
    if kind is None:
        raise InputError(f"{part.name} is empty, or is neither MCAP, sqlite3 nor a ROS 1 bag")
    readable, journal = scratch.with_suffix(kind), Path(f"{part}-wal")
    if is_cut_short(part):
        repair(part, readable)
    elif journal.is_file() and journal.stat().st_size:  # the recorder was killed, and its last messages are there
        shutil.copyfile(part, readable)
        shutil.copyfile(journal, f"{readable}-wal")
        with closing(sqlite3.connect(readable)) as database:
            database.execute("PRAGMA journal_mode=DELETE")
    else:
        readable.symlink_to(part.resolve())
    return readable


def decompressed_message(raw: bytes) -> bytes:
    if zstandard.frame_content_size(raw) > limits.MESSAGE_BYTES:
        raise InputError(f"a message holds more than {limits.MESSAGE_BYTES / 2**20:g} MB")
    return zstandard.decompress(raw, max_output_size=limits.MESSAGE_BYTES)


def _listed(folder: Path) -> list[Path]:
    """The files in the folder's metadata; none if that is absent or damaged, as the files say the same."""
    with suppress(OSError, InputError, LookupError, TypeError):
        names = read_mapping(folder / METADATA)["rosbag2_bagfile_information"]["relative_file_paths"]
        return [folder / Path(name).name for name in names]
    return []


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _decompressed(part: Path, scratch: Path) -> Path:
    target = scratch.with_name(f"{scratch.name}-{part.stem}")
    with part.open("rb") as source, target.open("wb") as file:
        for block in zstandard.ZstdDecompressor().read_to_iter(source):
            file.write(block)
            if file.tell() > limits.BAG_EXPANSION * source.tell():
                raise InputError(f"{part.name} decompresses to more than {limits.BAG_EXPANSION} times its size")
    return target
