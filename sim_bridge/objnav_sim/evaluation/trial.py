"""Runs and scores one episode, in whichever process is asked to."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import cv2

from objnav import Action, Agent, Config, Observation
from objnav.core.config import RobotConfig
from objnav.core.geometry import Array, Mask
from objnav_sim.evaluation.failure_classifier import EpisodeClassifier, FailureClassifier
from objnav_sim.evaluation.job import Job
from objnav_sim.evaluation.map_quality import goal_points, map_quality
from objnav_sim.evaluation.picture import episode_picture
from objnav_sim.evaluation.shadow_mappers import ShadowMappers
from objnav_sim.evaluation.splits import PROTOCOLS
from objnav_sim.homes.names import load_home
from objnav_sim.simulator.camera_rig import with_mast
from objnav_sim.simulator.episodes import Episode, Verdict
from objnav_sim.simulator.timed_run import TimedRun
from objnav_sim.simulator.world import World

Trial = tuple[dict[str, Any], bytes]
"""An episode's record and its picture."""


def run_trial(job: Job, index: int) -> Trial:
    cv2.setNumThreads(1)  # there is a worker for each core
    protocol = PROTOCOLS[job.protocol]
    robot = with_mast(job.config.robot) if job.rough else job.config.robot
    agent = _agent(replace(job.config, robot=robot), protocol.max_steps)
    episode = protocol.episode(index, job.split, job.map_file, lambda home: _world(home, robot, job.size), job.noisy)
    if job.rough:
        episode.roughen()
    classifier, seconds, extras = (_in_lockstep if job.motion == "lockstep" else _timed)(job, episode, agent)
    outcome = classifier.agent.outcome
    assert outcome

    verdict = episode.judge(outcome.has_stopped_at_object if len(episode.footprint) else outcome.found)
    is_judged = verdict.success is not None
    cause = classifier.cause() if is_judged and not verdict.success else None
    is_false_find = outcome.found and not verdict.success if is_judged else None
    if protocol.collision_fails and verdict.collisions:
        verdict, cause = verdict.failed(), "collision"
    if episode.world.trip.has_fallen:
        verdict, cause = verdict.failed(), "over a drop"
    record = episode.record(outcome, verdict) | trial_record(job, index, classifier, cause, seconds)
    record |= {"false_find": is_false_find, "pose_noise": job.pose_noise, **extras(verdict)}
    record["stage"] = classifier.lost_at(bool(verdict.success)) if len(episode.footprint) else None
    record["candidates"] = classifier.candidates() if is_judged else []
    return record, episode_picture(episode, classifier.trail or [episode.start.position], classifier.agent)


class _Played(NamedTuple):
    classifier: EpisodeClassifier
    processor_time: float
    extras: Callable[[Verdict], dict[str, Any]]
    """Gives the fields that only this kind of run has."""


def _in_lockstep(job: Job, episode: Episode, agent: "_MeteredAgent") -> _Played:
    classifier, agent.seconds = EpisodeClassifier(episode, agent), 0.0
    episode.world.pose_noise, shadows = job.pose_noise, _shadow_mappers(agent, job.shadows)
    shadows.reset()
    for observation in episode.play(agent, job.masks):
        classifier.watch(observation)
        shadows.watch(observation)
    qualities = shadows.qualities(episode.goal, classifier.true_points)
    return _Played(classifier, agent.seconds, lambda _: {"riders": qualities})


def _timed(job: Job, episode: Episode, agent: Agent) -> _Played:
    """Run an episode on the simulated clock. The classifier gets each decision's frame with the truth of that time."""
    run = TimedRun(episode, agent.config.changed([f"motion.mode={job.motion}"]), agent.detector, job.inference_time)
    classifier = EpisodeClassifier(episode, run.pipeline)
    truths: WeakKeyDictionary[Observation, tuple[Array, Mask]] = WeakKeyDictionary()
    for frame in run.play(job.masks):
        if frame:
            truths[frame.value] = classifier.truth()
        keyframe = run.pipeline.keyframe
        if keyframe and len(run.pipeline.decisions) > len(classifier.trail):
            classifier.add(keyframe.observation, *truths[keyframe.observation])
    return _Played(classifier, run.processor_time, run.record)


def trial_record(
    job: Job, index: int, classifier: FailureClassifier, cause: str | None, seconds: float
) -> dict[str, Any]:
    """What an evaluation adds to an episode's record."""
    agent = classifier.agent
    mapped = goal_points(agent.frontier_map.map.objects if agent.frontier_map else (), classifier.goal)
    quality = map_quality(mapped, classifier.true_points, job.config.mapping.resolution)
    has_map_quality = classifier.has_truth and job.protocol in ("habitat", "ros4vsn")  # the others seek phrases
    return {
        "run": job.key,
        "setting": job.setting,
        "agent": job.agent,
        "index": index,
        "cause": cause,
        "steps": len(classifier.trail),
        "skills": dict(Counter(decision.skill for decision in agent.decisions if classifier.trail)),
        **(quality if has_map_quality else dict.fromkeys(quality)),
        "seconds": seconds,
    }


def alone(config: Config) -> Config:
    """The configuration with one inference thread, for a worker that has one core."""
    return replace(config, perception=replace(config.perception, threads=1))


class _MeteredAgent(Agent):
    seconds = 0.0

    def act(self, observation: Observation) -> Action:
        began = time.process_time()
        action = super().act(observation)
        self.seconds += time.process_time() - began
        return action


@lru_cache(maxsize=1)
def _agent(config: Config, max_steps: int) -> _MeteredAgent:
    search = replace(config.search, max_steps=min(max_steps, config.search.max_steps))
    return _MeteredAgent(config=alone(replace(config, search=search)))


@lru_cache(maxsize=1)
def _shadow_mappers(agent: Agent, settings: tuple[str, ...]) -> ShadowMappers:
    return ShadowMappers(agent.config, settings, agent.detector)


@lru_cache(maxsize=3)
def _world(home: str, robot: RobotConfig, size: tuple[int, int]) -> World:
    return World(load_home(home), robot, size)
