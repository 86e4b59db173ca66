"""Bags as recorders leave them."""

import shutil
import sqlite3
from contextlib import closing

import pytest
import zstandard
from bag_writer import BOXES, write_bag
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore

from objnav.recording.bag import Bag

STORAGES = ["mcap", "sqlite3"]


def contents(path):
    bag = Bag(path)
    messages = [(topic, repr(message)) for topic, message in bag.messages(bag.types)]
    assert sum(bag.counts.values()) == len(messages)
    return messages


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = write_bag(tmp_path_factory.mktemp("bag"), BOXES)
    with rosbag2.Reader(path) as reader:
        return [(c.topic, c.msgtype, time, raw) for c, time, raw in reader.messages()], contents(path)


def record(folder, messages, storage, mode=None):
    """Returns the bag's one file."""
    writer, connections = rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()]), {}
    with writer:
        for topic, name, time, raw in messages:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, name, typestore=get_typestore(Stores.ROS2_HUMBLE))
            writer.write(connections[topic], time, zstandard.compress(raw) if mode == "message" else raw)
    (file,) = (path for path in folder.iterdir() if path.suffix != ".yaml")
    return file


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("mode", [None, "message", "file"])
def test_a_split_bag_with_no_metadata_is_read_in_order(original, tmp_path, storage, mode):
    (messages, clean), folder = original, tmp_path / "my #1 run?"
    folder.mkdir()
    for number, part in zip((0, 2, 10), (messages[:9], messages[9:30], messages[30:]), strict=True):
        stored = (file := record(tmp_path / str(number), part, storage, mode)).read_bytes()
        name = f"run_{number}{file.suffix}" + ".zstd" * (mode == "file")
        (folder / name).write_bytes(zstandard.compress(stored) if mode == "file" else stored)
    assert contents(folder) == clean
    assert contents(next(folder.glob("run_2*"))) == clean[9:30]


@pytest.mark.parametrize("storage", STORAGES)
def test_a_bag_may_be_named_by_its_folder_metadata_or_file(original, tmp_path, storage):
    file = record(tmp_path / "run", original[0], storage)
    assert contents(file.parent) == contents(file.with_name("metadata.yaml")) == contents(file) == original[1]
    file = file.rename(file.with_name(f"Renamed{file.suffix.upper()}"))
    with pytest.raises(ValueError, match=r"lists run.*which is missing"):
        Bag(file.parent)
    file.with_name("metadata.yaml").write_bytes(b"")
    assert contents(file.parent) == contents(file) == original[1]
    shutil.copy(file, file.with_stem("other"))
    with pytest.raises(ValueError, match=r"several recordings \(Renamed, other\)"):
        Bag(file.parent)


def test_a_folder_whose_mcap_was_cut_short_gives_the_messages_before_the_cut(original, tmp_path):
    file = record(tmp_path / "run", original[0], "mcap")
    file.write_bytes(cut := file.read_bytes()[: file.stat().st_size * 9 // 10])
    read = contents(file.parent)
    assert len(read) > 10 and read == original[1][: len(read)] and file.read_bytes() == cut


def test_the_messages_in_the_journal_of_a_killed_recorder_are_read(original, tmp_path):
    file = record(tmp_path / "run", original[0], "sqlite3")
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages WHERE id > 9").fetchall()
        database.executescript(
            "DELETE FROM messages WHERE id > 9; PRAGMA journal_mode=WAL; PRAGMA wal_autocheckpoint=0"
        )
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        shutil.copytree(file.parent, tmp_path / "killed", ignore=shutil.ignore_patterns("*.yaml"))
    assert contents(tmp_path / "killed") == original[1]


@pytest.mark.parametrize(("storage", "remedy"), [("sqlite3", r"\.recover"), ("ros1", "rosbag reindex")])
def test_a_cut_that_cannot_be_read_past_is_told_its_remedy(tmp_path, storage, remedy):
    bag = write_bag(tmp_path, BOXES, storage)
    file = bag if bag.is_file() else next(bag.glob("*.db3"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(ValueError, match=remedy):
        contents(bag)
