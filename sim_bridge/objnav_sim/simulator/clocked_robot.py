"""A robot on a simulated clock, whose pipeline drives the base with velocities as it drives a real one."""

import time
from collections.abc import Callable

from objnav.core.config import Config
from objnav.core.observation import Observation
from objnav.core.stamped import Stamped
from objnav.decision.decider import Decider
from objnav.decision.goal import resolve_query
from objnav.methods import load_method
from objnav.perception.detector import Detector
from objnav.pipeline.pipeline import Pipeline
from objnav_sim.simulator.base import Base
from objnav_sim.simulator.world import World

ODOMETRY_RATE = 20  # Hz
CAMERA_RATE = 10  # Hz
_STANDING_SPEED = 0.02  # m/s, and rad/s


class ClockedRobot:
    """Moves in the mode `config.motion.mode`. What it does is the same on a fast computer and on a slow one."""

    def __init__(
        self, world: World, config: Config, detector: Detector, inference_time: float, camera_rate: int = CAMERA_RATE
    ) -> None:
        self.world, self._config, self._detector, self._inference_time = world, config, detector, inference_time
        self._method, self._base = load_method(config.search.method), Base()
        self._ticks, self._ticks_per_frame = 0, ODOMETRY_RATE // camera_rate
        self.processor_time = 0.0
        """Seconds that the pipeline has taken."""
        self.start_stack()

    @property
    def time(self) -> float:
        """Seconds on the robot's clock."""
        return self._ticks / ODOMETRY_RATE

    @property
    def is_standing(self) -> bool:
        return max(map(abs, self._base.velocity)) < _STANDING_SPEED

    def start_stack(self) -> None:
        """Start a new pipeline, which knows nothing."""
        detector = None if self._method.policy else self._detector
        self.pipeline = Pipeline(self._config, self._method, detector, inference_time=self._inference_time)

    def begin(self, goal: str) -> None:
        """Start a search, in place of any that is under way."""
        categories = self._method.goals(self._config) or self._detector.categories
        query = resolve_query(None, goal, categories, self._method, lambda: self._detector.phrase_problem)
        self.pipeline.begin(Decider(query, self._method, self._config))

    def tick(
        self, camera: Callable[[], Observation | None], *, has_odometry: bool = True
    ) -> Stamped[Observation] | None:
        """Let one period of the odometry pass. If a frame is due, asks `camera` for it and returns it."""
        self._ticks += 1
        self.world.roll(*self._base.follow(self.pipeline.velocity, 1 / ODOMETRY_RATE), 1 / ODOMETRY_RATE)
        stamp, observation = round(self.time * 1e9), None if self._ticks % self._ticks_per_frame else camera()
        frame, began = Stamped(observation, stamp, "odom") if observation else None, time.process_time()
        if has_odometry:
            self.pipeline.add_odometry(stamp, self.world.trip.odometry)
        else:
            self.pipeline.watch(stamp)
        if frame:
            self.pipeline.add_frame(frame)
        self.processor_time += time.process_time() - began
        return frame
