"""Removes the last of a move's error with short pulses.

Feedback cannot: a base with a dead band ignores small speeds, and one with lag overshoots at greater ones. A pulse is
timed without feedback and judged at rest, where lag does not matter. Each refines the estimate of the base's gain.
"""

import math

from objnav.motion.motion import Status

_MAX_PULSES = 14
_LONGEST_PULSE = 0.4  # s
_IGNORED_GAIN = 0.25  # share of a pulse up to which the base is taken to ignore that speed
_BLOCKED_GAIN = 0.1  # the same at top speed, of which a base that is merely slow still makes a fifth
_BOOST = 1.7  # factor by which the least speed is raised when the base ignores it


class Trim:
    def __init__(self, least_speed: float, top_speed: float, tolerance: float) -> None:
        self._least, self._top, self._tolerance = least_speed, top_speed, tolerance
        self._gain, self._count = 1.0, 0
        self._last: tuple[float, float, float] | None = None
        """The error before the last pulse, its speed and its duration."""
        self.pulse: list[float] = []
        """Speeds to send, one for each odometry reading."""

    def ignored(self, speed: float) -> None:
        """Raise the least speed, because the base did not move at this one."""
        self._least, self._gain = min(self._top, max(self._least, _BOOST * speed)), 1.0

    def plan(self, error: float, period: float) -> Status:
        """Plan the next pulse. Call at rest, with the remaining error and the time between odometry readings."""
        if abs(error) <= self._tolerance:
            return Status.DONE
        if self._last:
            before, speed, duration = self._last
            gain, is_at_top = (before - error) / (speed * duration), abs(speed) >= self._top
            if gain > (_BLOCKED_GAIN if is_at_top else _IGNORED_GAIN):
                self._gain = min(gain, 2.0)
            elif is_at_top:
                return Status.BLOCKED
            else:
                self.ignored(abs(speed))
        if self._count == _MAX_PULSES:
            return Status.INEXACT

        wanted, smallest = abs(error) / self._gain, self._least * period
        ticks = max(1, int(min(wanted / smallest, _LONGEST_PULSE / period)))
        speed = math.copysign(min(self._top, max(self._least, wanted / (ticks * period))), error)
        if (smallest - wanted) * self._gain > 0.7 * self._tolerance:
            speed = -speed  # the smallest pulse would overshoot: back off, to come again from further away
        self.pulse, self._last, self._count = [speed] * ticks, (error, speed, ticks * period), self._count + 1
        return Status.MOVING
