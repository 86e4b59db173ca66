"""A folder of results: a file of JSON lines, which only grows, and a picture for each of its lines."""

import json
import re
from pathlib import Path
from typing import Any

from objnav.core.errors import InputError
from objnav.core.storage import write_bytes

Record = dict[str, Any]


class Results:
    def __init__(self, folder: Path, name: str = "episodes.jsonl") -> None:
        self._folder, self._path = folder, folder / name
        folder.mkdir(parents=True, exist_ok=True)
        stored = self._path.read_bytes() if self._path.exists() else b""
        self._whole = stored.rfind(b"\n") + 1
        """Bytes up to the last line end. Any more were left by an interrupted write."""
        lines = enumerate(stored[: self._whole].splitlines(), 1)
        self.records = [self._parse(line, number) for number, line in lines if line.strip()]

    def add(self, record: Record, picture: bytes) -> None:
        write_bytes(self.picture(record), picture)
        with self._path.open("ab") as file:
            file.truncate(self._whole)
            self._whole += file.write(json.dumps(record).encode() + b"\n")
        self.records.append(record)

    def picture(self, record: Record) -> Path:
        return self._folder / "pictures" / f"{record['run']}-{record['index']:d}.png"

    def _parse(self, line: bytes, number: int) -> Record:
        try:
            record = dict(json.loads(line))
        except (ValueError, TypeError, RecursionError):
            raise InputError(f"line {number} of {self._path} is damaged; delete it to run that episode again") from None
        if record.get("format") != 1 or not re.fullmatch(r"\w+", str(record.get("run", ""))):
            raise InputError(f"line {number} of {self._path} is not an episode in format 1; choose another --out")
        return record
