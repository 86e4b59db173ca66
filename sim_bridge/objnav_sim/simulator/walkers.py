"""People who wander about the home, as posts. They never walk into the robot, but it can drive into them."""

import math

import numpy as np
import shapely

from objnav.core.geometry import Array, unit
from objnav_sim.simulator.floor_plan import FloorPlan
from objnav_sim.simulator.scene import PERSON, Mesh, prism

RADIUS = 0.16  # m
BODY = Mesh(prism(shapely.Point(0, 0).buffer(RADIUS, quad_segs=3), 0.0, 1.7), (0.3, 0.35, 0.55), instance=PERSON)
_PACE = 0.15  # m during one action of the robot
_COURTESY = 1.2
"""The distance in metres from the robot within which walkers only move away from it."""


class Walkers:
    def __init__(self, plan: FloorPlan, count: int, robot: Array, rng: np.random.Generator) -> None:
        self._plan, self._rng = plan, rng
        self.places: Array = np.empty((0, 2))
        if count:
            places = plan.frame.centres(np.argwhere(plan.roomy))
            self.places = rng.choice(places[np.linalg.norm(places - robot, axis=1) > _COURTESY], count)
        self._headings = rng.uniform(0, math.tau, count)

    def step(self, robot: Array, actions: float = 1.0) -> None:
        """Walk on for as long as so many of the robot's actions take."""
        for index, place in enumerate(self.places):
            ahead = place + actions * _PACE * unit(self._headings[index])
            if self._plan.fits(ahead) and math.dist(ahead, robot) > min(_COURTESY, math.dist(place, robot)):
                self.places[index] = ahead
            else:
                self._headings[index] = self._rng.uniform(0, math.tau)

    def touch(self, position: Array, radius: float) -> bool:
        return any(math.dist(place, position) < radius + RADIUS for place in self.places)
