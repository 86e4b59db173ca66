"""The launch tests' assertions where launch_testing is not installed: the same two processes, started by hand."""

import signal
import subprocess
import sys
from importlib.util import find_spec

import pytest
from played_bags import BAGS, assert_mapped
from real_data import NO_REAL_DATA


@pytest.mark.skipif(bool(find_spec("launch_testing")), reason="the launch tests make these assertions")
@pytest.mark.parametrize("name", BAGS)
def test_a_bag_played_into_the_stack_is_mapped(name):
    bag, objnav = BAGS[name], [sys.executable, "-m", "objnav"]
    if not bag.path.exists():
        pytest.skip(NO_REAL_DATA)
    with (
        subprocess.Popen(
            [*objnav, "up", "--nodes", "perception,mapping,frontiers", "--ros-args", "-p", "use_sim_time:=true"]
        ) as up,
        subprocess.Popen([*objnav, "play", bag.path, "--rate", str(bag.rate)]) as play,
    ):
        try:
            assert_mapped(bag, lambda: play.poll() is not None)
        finally:
            up.send_signal(signal.SIGINT)
            play.terminate()
    assert (up.returncode, play.returncode) == (0, 0)
