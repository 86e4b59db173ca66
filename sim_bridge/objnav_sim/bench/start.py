"""How long a new Python process takes to get going."""

import subprocess
import sys

from objnav_sim.bench.figures import Figure, timed

_STARTS = {
    "objnav --help": ("-m", "objnav", "--help"),
    "import objnav": ("-c", "import objnav"),
    "from objnav import Agent": ("-c", "from objnav import Agent"),
}


def start(repeats: int = 5) -> list[Figure]:
    def seconds(arguments: tuple[str, ...]) -> list[float]:
        return timed(lambda _: subprocess.check_output([sys.executable, *arguments]), range(repeats))

    python = Figure.of("start: Python alone", seconds(("-c", "")))
    return [python, *(Figure.of(f"start: {name}", seconds(words), python) for name, words in _STARTS.items())]
