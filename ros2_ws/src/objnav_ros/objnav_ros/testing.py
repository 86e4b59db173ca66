"""For the tests of a user's own project: play a bag into the real nodes, and assert on what they have mapped."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic, sleep
from unittest.mock import patch

import numpy as np
from nav_msgs.msg import OccupancyGrid

from objnav.core.config import Config
from objnav.core.errors import SetupError
from objnav.core.geometry import Array, Pose
from objnav.core.yaml_files import write_mapping
from objnav.sensors.transforms import pose_values, to_matrix
from objnav_ros.client import Robot
from objnav_ros.transport.processes import running
from objnav_ros.transport.runtime import isolate
from objnav_ros.visualization import displays

_FREE = 0
_OCCUPIED = 100
_POLL = 0.2  # s


class LiveMap(Robot):
    """A client that also follows the occupancy grid. Positions are in `frame`, which is that of the bag's poses."""

    def __init__(self, namespace: str = "") -> None:
        super().__init__(namespace)
        self._grid: OccupancyGrid | None = None
        self.watch(displays.OCCUPANCY, lambda grid: setattr(self, "_grid", grid))

    @property
    def grid(self) -> OccupancyGrid:
        if self._grid is None:
            raise SetupError("no map has been published; `objnav replay` on the same bag tells what it lacks")
        return self._grid

    @property
    def frame(self) -> str:
        return str(self.grid.header.frame_id)

    @property
    def free_area(self) -> float:
        """The floor that is known to be free, in square metres."""
        return len(self._centres(_FREE)) * float(self.grid.info.resolution) ** 2

    @property
    def occupied_area(self) -> float:
        return len(self._centres(_OCCUPIED)) * float(self.grid.info.resolution) ** 2

    def clearance(self, x: float, y: float) -> float:
        """The distance in metres from a place to the nearest obstacle; inf if there is none."""
        return float(np.linalg.norm(self._centres(_OCCUPIED) - (x, y), axis=1).min(initial=np.inf))

    def _centres(self, value: int) -> Array:
        grid = self.grid
        rows, columns = np.nonzero(np.reshape(grid.data, (grid.info.height, grid.info.width)) == value)
        origin = Pose.from_matrix(to_matrix(pose_values(grid.info.origin.position, grid.info.origin.orientation)))
        return origin.to_world((np.column_stack([columns, rows]) + 0.5) * grid.info.resolution)


@contextmanager
def play_bag(
    bag: str | Path, *, config: str | Path | None = None, rate: float = 1.0, timeout: float = 600.0
) -> Iterator[LiveMap]:
    """Play a bag into perception, mapping and frontiers, and give their map once it has ended.

    `config` is a file of settings, such as the robot's own. The nodes run until the block ends, on loopback and in a
    DDS domain of their own. A stored map that the settings name is copied, and never changed.
    """
    settings = Config.load(Path(config) if config else None)
    with ExitStack() as stack:
        stack.enter_context(patch.dict(os.environ))
        isolate()
        parameters = _write_parameters(settings, Path(stack.enter_context(TemporaryDirectory())))
        nodes = (
            "--simulated",
            "--nodes",
            "perception,mapping,frontiers",
            "--ros-args",
            "--params-file",
            str(parameters),
        )
        up, live = stack.enter_context(running("up", *nodes)), stack.enter_context(LiveMap())
        with running("play", str(bag), f"--rate={rate}", *([f"--config={config}"] if config else [])) as player:
            _wait_for(player, up, timeout)
        yield live


def _write_parameters(config: Config, folder: Path) -> Path:
    """The player applies `topics` and `sensors` as it reads the bag, so the nodes must not apply them again."""
    stored, copy = Path(config.mapping.file).expanduser(), folder / "map.npz"
    if stored.is_file():
        shutil.copy(stored, copy)
    values = asdict(replace(config, mapping=replace(config.mapping, file=str(copy) if copy.exists() else "")))
    values = {section: each for section, each in values.items() if section not in ("topics", "sensors", "log")}
    write_mapping(path := folder / "parameters.yaml", {"/**": {"ros__parameters": values | {"use_sim_time": True}}})
    return path


def _wait_for(player: "subprocess.Popen[bytes]", up: "subprocess.Popen[bytes]", timeout: float) -> None:
    deadline = monotonic() + timeout
    while player.poll() is None:
        if up.poll() is not None:
            raise SetupError(f"the nodes exited with code {up.returncode}; their output has the cause")
        if monotonic() > deadline:
            raise TimeoutError(f"the bag has not ended within {timeout:g} s")
        sleep(_POLL)
    if player.returncode:
        raise SetupError(f"the bag's player exited with code {player.returncode}; its output has the cause")
