import os
import stat
import subprocess
import sys

import pytest
from boxworld import BED, observe, two_rooms

from objnav import Config
from objnav.core.errors import InputError
from objnav.core.storage import atomic, write_text
from objnav.mapping.mapper import Mapper
from objnav.memory.map_file import load_map, previous_map
from objnav.memory.map_keeper import MapKeeper
from objnav.memory.map_saver import MapSaver
from objnav.memory.map_store import MapStore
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


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def open_umask():
    before = os.umask(0o002)
    yield
    os.umask(before)


def test_a_new_result_and_its_new_folders_are_private_and_a_cached_file_is_not(tmp_path, open_umask):
    tmp_path.chmod(0o755)
    write_text(result := tmp_path / "a" / "b" / "result", "text")
    with atomic(cached := tmp_path / "cache" / "model") as scratch:
        scratch.touch()
    assert [mode(path) for path in (result, *result.parents[:3])] == [0o600, 0o700, 0o700, 0o755]
    assert (mode(cached), mode(cached.parent)) == (0o664, 0o775)


@pytest.mark.parametrize("chosen", [0o600, 0o640, 0o664])
def test_a_map_and_the_save_before_it_keep_the_mode_that_their_owner_chose(tmp_path, open_umask, chosen):
    keeper, store = MapKeeper(Config()), MapStore(path := tmp_path / "home.map", keep_previous=True)
    store.save(keeper), store.save(keeper)
    path.chmod(chosen)
    os.utime(path, (0, 0))
    store.save(keeper)
    assert mode(path) == mode(previous_map(path)) == chosen and path.stat().st_mtime > 0


@pytest.mark.parametrize("exists", [True, False])
def test_a_chain_of_links_stays_and_its_target_is_written(tmp_path, exists):
    target = tmp_path / "disk" / "file"
    if exists:
        write_text(target, "old")
    (tmp_path / "inner").symlink_to("disk/file")
    (link := tmp_path / "outer").symlink_to("inner")
    write_text(link, "new")
    assert link.is_symlink() and (tmp_path / "inner").is_symlink() and target.read_text() == "new"


def look(mapper, boxes, pose=(4, -1.3, 0)):
    seen = observe(boxes, pose, (80, 60))
    return mapper.snapshot(mapper.update(seen, from_masks(seen.masks)))


def beds(path):
    mapper = load_map(path, Config())
    return [found.belief.hits for found in mapper.snapshot(mapper.view(observe([]))).objects]


def test_a_save_holds_the_map_as_it_was_and_keeps_the_one_before(tmp_path):
    keeper, saver = MapKeeper(Config()), MapSaver(MapStore(path := tmp_path / "home.map", keep_previous=True), print)
    mapper = keeper.home
    for _ in range(2):
        look(mapper, [*two_rooms(), BED], (3.5, -1.3, 0))
        saver.save(keeper)
        look(mapper, [*two_rooms(), BED], (3.5, -1.3, 0))
        saver.wait()
    assert (beds(previous_map(path)), beds(path)) == ([1], [3])
    path.write_bytes(b"damaged")
    with pytest.raises(InputError, match=r"the save before it is .*home\.map\.previous"):
        load_map(path, Config())


@pytest.mark.parametrize("name", ["file/home.map", "folder", "loop", "x" * 300], ids=lambda name: name[:13])
def test_a_path_that_cannot_be_written_is_refused_before_any_mapping(tmp_path, name):
    (tmp_path / "file").touch()
    (tmp_path / "folder").mkdir()
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match="the map cannot be saved at"):
        MapSaver(MapStore(tmp_path / name), print)


def test_an_object_that_has_gone_leaves_the_map_as_soon_however_long_it_was_watched():
    def views_until_gone(watched):
        mapper = Mapper(Config())
        for _ in range(watched):
            look(mapper, [*two_rooms(), BED], (3.5, -1.3, 0))
        maps = (look(mapper, two_rooms(), (3.5, -1.3, 0)) for _ in range(100))
        return next(n for n, snapshot in enumerate(maps) if not any(found.confirmed for found in snapshot.objects))

    assert 0 < views_until_gone(60) == views_until_gone(15) <= 16
