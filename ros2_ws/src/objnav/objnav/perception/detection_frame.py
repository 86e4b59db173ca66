"""A camera frame with what was detected in it."""

from collections.abc import Sequence
from dataclasses import dataclass

from objnav.core.observation import Observation
from objnav.inference.manifest import DEFAULT_TRUST, DetectorTrust, Verifier
from objnav.perception.detection import Detection


@dataclass(frozen=True, eq=False)
class DetectionFrame:
    observation: Observation
    detections: Sequence[Detection] = ()
    earlier: Observation | None = None
    """The frame that the detections belong to, if the model answers late."""
    trust: DetectorTrust = DEFAULT_TRUST
    detected_at: int | None = None
    """The stamp of the keyframe that the detector ran on, or None if no detector ran.

    Later frames of the same view repeat the keyframe's detections, and mapping counts them once.
    """
    proposals: Sequence[Detection] = ()
    """What only the verifier can confirm: weak detections, and nameless proposals from depth."""
    verifier: Verifier | None = None

    @property
    def shown(self) -> Sequence[Detection]:
        """The detections that belong to this very frame."""
        return () if self.earlier else self.detections
