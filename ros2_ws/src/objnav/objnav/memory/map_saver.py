"""Keeps a map saved while it is being made, without holding the mapping up."""

from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from objnav.core.errors import InputError, first_line
from objnav.core.geometry import Array
from objnav.core.storage import check_writable
from objnav.mapping.mapper import Mapper
from objnav.memory.map_file import copied_state, save_state


class MapSaver:
    """Compresses and writes maps in a thread of its own, which calls `report` with each save's problem, or ""."""

    def __init__(self, path: Path, report: Callable[[str], None]) -> None:
        try:
            check_writable(path)
        except OSError as error:
            raise InputError(
                f"the map cannot be saved at {path}: {error.strerror}; set mapping.file to a file that can be written"
            ) from None
        self._path, self._report = path, report
        self._writer = ThreadPoolExecutor(1, thread_name_prefix="map saver")
        self._last: Future[None] | None = None
        self.problem = ""
        """Why the last save failed; empty if it did not."""

    def save(self, files: Iterable[tuple[Mapper, Path]]) -> None:
        """Copy the maps and queue them for saving. A save that still waits for its turn is dropped for this one."""
        if self._last:
            self._last.cancel()
        self._last = self._writer.submit(self._write, [(copied_state(mapper), path) for mapper, path in files])

    def wait(self) -> None:
        if self._last:
            self._last.result()

    def close(self) -> None:
        self._writer.shutdown()

    def _write(self, states: list[tuple[dict[str, Array], Path]]) -> None:
        try:
            for state, path in states:
                save_state(state, path, keep_previous=True)
            self.problem = ""
        except Exception as error:
            self.problem = f"the map could not be saved at {self._path}: {first_line(error)}"
        self._report(self.problem)
