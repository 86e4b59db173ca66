"""Offer the robot to a language model, as MCP tools over stdio."""

import argparse

from objnav_ros.commands.session import add_wait_argument, connected

EXTRA = "mcp"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_wait_argument(parser)


def run(args: argparse.Namespace) -> int:
    from objnav_ros.tools.mcp_server import make_server
    from objnav_ros.transport.runtime import allow_large_images

    allow_large_images()
    with connected(args) as robot:
        make_server(robot).run()
    return 0
