"""Starting and ending ROS in a command."""

import os
import random
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import rclpy
from rclpy.context import Context
from rclpy.signals import SignalHandlerOptions

from objnav.core.errors import InputError, first_line
from objnav_ros.transport.signals import on_ending_signals

_PROFILE_SETTINGS = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"


@contextmanager
def ros(args: Sequence[str] = ()) -> Iterator[tuple[Context, threading.Event]]:
    """An rclpy context, and an event that SIGINT, SIGTERM or SIGHUP sets if this is the main thread.

    rclpy's own handlers shut the context down at once, after which no last zero velocity could be sent.
    """
    interrupted = threading.Event()
    context = Context()
    try:
        rclpy.init(args=["objnav", *args], context=context, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS did not start: {first_line(error)}") from None
    with on_ending_signals(lambda *_: interrupted.set()):
        try:
            yield context, interrupted
        finally:
            context.try_shutdown()


def allow_large_images() -> None:
    """Select our Fast DDS profile for large images, unless the user has one. Call it before ROS starts."""
    if not any(map(os.environ.get, _PROFILE_SETTINGS)) and not Path("DEFAULT_FASTRTPS_PROFILES.xml").exists():
        os.environ[_PROFILE_SETTINGS[0]] = str(Path(__file__).with_name("large_images.xml"))


def isolate(domains: Iterable[int] = range(50, 100)) -> None:
    """Keep this process and its children on loopback and in a DDS domain of their own, away from any real robot."""
    taken = os.environ.get("ROS_DOMAIN_ID")
    for setting in ("ROS_DISCOVERY_SERVER", "ROS_STATIC_PEERS", "CYCLONEDDS_URI", *_PROFILE_SETTINGS):
        os.environ.pop(setting, None)
    allow_large_images()
    os.environ["ROS_DOMAIN_ID"] = random.SystemRandom().choice([str(n) for n in domains if str(n) != taken])
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if not find_spec("rclpy.event_handler"):  # Humble; later releases warn of this name
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
