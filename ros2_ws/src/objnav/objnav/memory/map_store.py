"""The files of one map. A save replaces only what this store has read or written, and only with the same home."""

import hashlib
import logging
import os
import re
from collections.abc import Callable, Iterable
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

from objnav.core.config import Config
from objnav.core.errors import InputError
from objnav.core.geometry import Array, Pose
from objnav.core.storage import check_writable, locked_folder, write_bytes
from objnav.memory.furniture import FurnitureCheck, Verdict, classes, named_objects
from objnav.memory.home_map import HomeMap
from objnav.memory.map_comparison import covers
from objnav.memory.map_file import copied_state, encode_map, load_map, write_encoded
from objnav.memory.map_keeper import FOREIGN, MapKeeper

_UNPLACED = "new"
"""The suffix of maps that could not be merged with the stored one. They are loaded with it."""
_REPLACED = "before"
"""The suffix of maps that have given way to one that may be of another home. They are not loaded."""

_log = logging.getLogger(__name__)


class _Version(NamedTuple):
    """A file with the contents that it had at one time."""

    path: Path
    digest: bytes

    @classmethod
    def of(cls, path: Path) -> "_Version":
        return cls(path, hashlib.sha256(_contents(path)).digest())

    @property
    def is_current(self) -> bool:
        return self == self.of(self.path)

    def remove(self) -> None:
        if self.is_current:
            self.path.unlink(missing_ok=True)


class _Save(NamedTuple):
    """A copy of a map, which any thread may write."""

    state: dict[str, Array]
    lineage: tuple[object, ...]
    is_main: bool
    check: FurnitureCheck | None
    verdict: Verdict


class MapStore:
    """Loads and saves the maps of one `MapKeeper` at `path` and beside it. With `keep_previous`, also the save before.

    Other stores, in any process, may use the same path.
    """

    def __init__(self, path: Path, *, keep_previous: bool = False) -> None:
        self.path = Path(os.path.realpath(path))
        self.notice = ""
        """Why the last save went beside the file, if that was another writer's doing."""
        self._keep_previous = keep_previous
        self._loaded: HomeMap | None = None
        self._main: object = None
        """The first of the lineage of the map that belongs at `path`."""
        self._version: _Version | None = None
        """The file as it was last read or written; None if it has been neither."""
        self._beside: dict[object, _Version] = {}
        """The file of each unplaced map, by the first of its lineage."""
        self._check: FurnitureCheck | None = None
        self._original = b""
        """The file as it was when the robot came on to its map, and `_check` began."""
        self._backup: _Version | None = None

    @property
    def is_current(self) -> bool:
        """Whether the file is as this store last read or wrote it."""
        return self._version is not None and self._version.is_current

    def check_writable(self) -> None:
        try:
            check_writable(self.path)
        except OSError as error:
            raise InputError(
                f"the map cannot be saved at {self.path}: {error.strerror}; choose a file that can be written"
            ) from None

    def load(self, config: Config, correction: Pose | None = None, *, may_be_missing: bool = False) -> MapKeeper:
        """A keeper with the stored map and the unplaced ones. `correction` is as for `MapKeeper`."""
        try:
            self._version = _Version.of(self.path)  # first, so that a save in between is taken for another's
        except OSError as error:
            raise InputError(f"the map at {self.path} cannot be read: {error.strerror}") from None
        if self.path.exists() or not may_be_missing:
            self._loaded = load_map(self.path, config)
            self._main = self._loaded.lineage[0]
        unplaced = _opened(self._numbered(_UNPLACED), config)
        self._beside = {home.lineage[0]: version for version, home in unplaced.items()}
        return MapKeeper(config, self._loaded, correction, unplaced.values())

    def save(self, keeper: MapKeeper) -> list[Path]:
        """Save the keeper's maps, and give the files that hold them."""
        return self.prepare(keeper)()

    def prepare(self, keeper: MapKeeper) -> Callable[[], list[Path]]:
        """Copy the keeper's maps, and give the function that saves them. Such functions must be called in order."""
        home, stored, check = keeper.home, keeper.stored, keeper.furniture
        if self._main is None:
            self._main = (stored if stored and keeper.state != FOREIGN else home).lineage[0]
        is_untouched = stored is self._loaded and not keeper.has_been_on_loaded_map
        saves = []
        for each in (home,) if stored is None or is_untouched else (stored, home):
            own_check = check if check.home is each else None
            verdict = own_check.verdict if own_check else Verdict.SAME_HOME
            if (is_main := self._main in each.lineage) or each.is_mapped:
                state = copied_state(check.seen_here() if verdict is Verdict.OTHER_HOME else each)
                saves.append(_Save(state, each.lineage, is_main, own_check, verdict))
        return partial(self._write_all, saves)

    def set_aside(self) -> list[Path]:
        """Give the map and the unplaced ones dated names, under which they are not loaded. Gives those names."""
        with locked_folder(self.path.parent):
            files, date = [self.path, *self._numbered(_UNPLACED)], f"{datetime.now():%Y%m%d-%H%M%S-%f}"
            kept = [file.rename(f"{file}.{date}") for file in files if file.is_file()]
            self._loaded, self._main, self._beside, self._backup = None, None, {}, None
            self._version = _Version.of(self.path)
        return kept

    def _write_all(self, saves: list[_Save]) -> list[Path]:
        return [self._write(save, encode_map(save.state)) for save in saves]

    def _write(self, save: _Save, contents: bytes) -> Path:
        with locked_folder(self.path.parent):
            earlier = {suffix: self._numbered(suffix) for suffix in (_UNPLACED, _REPLACED)}
            own = [version for key in save.lineage if (version := self._beside.get(key)) and version.is_current]
            if save.is_main and self._may_replace(save, contents):
                self._replace(contents)
                path = self.path
            else:
                write_bytes(path := own[0].path if own else self._free_name(_UNPLACED), contents)
                self._beside[save.lineage[0]] = _Version.of(path)
            for version in (version for version in own if version.path != path):
                version.remove()
        for suffix, files in earlier.items():
            if set(self._numbered(suffix)) - set(files):
                self._remove_covered(suffix, path)
        return path

    def _may_replace(self, save: _Save, contents: bytes) -> bool:
        """Whether the map may take the file's name. If so, what the file holds has been made safe."""
        present = _contents(self.path)
        is_own = self.is_current
        if save.check is not self._check:
            self._check, self._original, self._backup = save.check, present if is_own else b"", None
        if present and not is_own:
            if self._version:
                self._note_other_writer()
                return False
            if present != contents:
                write_bytes(self._free_name(_REPLACED), present)
        self.notice = ""
        if not self._original:
            return True
        if save.verdict is Verdict.IN_DOUBT:
            self._backup = self._backup or self._back_up_original()
            return True
        if save.verdict is Verdict.OTHER_HOME and present != self._original:
            self._replace(self._original)  # it was saved before enough had been seen to tell
        if self._backup:
            self._backup.remove()
            self._backup = None
        return save.verdict is Verdict.SAME_HOME

    def _replace(self, contents: bytes) -> None:
        write_encoded(contents, self.path, keep_previous=self._keep_previous)
        self._version = _Version.of(self.path)

    def _back_up_original(self) -> _Version:
        """Keep the original, unless an earlier backup has all its objects: moving furniture must not pile up copies."""
        earlier = _opened(self._numbered(_REPLACED)).values()
        write_bytes(path := self._free_name(_REPLACED), self._original)
        backup = _Version.of(path)
        if any(classes(named_objects(load_map(path))) <= classes(named_objects(home)) for home in earlier):
            backup.remove()
        else:
            _log.warning("little of the furniture is where the map has it, so the map as it was is kept at %s", path)
        return backup

    def _note_other_writer(self) -> None:
        if not self.notice:
            self.notice = (
                f"another program has saved {self.path}, so this map goes to {self.path.name}.{_UNPLACED} or a "
                "numbered file beside it; they are merged after the next start"
            )
            _log.warning("%s", self.notice)

    def _remove_covered(self, suffix: str, written: Path) -> None:
        """Remove each map with this suffix that holds nothing but what another does."""
        homes = _opened([self.path, *self._numbered(suffix)])
        for home in homes.values():
            home.recogniser = None  # comparing them must need no model
        spared = self.path, written, self._backup and self._backup.path
        for version, home in list(homes.items()):
            others = (
                each for each in homes if each != version and covers(homes[each], home, is_newer=each.path == written)
            )
            if version.path not in spared and (cover := next(others, None)):
                with locked_folder(self.path.parent):
                    if cover.is_current:
                        version.remove()
                del homes[version]

    def _numbered(self, suffix: str) -> list[Path]:
        """The files `<name>.<suffix>`, `<name>.<suffix>.2` and so on."""
        pattern = re.compile(rf"{re.escape(self.path.name)}\.{suffix}(\.\d+)?")
        return sorted(file for file in self.path.parent.glob("*") if pattern.fullmatch(file.name))

    def _free_name(self, suffix: str) -> Path:
        first = Path(f"{self.path}.{suffix}")
        names = (Path(f"{first}.{number}") if number > 1 else first for number in count(1))
        return next(name for name in names if not os.path.lexists(name))


def _contents(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def _opened(paths: Iterable[Path], config: Config | None = None) -> dict[_Version, HomeMap]:
    """The maps among these files. One that cannot be read is left alone."""
    homes = {}
    for path in filter(Path.is_file, paths):
        try:
            version = _Version.of(path)
            homes[version] = load_map(path, config)
        except (InputError, OSError) as error:
            _log.warning("%s; it is left as it is", error)
    return homes
