"""The demo with no ROS: `Agent` and the simulator take turns."""

import sys

from objnav import Agent, Outcome
from objnav.drawing.overlay import draw_detections
from objnav_sim.episodes import Episode, Verdict
from objnav_sim.video import Film
from objnav_sim.world import Masks


def run_in_lockstep(episode: Episode, agent: Agent, film: Film, masks: Masks) -> tuple[Outcome, Verdict]:
    for observation in episode.play(agent, masks):
        decision = agent.decisions[-1]
        assert observation.rgb is not None and agent.survey
        print(decision, file=sys.stderr)
        film.add(draw_detections(observation.rgb, agent.detections), agent.survey, decision.offer.path, str(decision))
    assert agent.outcome
    return agent.outcome, episode.judge(agent.outcome.found)
