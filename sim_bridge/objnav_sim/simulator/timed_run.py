"""One episode on a simulated clock, and the measures of the robot's time."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from objnav.core.config import Config
from objnav.core.observation import Observation
from objnav.core.stamped import Stamped
from objnav.perception.detector import Detector
from objnav_sim.simulator.clocked_robot import ClockedRobot
from objnav_sim.simulator.episodes import Episode, Verdict
from objnav_sim.simulator.world import Masks


class TimedRun(ClockedRobot):
    def __init__(self, episode: Episode, config: Config, detector: Detector, inference_time: float) -> None:
        super().__init__(episode.world, config, detector, inference_time)
        self.begin(episode.goal)
        self._ticks_standing = 0

    def play(self, masks: Masks) -> Iterator[Stamped[Observation] | None]:
        """Run to the end, or to a fall. Yields after each odometry reading: that instant's frame, if there is one."""
        while self.pipeline.outcome is None:
            frame = self.tick(partial(self.world.observe, masks))
            self._ticks_standing += self.is_standing
            if self.world.trip.has_fallen:
                self.pipeline.cancel("the robot has fallen")
            yield frame

    def record(self, verdict: Verdict) -> dict[str, Any]:
        """What the clock adds to an episode's record."""
        return timing_record(verdict, self.time, self._config) | {
            "standing": self._ticks_standing / self._ticks,
            "touch_speed": round(self.world.trip.touch_speed, 3),
        }


def timing_record(verdict: Verdict, seconds: float, config: Config) -> dict[str, Any]:
    """The robot's time and its pace: success times the shortest path's time at top speed, over the robot's time."""
    least = verdict.shortest_path / config.motion.linear_speed
    pace = None if verdict.success is None else verdict.success * least / max(seconds, least, 1e-9)
    return {"robot_seconds": seconds, "pace": pace}


def clock_text(seconds: float) -> str:
    """Format a time as minutes and seconds, such as 2:05."""
    return "{}:{:02d}".format(*divmod(round(seconds), 60))
