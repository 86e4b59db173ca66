from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

import pytest
from boxworld import BED, lit, room, two_rooms
from diagnostic_msgs.msg import DiagnosticArray
from graph import WASHER, Peer, RosRobot
from objnav_msgs.action import DiscreteMove, FindObject
from paint_verifier import see
from rclpy.parameter import Parameter

from objnav_ros import Robot
from objnav_ros.nodes.stack import NODES, Stack
from objnav_ros.transport.runtime import ros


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
def find(user):
    return lambda category, **goal: user.send(FindObject, "find_object", category=category, **goal)


@pytest.fixture
def move(user):
    return lambda movement, **goal: user.send(DiscreteMove, "discrete_move", movement=movement, **goal)


@pytest.fixture
def crawl(move, user, robot):
    """Starts a move that goes on for longer than any test."""

    def crawl():
        robot.body.boxes = [replace(wall, top=9.0) for wall in room(-2, -2, 12, 2)]
        assert user.set("discrete_move", "motion.linear_speed", 0.02).successful
        handle = move("forward", distance=10.0)
        user.until(lambda: robot.velocity.linear > 0)
        return handle

    return crawl


@pytest.fixture
def diagnostics(user):
    """Gives the newest message of a node's diagnostics."""
    reports = user.collect(DiagnosticArray, "diagnostics")

    def newest(node):
        statuses = (report.status[0] for report in reversed(reports))
        return next((status.message for status in statuses if status.name == f"objnav: {node}"), "")

    return newest


@pytest.fixture
def start(context, robot, paint_manifest):
    """Starts nodes that end with the test. `mapping__decay=0.5` sets the parameter `mapping.decay`."""
    with ExitStack() as running:

        def start(names=tuple(NODES), autostart=True, namespace=None, **settings):
            settings = {"perception__model": str(paint_manifest)} | settings
            overrides = [Parameter(name.replace("__", "."), value=value) for name, value in settings.items()]
            stack = Stack(context, names, autostart, namespace=namespace, parameter_overrides=overrides)
            return running.enter_context(stack)

        yield start


@pytest.fixture
def start_verified(start, robot, verified_manifest):
    """As `start`, with a verifier, and with a washing machine in the first room."""
    robot.body.boxes = [*robot.body.boxes, WASHER]
    robot.spoil = lambda seen: lit(see(robot.body.boxes, robot.body.pose))
    return partial(start, perception__model=str(verified_manifest))


@pytest.fixture
def client(context):
    with Robot(wait=60) as client:
        yield client
