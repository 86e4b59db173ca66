"""The mapping node keeps `mapping.file` up to date, and says when it cannot."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from boxworld import Robot, two_rooms
from nav_msgs.msg import OccupancyGrid
from std_srvs.srv import Trigger

from objnav import Agent, Config
from objnav.commands.cli import main
from objnav.core.errors import SetupError
from objnav.core.storage import locked_folder
from objnav.memory.home_map import HomeMap
from objnav.memory.map_file import load_map, previous_map, save_map


@pytest.fixture
def file(tmp_path):
    return tmp_path / "maps" / "home.map"


def test_the_map_is_saved_at_deactivate_and_loaded_at_configure(start, user, robot, file):
    stack = start(["perception", "mapping"], mapping__file=str(file))
    user.until(lambda: stack.nodes["mapping"].handled)
    assert all(user.change("mapping", step) for step in ("deactivate", "cleanup"))
    robot.body.pose = robot.body.pose._replace(yaw=3.14)
    user.until(lambda before=stack.nodes["perception"].handled: stack.nodes["perception"].handled > before + 3)
    assert all(user.change("mapping", step) for step in ("configure", "activate"))
    grids = user.collect(OccupancyGrid, "mapping/occupancy")
    user.until(lambda: grids)
    info = grids[0].info
    assert info.origin.position.x < -1 and info.origin.position.x + info.width * info.resolution > 3


def test_the_map_is_saved_after_each_goal_and_the_one_before_is_kept(start, find, user, file):
    start(mapping__file=str(file))
    user.result(find("bed", max_steps=2))
    user.until(file.is_file)
    first = file.read_bytes()
    user.result(find("bed", max_steps=4))
    user.until(lambda: file.read_bytes() != first)
    assert previous_map(file).read_bytes() == first
    load_map(file, Config())


def test_the_map_is_saved_from_time_to_time_with_no_goal(start, user, file):
    start(["perception", "mapping"], mapping__file=str(file), mapping__save_interval=1.0)
    user.until(previous_map(file).is_file)


def test_a_map_that_another_program_saves_meanwhile_stays_and_a_link_outlasts_a_clear(
    start, user, diagnostics, file, tmp_path
):
    (link := tmp_path / "link").symlink_to(file)
    stack = start(["perception", "mapping"], mapping__file=str(link), mapping__save_interval=1.0)
    user.until(lambda: stack.nodes["mapping"].handled and file.is_file())
    with locked_folder(file.parent):
        save_map(HomeMap(Config()), file)
        others = file.read_bytes()
    user.until(lambda: "another program has saved" in diagnostics("mapping"))
    assert file.read_bytes() == others and load_map(file.with_name("home.map.new")).is_mapped
    clear = user.node.create_client(Trigger, "clear_map")
    user.until(clear.service_is_ready)
    user.until((answer := clear.call_async(Trigger.Request())).done)
    assert Path(answer.result().message.rpartition(" ")[2]).read_bytes() == others
    user.until(link.is_file)
    assert link.is_symlink() and not any(path.stat().st_mode & 0o077 for path in (file, file.parent))


def test_a_file_that_cannot_be_written_is_refused_at_configure(start, tmp_path):
    (tmp_path / "plain").touch()
    with pytest.raises(SetupError, match=r"mapping could not configure: the map cannot be saved at .*plain/home\.map"):
        start(["mapping"], mapping__file=str(tmp_path / "plain" / "home.map"))


@pytest.mark.slow
def test_objnav_up_fails_if_the_last_save_does(user, diagnostics, file):
    words = [sys.executable, "-m", "objnav", "up", "--nodes", "mapping", "--ros-args", "-p", f"mapping.file:={file}"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as up:
        try:
            user.until(lambda: diagnostics("mapping") == "ok")
            shutil.rmtree(file.parent)
            file.parent.touch()
        finally:
            up.send_signal(signal.SIGINT)
        assert up.wait(30) != 0 and "the map could not be saved" in up.stderr.read()


def test_renaming_a_room_in_a_file_keeps_its_link_and_the_save_before(file, tmp_path):
    Robot(two_rooms()).search(agent := Agent(), "bed")
    agent.save_map(file)
    (link := tmp_path / "link").symlink_to(file)
    before = file.read_bytes()
    assert main(["rooms", "--map", str(link), "--rename", "room", "study"]) == 0
    assert link.is_symlink() and load_map(file).rooms().find("study") and previous_map(file).read_bytes() == before
