"""Keeps a map saved while it is being made, without holding the mapping up."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from objnav.core.errors import first_line
from objnav.memory.map_keeper import MapKeeper
from objnav.memory.map_store import MapStore


class MapSaver:
    """Compresses and writes maps in a thread of its own, which calls `report` with each save's problem, or ""."""

    def __init__(self, store: MapStore, report: Callable[[str], None]) -> None:
        store.check_writable()
        self.store, self._report = store, report
        self._writer = ThreadPoolExecutor(1, thread_name_prefix="map saver")
        self._last: Future[list[Path]] | None = None
        self._is_last_awaited = False
        self.problem = ""
        """Why the last save failed; empty if it did not."""

    def save(self, keeper: MapKeeper, *, is_awaited: bool = False) -> Future[list[Path]]:
        """Copy the maps and queue them. A save that still waits for its turn is dropped, unless it `is_awaited`.

        The future gives the files that were written; none if there was a `problem`.
        """
        if self._last and not self._is_last_awaited:
            self._last.cancel()
        self._last, self._is_last_awaited = self._writer.submit(self._write, self.store.prepare(keeper)), is_awaited
        return self._last

    def wait(self) -> None:
        if self._last:
            self._last.result()

    def close(self) -> None:
        self._writer.shutdown()

    def _write(self, save: Callable[[], list[Path]]) -> list[Path]:
        try:
            files, self.problem = save(), ""
        except Exception as error:
            files, self.problem = [], f"the map could not be saved at {self.store.path}: {first_line(error)}"
        self._report(self.problem)
        return files
