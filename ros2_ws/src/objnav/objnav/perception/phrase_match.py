"""Judges an image's embedding by how much better a phrase fits it than the phrase's rivals do.

A bare similarity says little: it varies more between phrases than between right and wrong images.
"""

import numpy as np
from scipy.special import log_softmax, logsumexp, softmax

from objnav.core.geometry import Array
from objnav.core.query import Query
from objnav.core.vocabulary import COLOURS, MATERIALS, is_loosely_called, is_narrower, names_for
from objnav.perception.image_text import CONCEPTS, NAMES, ImageTextModel
from objnav.perception.shape_fit import Shape, misfits

_SYNONYM = 0.96
"""The similarity of two phrases' embeddings from which they are taken to name the same thing."""
_BROADER_HANDICAP = 2.0
"""Subtracted from the logit of a broader name, since "table" fits every coffee table too."""
_UNSURE_LIKENESS = 0.6
_SUREST = 8.0  # log odds beyond this say nothing more
_FIRST_NAMES = np.cumsum([0, *map(len, CONCEPTS[:-1])])


class PhraseMatcher:
    """Making one may run the text tower: once for an unusual noun, and once for each rival of an attribute."""

    def __init__(self, model: ImageTextModel, query: Query) -> None:
        self._model, noun = model, query.noun
        own, names = model.embed_text(noun), names_for(noun)
        is_broader = np.array([is_loosely_called(noun, name) for name in NAMES])
        is_same = np.array([name in names or is_narrower(name, noun) for name in NAMES])
        is_same |= model.vocabulary @ own >= _SYNONYM
        self._targets = np.vstack([own, model.vocabulary[is_same]])
        self._offsets = np.where(is_same, -np.inf, -_BROADER_HANDICAP * is_broader)
        # Of an unusual noun, only the nearest name in the vocabulary tells how large it is.
        self._likest = int((model.vocabulary @ own + 2 * is_same + is_broader).argmax())
        self._likeness = 1.0 if is_same[self._likest] else _UNSURE_LIKENESS
        self._attributes = []
        for family in ([concept[0] for concept in concepts] for concepts in (COLOURS, MATERIALS)):
            if wanted := [index for index, name in enumerate(family) if name in query.attributes]:
                self._attributes.append((wanted, np.array([model.embed_text(f"{name} {noun}") for name in family])))

    def log_odds(self, embeddings: Array, shape: Shape | None = None) -> Array:
        """For each of `embeddings` [N, D], the log odds that it shows the noun and not something else.

        The thing's measured `shape` counts against every name that does not fit it.
        """
        penalties = misfits(shape)
        own = self._model.text.scale * (embeddings @ self._targets.T).max(axis=1)
        rivals = logsumexp(_concept_logits(self._model, embeddings, self._offsets - penalties), axis=1)
        return np.clip(own - self._likeness * penalties[self._likest] - rivals, -_SUREST, _SUREST)

    def attribute_chance(self, embeddings: Array) -> float:
        """The chance that the thing in these views has the colour and the material that were asked for."""
        chance = 1.0
        for wanted, phrases in self._attributes:
            logits = log_softmax(self._model.text.scale * embeddings @ phrases.T, axis=1)
            chance *= float(softmax(logits.mean(axis=0))[wanted].sum())
        return chance


def concept_chances(model: ImageTextModel, embeddings: Array, shape: Shape | None = None) -> Array:
    """The chance of each of `CONCEPTS`, given several views [N, D] of one thing."""
    return softmax(_concept_logits(model, embeddings, -misfits(shape)).mean(axis=0))


def _concept_logits(model: ImageTextModel, embeddings: Array, offsets: Array) -> Array:
    """Each concept counts by its best name, so that having many is no advantage."""
    return np.maximum.reduceat(model.text.scale * embeddings @ model.vocabulary.T + offsets, _FIRST_NAMES, axis=1)
