"""Chooses the verifier, and combines its opinion with the detector's."""

import logging
import math
from dataclasses import replace

from scipy.special import expit, logit

from objnav.core.config import PerceptionConfig
from objnav.core.errors import SetupError
from objnav.core.geometry import Array
from objnav.core.pictures import crop
from objnav.core.query import Query
from objnav.inference.manifest import Calibration, Manifest, Verifier
from objnav.perception.detection import Detection
from objnav.perception.image_text import load_image_text_model
from objnav.perception.phrase_match import PhraseMatcher

NO_VERIFIER = "none"
_SUREST_SCORE = 0.999
_LEAST_CONFIDENCE = 0.33
"""Keeping what is more likely than half the F1 that can be reached gives the highest F1."""

_log = logging.getLogger(__name__)


def choose_verifier(manifest: Manifest, config: PerceptionConfig) -> tuple[Verifier | None, str]:
    """The verifier that the settings or the detector's manifest name. Without one, also the reason.

    If the files of the manifest's own choice are missing, the detector works alone.
    """
    verifier = manifest.verifier
    if config.verifier and config.verifier != (verifier and verifier.model):
        verifier = None if config.verifier == NO_VERIFIER else Verifier(config.verifier)
    if verifier is None:
        return None, "no image-text model is in use; set perception.verifier to siglip-base"
    if missing := load_image_text_model(verifier.model, config).missing_file:
        if config.verifier:
            raise SetupError(missing)
        _log.warning("WARNING: the detector's finds are not checked, and only its classes can be sought: %s", missing)
        return None, missing
    return verifier, ""


def confidence(weights: Calibration, match: float, score: float = 0.0, views: float = 0.0) -> float:
    return float(
        expit(weights.bias + weights.match * match + weights.score * score + weights.views * math.log1p(views))
    )


def verified(detections: list[Detection], rgb: Array, verifier: Verifier, config: PerceptionConfig) -> list[Detection]:
    """Those detections in a photo that are likely by both models, with that confidence as their score."""
    model, kept = load_image_text_model(verifier.model, config), []
    for found in detections:
        embedding = model.embed_image(crop(rgb, found.box))
        (match,) = PhraseMatcher(model, Query.of_class(found.category)).log_odds(embedding[None])
        chance = confidence(verifier.photo, match, logit(min(found.score, _SUREST_SCORE)))
        kept += [replace(found, score=chance)] * (chance >= _LEAST_CONFIDENCE)
    return sorted(kept, key=lambda found: -found.score)
