"""The demo with no ROS, in lockstep or on a simulated clock."""

import logging
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from threading import Event

from objnav import Agent, Observation, Outcome
from objnav.core.action import CANCELLED
from objnav.core.stamped import ACTION_TIME, Stamped
from objnav.drawing.overlay import draw_detections
from objnav.perception.people import people_boxes
from objnav.pipeline.pipeline import Pipeline
from objnav.recording.optional_log import OptionalLog
from objnav_sim.demo.video import Film
from objnav_sim.simulator.episodes import Episode, Verdict
from objnav_sim.simulator.timed_run import TimedRun
from objnav_sim.simulator.world import Masks


def run_in_lockstep(
    episode: Episode, agent: Agent, film: Film, masks: Masks, log_folder: Path | None, interrupted: Event
) -> tuple[Outcome, Verdict]:
    """Run and film one search in lockstep. On the film's clock each action takes `ACTION_TIME`."""
    steps = ((seen, len(agent.decisions) * ACTION_TIME) for seen in episode.play(agent, masks))
    return _filmed(episode, agent, steps, film, log_folder, interrupted)


def run_timed(
    episode: Episode, run: TimedRun, film: Film, masks: Masks, log_folder: Path | None, interrupted: Event
) -> tuple[Outcome, Verdict]:
    def steps() -> Iterator[tuple[Observation, float]]:
        pipeline, shown = run.pipeline, 0
        for frame in run.play(masks):
            if frame and frame.value.rgb is not None:
                film.add_camera(frame.value.rgb, frame.value.base, run.time)
            if pipeline.keyframe and len(pipeline.decisions) > shown:
                shown = len(pipeline.decisions)
                yield pipeline.keyframe.observation, run.time

    return _filmed(episode, run.pipeline, steps(), film, log_folder, interrupted)


def _filmed(
    episode: Episode,
    agent: Agent | Pipeline,
    steps: Iterable[tuple[Observation, float]],
    film: Film,
    log_folder: Path | None,
    interrupted: Event,
) -> tuple[Outcome, Verdict]:
    """Film and log a search. `steps` gives the frame and the time of each decision, once that is made."""
    log = OptionalLog(log_folder, episode.goal, agent.config.search.method, logging.getLogger("objnav.demo").warning)
    for observation, time in steps:
        decision, film.clock = agent.decisions[-1], time
        assert observation.rgb is not None and agent.frontier_map
        print(decision, file=sys.stderr)
        overlay = draw_detections(observation.rgb, agent.detections)
        film.add(overlay, agent.frontier_map, decision.offer.path, str(decision))
        log.add_frame(frame := Stamped(observation, round(time * 1e9), "odom"), people_boxes(agent.detections))
        log.add_decision(decision, frame.stamp)
        if interrupted.is_set():
            break
    outcome = agent.outcome or Outcome(False, "cancelled: the demo was interrupted", code=CANCELLED)
    log.close(outcome)
    return outcome, episode.judge(outcome.has_stopped_at_object)
