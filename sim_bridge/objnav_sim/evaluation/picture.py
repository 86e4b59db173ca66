"""One picture of an episode: the true plan with the true path, beside the agent's own map."""

import io

import cv2
import numpy as np
from PIL import Image

from objnav.core.geometry import Array
from objnav.drawing.map_picture import draw_map
from objnav.drawing.overlay import colour_of
from objnav.mapping.grid import GridFrame
from objnav_sim.evaluation.failure_classifier import Searcher
from objnav_sim.simulator.episodes import Episode
from objnav_sim.simulator.floor_plan import FloorPlan

_SIDE = 400  # pixels
_PATH_COLOUR = (30, 80, 220)
_START_COLOUR = (0, 160, 70)


def episode_picture(episode: Episode, trail: list[Array], agent: Searcher) -> bytes:
    plan = episode.world.safe_plan
    return picture_of(plan.frame, shades_of(plan), episode.footprint, episode.goal, trail, agent)


def shades_of(plan: FloorPlan) -> Array:
    return np.where(plan.blocked, 130, 255).astype(np.uint8) - np.uint8(80) * plan.walls


def picture_of(
    frame: GridFrame, shades: Array, footprint: Array, goal: str, trail: list[Array], agent: Searcher | None
) -> bytes:
    """A small PNG. `shades` is the true plan in grey, and `footprint` the goal's points."""
    scale = _SIDE / max(frame.shape)
    plain = cv2.resize(shades, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)[:_SIDE, :_SIDE]
    truth = np.dstack([np.pad(plain, [(0, _SIDE - side) for side in plain.shape], constant_values=130)] * 3)

    def pixels(points: Array) -> Array:
        return (frame.cells(points)[:, ::-1] * scale).astype(np.int32)

    for point in pixels(footprint).tolist():
        cv2.circle(truth, point, 1, colour_of(goal), -1)
    path = pixels(np.array(trail))
    cv2.polylines(truth, [path], False, _PATH_COLOUR, 2)
    cv2.circle(truth, path[0].tolist(), 5, _START_COLOUR, -1)
    cv2.circle(truth, path[-1].tolist(), 5, _PATH_COLOUR, -1)
    halves = [truth[::-1]]
    if agent and agent.frontier_map:
        halves.append(draw_map(agent.frontier_map, _SIDE, [decision.pose.position for decision in agent.decisions]))
    file = io.BytesIO()
    Image.fromarray(np.hstack(halves)).quantize(32, Image.Quantize.FASTOCTREE).save(file, "png")
    return file.getvalue()
