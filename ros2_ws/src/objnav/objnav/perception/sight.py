"""A frame and what was detected, for skills that look at more than the map."""

from collections.abc import Sequence
from dataclasses import dataclass

from objnav.observation import Observation
from objnav.perception.detection import Detection


@dataclass(frozen=True, eq=False)
class Sight:
    observation: Observation
    detections: Sequence[Detection] = ()
    earlier: Observation | None = None
    """The frame that the detections belong to, from a model that answers late."""

    @property
    def shown(self) -> Sequence[Detection]:
        """The detections that are of this very frame."""
        return () if self.earlier else self.detections
