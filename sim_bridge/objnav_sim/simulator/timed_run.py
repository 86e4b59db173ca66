"""A search on a simulated clock, in which the pipeline drives the base with velocities as it drives a robot."""

import time
from collections.abc import Iterator
from typing import Any

from objnav.core.config import Config
from objnav.core.observation import Observation
from objnav.core.stamped import Stamped
from objnav.decision.decider import Decider
from objnav.decision.goal import resolve_query
from objnav.methods import load_method
from objnav.perception.detector import Detector
from objnav.pipeline.pipeline import Pipeline
from objnav_sim.simulator.base import Base
from objnav_sim.simulator.episodes import Episode, Verdict
from objnav_sim.simulator.world import Masks

ODOMETRY_RATE = 20  # Hz
CAMERA_RATE = 10  # Hz
_STANDING_SPEED = 0.02  # m/s, and rad/s


class TimedRun:
    """Runs one search in the mode `config.motion.mode`. The result does not depend on how fast the computer is."""

    def __init__(self, episode: Episode, config: Config, detector: Detector, inference_time: float) -> None:
        method = load_method(config.search.method)
        self._world = episode.world
        self.pipeline = Pipeline(config, method, None if method.policy else detector, inference_time=inference_time)
        categories = method.goals(config) or detector.categories
        query = resolve_query(None, episode.goal, categories, method, lambda: detector.phrase_problem)
        self.pipeline.begin(Decider(query, method, config))
        self._ticks = self._ticks_standing = 0
        self.processor_time = 0.0
        """Seconds that the pipeline has taken."""

    @property
    def time(self) -> float:
        """Seconds on the robot's clock."""
        return self._ticks / ODOMETRY_RATE

    def play(self, masks: Masks) -> Iterator[Stamped[Observation] | None]:
        """Run to the end. Yields after each odometry reading: the camera's frame of that instant, if it took one."""
        world, pipeline, base = self._world, self.pipeline, Base()
        while pipeline.outcome is None:
            self._ticks += 1
            world.roll(*base.follow(pipeline.velocity, 1 / ODOMETRY_RATE), 1 / ODOMETRY_RATE)
            self._ticks_standing += max(map(abs, base.velocity)) < _STANDING_SPEED
            stamp, has_frame = round(self.time * 1e9), self._ticks % (ODOMETRY_RATE // CAMERA_RATE) == 0
            frame = Stamped(world.observe(masks), stamp, "odom") if has_frame else None
            began = time.process_time()
            pipeline.add_odometry(stamp, world.trip.odometry)
            if frame:
                pipeline.add_frame(frame)
            self.processor_time += time.process_time() - began
            yield frame

    def record(self, verdict: Verdict) -> dict[str, Any]:
        """What the clock adds to an episode's record."""
        return timing_record(verdict, self.time, self.pipeline.config) | {
            "standing": self._ticks_standing / self._ticks
        }


def timing_record(verdict: Verdict, seconds: float, config: Config) -> dict[str, Any]:
    """The robot's time and its pace: success times the shortest path's time at top speed, over the robot's time."""
    least = verdict.shortest_path / config.motion.linear_speed
    return {"robot_seconds": seconds, "pace": verdict.success * least / max(seconds, least)}


def clock_text(seconds: float) -> str:
    """Format a time as minutes and seconds, such as 2:05."""
    return "{}:{:02d}".format(*divmod(round(seconds), 60))
