"""Lifecycle nodes round the stages of `objnav`, and the process that composes them."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    """Import the client on first use, so that the command line starts without ROS."""
    if name != "Robot":
        raise AttributeError(f"module 'objnav_ros' has no attribute {name!r}")
    return import_module("objnav_ros.client").Robot
