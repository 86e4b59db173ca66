import os
import subprocess
import sys

import pytest
from boxworld import BED, observe, two_rooms

from objnav import Config
from objnav.core.errors import InputError
from objnav.core.storage import atomic, write_text
from objnav.mapping.mapper import Mapper
from objnav.memory.map_file import load_map, previous_map
from objnav.memory.map_saver import MapSaver
from objnav.perception.detection import from_masks

KILLED_WRITER = """
import os, pathlib, runpy, sys
with runpy.run_path(sys.argv[1])["atomic"](pathlib.Path(sys.argv[2])) as scratch:
    scratch.write_text("half")
    os._exit(1)
"""


def test_what_a_killed_writer_left_is_removed_and_what_a_live_one_writes_is_not(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED_WRITER, sys.modules[atomic.__module__].__file__, tmp_path / "a"])
    assert len(list(tmp_path.glob(".partial-*/a"))) == 1
    with atomic(tmp_path / "slow") as scratch:
        scratch.write_text("whole")
        write_text(tmp_path / "quick", "too")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"slow": "whole", "quick": "too"}


def test_a_file_is_on_the_disk_before_it_takes_its_name_and_the_name_is_after(tmp_path, monkeypatch):
    path, synced = tmp_path / "file", []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append((os.fstat(descriptor).st_ino, path.exists())))
    write_text(path, "text")
    assert synced == [(path.stat().st_ino, False), (tmp_path.stat().st_ino, True)]


def look(mapper, boxes, pose=(4, -1.3, 0)):
    seen = observe(boxes, pose, (80, 60))
    return mapper.snapshot(mapper.update(seen, from_masks(seen.masks)))


def beds(path):
    mapper = load_map(path, Config())
    return [found.belief.hits for found in mapper.snapshot(mapper.view(observe([]))).objects]


def test_a_save_holds_the_map_as_it_was_and_keeps_the_one_before(tmp_path):
    mapper, saver = Mapper(Config()), MapSaver(path := tmp_path / "home.map", print)
    for _ in range(2):
        look(mapper, [*two_rooms(), BED], (3.5, -1.3, 0))
        saver.save([(mapper, path)])
        look(mapper, [*two_rooms(), BED], (3.5, -1.3, 0))
        saver.wait()
    assert (beds(previous_map(path)), beds(path)) == ([1], [3])
    path.write_bytes(b"damaged")
    with pytest.raises(InputError, match=r"the save before it is .*home\.map\.previous"):
        load_map(path, Config())


@pytest.mark.parametrize("name", ["file/home.map", "folder", "x" * 300], ids=["under a file", "a folder", "too long"])
def test_a_path_that_cannot_be_written_is_refused_before_any_mapping(tmp_path, name):
    (tmp_path / "file").touch()
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match="the map cannot be saved at"):
        MapSaver(tmp_path / name, print)


def test_an_object_that_has_gone_leaves_the_map_as_soon_however_long_it_was_watched():
    def views_until_gone(watched):
        mapper = Mapper(Config())
        for _ in range(watched):
            look(mapper, [*two_rooms(), BED], (3.5, -1.3, 0))
        maps = (look(mapper, two_rooms(), (3.5, -1.3, 0)) for _ in range(100))
        return next(n for n, snapshot in enumerate(maps) if not any(found.confirmed for found in snapshot.objects))

    assert 0 < views_until_gone(60) == views_until_gone(15) <= 16
