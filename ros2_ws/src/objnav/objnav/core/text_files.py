"""Text as editors and Windows save it, and YAML within limits."""

import codecs
import gzip
import re
import zlib
from pathlib import Path
from typing import Any

import yaml

from objnav.core import limits
from objnav.core.errors import InputError, first_line

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_BLOCK = 2**20  # bytes
_PASTED_SPACES = re.compile("(?:^|(?<=[:,]))[ \xa0]+", re.MULTILINE)
"""Text from a web page may have no-break spaces where YAML needs plain ones."""


def read_text(path: Path, limit: int) -> str:
    """Read UTF-8, -16 or -32 text, gzipped or not. Invalid bytes are allowed only in `#` comments."""
    stored = _read(path, limit)
    encoding = next((name for name, marks in _MARKS.items() if stored.startswith(marks)), None)
    if not encoding and 0 in stored[:2]:
        encoding = "utf-16-le" if stored[0] else "utf-16-be"
    try:
        text = stored.decode(encoding) if encoding else stored.decode("utf-8-sig", "replace")
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not whole {error.encoding} text; save it as UTF-8") from None
    for number, line in enumerate(text.splitlines() if "\ufffd" in text else (), 1):
        if "\ufffd" in line.partition("#")[0]:
            raise InputError(f"line {number} of {path} is not UTF-8 text; save the file as UTF-8")
    return text


def read_mapping(path: Path) -> dict[str, Any]:
    """The keys and values of a YAML file. One that is empty, or holds only comments, has none."""
    text = _PASTED_SPACES.sub(lambda spaces: " " * len(spaces[0]), read_text(path, limits.YAML_BYTES))
    try:
        _check_extent(text, path)
        values = yaml.load(text, _Loader)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, TypeError, AttributeError) as error:  # from a tag that is misused
        problem = " ".join(str(error).split()).replace('in "<unicode string>",', "at")
        raise InputError(f"{path} is not valid YAML: {problem}") from None
    if not isinstance(values, dict | None):
        raise InputError(f"{path} must hold `key: value` lines")
    return values or {}


class _Loader(yaml.SafeLoader):
    """A stricter loader. PyYAML would keep the last of two equal keys, and read 010 as 8 and 1:30 as 90."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.YAMLError(f"line {key.start_mark.line + 1} gives {key.value} for the second time")
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_object(self, node: Any, deep: bool = False) -> Any:
        if node.tag.endswith((":int", ":float")) and re.match(r"[-+]?0\d|.*:", str(node.value)):
            return node.value
        return super().construct_object(node, deep)


def _read(path: Path, limit: int) -> bytes:
    blocks = [b""]
    with path.open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
        try:
            while block := stream.read(_BLOCK):
                blocks.append(block)
                if sum(map(len, blocks)) > limit:
                    raise InputError(f"{path} holds more than {limit / 2**20:g} MB, the limit for such a file")
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{path} is a damaged gzip file: {first_line(error)}") from None
    return b"".join(blocks)


def _check_extent(text: str, path: Path) -> None:
    """Check the YAML's depth and size from the parser's events, which need no recursion and expand no alias."""
    opened: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    count = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            sizes[event.anchor] = limits.YAML_VALUES  # an alias within itself has no end
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, first = opened.pop()
            sizes[anchor] = count - first
        count += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(opened) > limits.YAML_DEPTH:
            raise InputError(f"{path} is nested more than {limits.YAML_DEPTH} deep")
        if count > limits.YAML_VALUES:
            raise InputError(f"{path} holds more than {limits.YAML_VALUES} values, with its aliases written out")
