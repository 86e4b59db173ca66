"""The parts of the benchmark, and the frames that they share."""

import math
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from objnav import Config, Observation
from objnav.core.categories import GOALS
from objnav.inference.manifest import obtain_model
from objnav_sim.bench import steps
from objnav_sim.bench.building import building
from objnav_sim.bench.figures import Figure
from objnav_sim.bench.start import start
from objnav_sim.homes.names import load_home
from objnav_sim.simulator.episodes import Episode
from objnav_sim.simulator.world import World

_SIZE = (640, 480)
_SMALL = (320, 240)
_RING = 240
"""Frames in a full turn. With fewer, each would be repeated for so long that the camera counts as frozen."""


@dataclass
class Bench:
    config: Config
    home: str
    episodes: int
    seconds: float
    recorded: list[Observation]
    map_file: Path | None

    def start(self) -> Iterator[Figure]:
        yield from start()

    def steps(self) -> Iterator[Figure]:
        figures = self._searches(self._world)
        yield from figures
        yield from self._searches(World(self._world.scene, self.config.robot, _SMALL))
        if self.recorded:
            obtain_model(self.config.perception.model)
            yield from steps.recorded(self.recorded, self.config)
        if self.map_file:
            yield from building(self.map_file, self.config, _SIZE, figures[-1])

    def model(self) -> Iterator[Figure]:
        from objnav_sim.bench.model import model

        obtain_model(self.config.perception.model)
        yield from model(self.recorded[:8] or self._ring(8), self.config.perception)

    def handover(self) -> Iterator[Figure]:
        from objnav_ros.transport.runtime import isolate, ros
        from objnav_sim.bench.handover import handover

        isolate()
        with ros() as (context, _):
            yield from handover(context)

    def stack(self) -> Iterator[Figure]:
        from objnav_ros.transport.runtime import isolate, ros
        from objnav_sim.bench.stack import stack

        obtain_model(self.config.perception.model)
        isolate()
        with ros() as (context, _):
            yield from stack(context, self._ring(_RING), self.config.perception.model, self.seconds)

    def vlfm(self) -> Iterator[Figure]:
        with redirect_stdout(sys.stderr):  # frontier_exploration prints a warning, which would spoil --json
            from objnav_sim.bench.peer import vlfm

        searches = [steps.search(self._episode(self._world, index), self.config) for index in range(self.episodes)]
        yield vlfm("{}x{}".format(*_SIZE), searches, self.config)
        if self.recorded:
            yield vlfm("bag", [self.recorded], self.config)

    @cached_property
    def _world(self) -> World:
        return World(load_home(self.home), self.config.robot, _SIZE)

    def _episode(self, world: World, index: int) -> Episode:
        goals = [goal for goal in GOALS if goal in world.scene.categories] or GOALS
        return Episode(world, goals[index % len(goals)], index)

    def _searches(self, world: World) -> list[Figure]:
        return steps.simulated((self._episode(world, index) for index in range(self.episodes)), self.config)

    def _ring(self, count: int) -> list[Observation]:
        world, frames = self._episode(self._world, 0).world, []
        for _ in range(count):
            frames.append(world.observe())
            world.drive(0.0, math.tau / count)
        return frames
