"""The demo that goes on: the simulator, the stack and the page, until Ctrl-C."""

import time
from collections.abc import Iterable
from contextlib import ExitStack
from typing import NoReturn

from objnav.core.errors import SetupError
from objnav_ros.transport.processes import running
from objnav_ros.transport.runtime import isolate

_POLL = 0.2  # s


def run_live(world: list[str], settings: Iterable[str], port: int) -> NoReturn:
    """`world` holds the arguments for `objnav sim`, and `settings` each KEY=VALUE for the stack."""
    isolate()
    parameters = [word for setting in settings for word in ("-p", setting.replace("=", ":=", 1))]
    commands = ("sim", *world), ("up", "--simulated", "--ros-args", *parameters), ("web", "--port", str(port))
    with ExitStack() as cleanup:
        children = {command[0]: cleanup.enter_context(running(*command)) for command in commands}
        while not (ended := [name for name, child in children.items() if child.poll() is not None]):
            time.sleep(_POLL)
    raise SetupError(f"`objnav {ended[0]}` has ended; its messages are above")
