"""Reads rosbag2 (MCAP, sqlite3) and ROS 1 bags."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from objnav.errors import InputError, first_line
from objnav.recording.mcap_repair import is_cut_short, repair


class Bag:
    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise InputError(f"there is no bag at {path}")
        self.path = path.parent if path.name == "metadata.yaml" else path
        self._readable = self.path
        with self._open() as reader:
            connections = [connection for connection in reader.connections if connection.msgcount]
            self.types = {connection.topic: connection.msgtype for connection in connections}
            self.counts = {topic: sum(c.msgcount for c in connections if c.topic == topic) for topic in self.types}

    def topics(self, *types: str) -> list[str]:
        return sorted(topic for topic, name in self.types.items() if name in types)

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, Any]]:
        """Topic and message, in the order recorded."""
        with self._open() as reader:
            connections = [connection for connection in reader.connections if connection.topic in topics]
            for connection, _, raw in reader.messages(connections) if connections else ():
                yield connection.topic, reader.deserialize(raw, connection.msgtype)

    def first(self, topic: str) -> Any:
        for _, message in self.messages([topic]):
            return message
        raise InputError(f"{self.path} lists messages on {topic} but holds none; it was cut short")

    @contextmanager
    def _open(self) -> Iterator[AnyReader]:
        try:
            if is_cut_short(self._readable):
                self._scratch = TemporaryDirectory()
                repair(self.path, repaired := Path(self._scratch.name, "repaired.mcap"))
                self._readable = repaired
            # Humble's sqlite3 bags carry no message definitions.
            with AnyReader([self._readable], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as reader:
                yield reader
        except Exception as error:  # a damaged file surfaces as whatever the parser, decompressor or SQLite raises
            raise InputError(f"{self.path} is not a readable bag: {first_line(error)}") from None
