"""An episode log that a search can do without."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from objnav.core.action import Outcome
from objnav.core.errors import first_line
from objnav.core.observation import Observation
from objnav.core.stamped import Stamped
from objnav.decision.decider import Decision
from objnav.perception.detection import Box
from objnav.recording.episode_log import EpisodeLog


class OptionalLog:
    """Writes nothing if `folder` is None. At its first failure, such as a full disk, it calls `warn` and gives up."""

    def __init__(self, folder: Path | None, goal: str, method: str, warn: Callable[[str], None]) -> None:
        self._folder, self._warn = folder, warn
        self._log: EpisodeLog | None = None
        if folder:
            with self._attempt():
                self._log = EpisodeLog(folder, goal, method)

    @property
    def path(self) -> Path | None:
        return self._log.path if self._log else None

    def add_frame(self, frame: Stamped[Observation], people: Iterable[Box] = ()) -> None:
        if self._log:
            with self._attempt():
                self._log.add_frame(frame, people)

    def add_decision(self, decision: Decision, stamp: int) -> None:
        if self._log:
            with self._attempt():
                self._log.add_decision(decision, stamp)

    def close(self, outcome: Outcome) -> None:
        if self._log:
            with self._attempt():
                self._log.close(outcome)

    @contextmanager
    def _attempt(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            place = self.path or self._folder
            if self._log:
                self._log.abandon()
            self._log = None
            self._warn(f"the log at {place} cannot be written: {first_line(error)}; the search goes on without it")
