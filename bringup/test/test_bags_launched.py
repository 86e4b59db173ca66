"""launch_testing: each bag is played into replay.launch.py."""

import time
import unittest
from pathlib import Path

import pytest
from played_bags import BAGS, assert_mapped

from objnav_ros.testing import LiveMap
from objnav_ros.transport.runtime import isolate

launch_testing = pytest.importorskip("launch_testing", reason="launch_testing comes with a ROS install")


@pytest.mark.launch_test
@launch_testing.parametrize("bag", [bag for bag in BAGS.values() if bag.path.exists()])
def generate_test_description(bag):
    from launch import LaunchDescription
    from launch.actions import IncludeLaunchDescription
    from launch.launch_description_sources import PythonLaunchDescriptionSource
    from launch_testing.actions import ReadyToTest

    isolate()
    source = PythonLaunchDescriptionSource(str(Path(__file__).parents[1] / "launch" / "replay.launch.py"))
    arguments = {"bag": str(bag.path), "rate": str(bag.rate), "stay": "true"}
    replay = IncludeLaunchDescription(source, launch_arguments=arguments.items())
    return LaunchDescription([replay, ReadyToTest()])


class TestWhilePlaying(unittest.TestCase):
    def test_the_bag_is_mapped(self, bag, proc_info):
        with LiveMap() as home:
            deadline = time.monotonic() + 300
            while not any(hasattr(process, "returncode") for process in proc_info) and time.monotonic() < deadline:
                time.sleep(0.2)
            assert_mapped(bag, home)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_the_stack_and_the_player_exit_cleanly(self, proc_info):
        codes = [process.returncode for process in proc_info if "objnav" in process.process_name]
        assert codes == [0, 0]
