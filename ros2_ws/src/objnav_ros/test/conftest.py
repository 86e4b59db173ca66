from contextlib import ExitStack, closing

import pytest
from boxworld import BED, two_rooms
from graph import Peer, RosRobot
from rclpy.parameter import Parameter

from objnav_ros.runtime import ros
from objnav_ros.stack import NODES, Stack


@pytest.fixture
def context():
    with ros() as (context, _):
        yield context


@pytest.fixture
def user(context):
    with closing(Peer(context, "user")) as peer:
        yield peer


@pytest.fixture
def robot(context):
    with closing(RosRobot(context, [*two_rooms(), BED])) as robot:
        yield robot


@pytest.fixture
def start(context, robot, paint_manifest):
    """Starts nodes that end with the test. `mapping__decay=0.5` sets the parameter `mapping.decay`."""
    with ExitStack() as running:

        def start(names=tuple(NODES), autostart=True, **settings):
            settings = {"perception__model": str(paint_manifest), "motion__odom_timeout": 5.0} | settings
            overrides = [Parameter(name.replace("__", "."), value=value) for name, value in settings.items()]
            return running.enter_context(Stack(context, names, autostart, parameter_overrides=overrides))

        yield start
