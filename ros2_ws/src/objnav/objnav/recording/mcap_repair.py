"""Recovers an MCAP file whose writer never finished it."""

import logging
import struct
from contextlib import suppress
from pathlib import Path

from mcap.exceptions import EndOfFile
from mcap.records import Channel, Header, Message, Schema
from mcap.stream_reader import StreamReader
from mcap.writer import CompressionType, Writer

_MAGIC = b"\x89MCAP0\r\n"

_log = logging.getLogger(__name__)


def is_cut_short(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        if file.read(len(_MAGIC)) != _MAGIC:
            return False
        file.seek(-len(_MAGIC), 2)
        return file.tell() == 0 or file.read() != _MAGIC


def repair(source: Path, target: Path) -> None:
    """Copy every whole message to a new file with an index. `source` is left as it is."""
    schemas, channels, count = {0: 0}, {}, 0
    with source.open("rb") as cut, target.open("wb") as whole:
        writer = Writer(whole, compression=CompressionType.NONE)
        with suppress(EndOfFile, struct.error):
            for record in StreamReader(cut).records:
                if isinstance(record, Header):
                    writer.start(record.profile, record.library)
                elif isinstance(record, Schema) and record.id not in schemas:
                    schemas[record.id] = writer.register_schema(record.name, record.encoding, record.data)
                elif isinstance(record, Channel) and record.id not in channels:
                    channels[record.id] = writer.register_channel(
                        record.topic, record.message_encoding, schemas[record.schema_id], record.metadata
                    )
                elif isinstance(record, Message):
                    writer.add_message(channels[record.channel_id], record.log_time, record.data, record.publish_time)
                    count += 1
        writer.finish()
    if not count:
        raise EOFError("it was cut short before its first message")
    _log.warning("%s was cut short; reading the %d messages before the cut", source, count)
