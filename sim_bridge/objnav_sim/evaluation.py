"""Runs an agent in lockstep through a fixed list of episodes."""

import multiprocessing
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import cv2

from objnav import Action, Agent, Config, Observation
from objnav.categories import GOALS
from objnav.errors import InputError
from objnav_sim.episodes import Episode
from objnav_sim.homes.designed import load_home
from objnav_sim.world import World

SPLITS = {
    "val": ("two-bedroom", "round-wall", "basement-house"),
    "test": ("studio", "bow-window", "three-bedroom", "four-bedroom", "attic-house", "mezzanine-house"),
}
"""Settings are tuned on `val`, and figures are reported on `test`."""


@dataclass(frozen=True)
class Job:
    config: Config
    oracle: bool
    size: tuple[int, int]


def play(agent: Agent, world: World, goal: str, *, oracle: bool) -> Iterator[Observation]:
    """Run one search from where the robot stands. Yields each observation once the agent has decided on it."""
    agent.reset(goal)
    action = None
    while action is not Action.STOP:
        observation = world.observe(oracle=oracle)
        action = agent.act(observation)
        yield observation
        world.step(action)


def evaluate(job: Job, split: str, episodes: int) -> Iterator[dict[str, Any]]:
    """One record for each episode, in order. Episodes are dealt to the homes in turn and run on all cores."""
    homes = SPLITS[split]
    tasks = [
        (home, index) for place, home in enumerate(homes) for index in range(len(range(place, episodes, len(homes))))
    ]
    with multiprocessing.get_context("spawn").Pool(min(len(os.sched_getaffinity(0)), len(tasks))) as pool:
        yield from pool.imap(partial(_run, job), tasks)


class _Bench:
    """A worker's world and agent, kept from one episode to the next."""

    def __init__(self, job: Job, home: str) -> None:
        self.world = World(load_home(home), job.config.robot, job.size)
        self.agent = Agent(config=job.config)
        self.goals = [goal for goal in GOALS if self._has_episodes(goal)]

    def _has_episodes(self, goal: str) -> bool:
        try:
            Episode(self.world, goal, seed=0)
        except InputError:
            return False
        return True


_benches: dict[str, _Bench] = {}


def _run(job: Job, task: tuple[str, int]) -> dict[str, Any]:
    home, index = task
    if home not in _benches:
        cv2.setNumThreads(1)
        _benches[home] = _Bench(job, home)
    bench = _benches[home]
    seed, turn = divmod(index, len(bench.goals))
    episode = Episode(bench.world, bench.goals[turn], seed)
    steps = sum(1 for _ in play(bench.agent, bench.world, episode.goal, oracle=job.oracle))
    outcome = bench.agent.outcome
    assert outcome is not None
    return episode.record(outcome, episode.judge(outcome.found)) | {"steps": steps}
