"""The demo with no ROS: `Agent` and the simulator take turns."""

import sys

from objnav import Agent, Outcome
from objnav.drawing.overlay import draw_detections
from objnav_sim.episodes import Episode, Verdict
from objnav_sim.evaluation import play
from objnav_sim.video import Film


def run_in_lockstep(episode: Episode, agent: Agent, film: Film, *, oracle: bool) -> tuple[Outcome, Verdict]:
    for observation in play(agent, episode.world, episode.goal, oracle=oracle):
        decision = agent.decisions[-1]
        assert observation.rgb is not None and agent.survey
        print(decision, file=sys.stderr)
        film.add(draw_detections(observation.rgb, agent.detections), agent.survey, decision.offer.path, str(decision))
    assert agent.outcome
    return agent.outcome, episode.judge(agent.outcome.found)
