"""Runs and scores one episode, in whichever process is asked to."""

import time
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import Any

import cv2

from objnav import Action, Agent, Config, Observation
from objnav.config import RobotConfig
from objnav_sim.evaluation.job import Job
from objnav_sim.evaluation.map_quality import goal_points, map_quality
from objnav_sim.evaluation.picture import episode_picture
from objnav_sim.evaluation.riders import Riders
from objnav_sim.evaluation.splits import PROTOCOLS
from objnav_sim.evaluation.witness import Notes, Witness
from objnav_sim.homes.names import load_home
from objnav_sim.world import World

Trial = tuple[dict[str, Any], bytes]
"""The record and the picture."""


def run_trial(job: Job, index: int) -> Trial:
    cv2.setNumThreads(1)  # there is a worker for each core
    protocol = PROTOCOLS[job.protocol]
    agent = _agent(job.config, protocol.max_steps)
    episode = protocol.episode(
        index, job.split, job.map_file, lambda home: _world(home, job.config.robot, job.size), job.noisy
    )
    witness, agent.seconds = Witness(episode, agent), 0.0
    episode.world.pose_noise, riders = job.pose_noise, _riders(agent, job.riders)
    riders.reset()
    for observation in episode.play(agent, job.masks):
        witness.watch(observation)
        riders.watch(observation)
    assert agent.outcome

    verdict = episode.judge(agent.outcome.found)
    cause = None if verdict.success else witness.cause()
    if protocol.collision_fails and verdict.collisions:
        verdict, cause = replace(verdict, success=False, spl=0.0), "collision"
    record = episode.record(agent.outcome, verdict) | trial_record(job, index, witness, cause, agent.seconds)
    record |= {"pose_noise": job.pose_noise, "riders": riders.qualities(episode.goal, witness.true_points)}
    return record, episode_picture(episode, witness.trail, agent)


def trial_record(job: Job, index: int, notes: Notes, cause: str | None, seconds: float) -> dict[str, Any]:
    """What an evaluation adds to an episode's record."""
    agent = notes.agent
    mapped = goal_points(agent.survey.map.objects if agent.survey else (), notes.goal)
    quality = map_quality(mapped, notes.true_points, job.config.mapping.resolution)
    return {
        "run": job.key,
        "setting": job.setting,
        "agent": job.agent,
        "index": index,
        "cause": cause,
        "steps": len(notes.trail),
        "skills": dict(Counter(decision.skill for decision in agent.decisions if notes.trail)),
        **(quality if notes.has_truth else dict.fromkeys(quality)),
        "seconds": seconds,
    }


def alone(config: Config) -> Config:
    """For a worker that has one core."""
    return replace(config, perception=replace(config.perception, threads=1))


class _TimedAgent(Agent):
    seconds = 0.0

    def riders(self, riders: tuple[str, ...]) -> Riders:
        return Riders(self.config, riders, self._perception)

    def act(self, observation: Observation) -> Action:
        began = time.process_time()
        action = super().act(observation)
        self.seconds += time.process_time() - began
        return action


@lru_cache(maxsize=1)
def _agent(config: Config, max_steps: int) -> _TimedAgent:
    search = replace(config.search, max_steps=min(max_steps, config.search.max_steps))
    return _TimedAgent(config=alone(replace(config, search=search)))


_riders = lru_cache(maxsize=1)(_TimedAgent.riders)


@lru_cache(maxsize=3)
def _world(home: str, robot: RobotConfig, size: tuple[int, int]) -> World:
    return World(load_home(home), robot, size)
