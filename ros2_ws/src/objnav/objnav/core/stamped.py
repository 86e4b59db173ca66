"""A value with the time and the frame that it belongs to, as the stages pass it on."""

from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")
U = TypeVar("U")

ACTION_TIME = 2.0
"""Seconds that one step or turn is taken to last where no clock is given. A robot with a CPU needs about this."""


@dataclass(frozen=True, eq=False)
class Stamped(Generic[T]):
    value: T
    stamp: int
    """The time in nanoseconds."""
    frame_id: str

    @property
    def time(self) -> float:
        """The stamp in seconds."""
        return self.stamp / 1e9

    def with_value(self, value: U) -> "Stamped[U]":
        """Another value with this stamp and frame."""
        return Stamped(value, self.stamp, self.frame_id)
