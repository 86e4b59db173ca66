"""What each instance is: the detector's evidence and the image-text model's opinion, as calibrated confidences."""

from functools import cached_property, lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from objnav.core.config import PerceptionConfig
from objnav.core.geometry import Array
from objnav.core.pictures import decode_picture
from objnav.core.query import Query
from objnav.core.vocabulary import THINGS, is_known
from objnav.inference.manifest import Verifier
from objnav.mapping.belief import Belief
from objnav.memory.instance import Instance, ObjectView
from objnav.perception.image_text import ImageTextModel, load_image_text_model
from objnav.perception.phrase_match import PhraseMatcher, concept_chances
from objnav.perception.proposals import FLAT
from objnav.perception.second_opinion import confidence
from objnav.perception.shape_fit import may_be

_USUAL_MATCH = -2.0  # the log odds that are assumed until a view has been embedded
_PRIOR_WEIGHT = 0.05  # of those log odds beside the views' own, so that poor views alone cannot overrule the detector
_LEAST_SIGHTINGS = 1.5  # keyframes; what was proposed only once is mostly a scrap
_GOOD_VIEW = 0.5  # quality
_CLEARLY = 0.7  # chance
_RULED_OUT = -7.5  # log odds; even the plain side of a thing scores more
_OPTIMISM = 0.2
"""How much more a view counts for each unit of its log odds. A thing's plain side says little against its front."""
_NAMES_TRIED = 3  # of the vocabulary's, for each instance
_REMEMBERED_QUERIES = 256


class _Opinion(NamedTuple):
    log_odds: float
    attribute_chance: float
    surest_name: float
    """The chance of the kind of thing that fits it best, whatever was asked."""


class Recogniser:
    """`prepare` and `embed` run the models, and may be called from another thread than the rest, which never do."""

    def __init__(self, verifier: Verifier, config: PerceptionConfig) -> None:
        self.verifier, self._config = verifier, config
        self._matchers: dict[Query, PhraseMatcher] = {}
        self._opinions: WeakKeyDictionary[Instance, tuple[object, dict[Query, _Opinion]]] = WeakKeyDictionary()

    @cached_property
    def _model(self) -> ImageTextModel:
        return load_image_text_model(self.verifier.model, self._config)

    def is_prepared(self, query: Query) -> bool:
        return query in self._matchers

    def prepare(self, query: Query) -> None:
        if query not in self._matchers:
            recent = list(self._matchers.items())[-_REMEMBERED_QUERIES:]
            self._matchers = dict([*recent, (query, PhraseMatcher(self._model, query))])

    def embed(self, view: ObjectView) -> None:
        self._model.vocabulary  # noqa: B018 (whoever finds an embedding needs no inference to judge it)
        view.embedding = self._model.embed_image(decode_picture(view.picture))

    def confidence(self, instance: Instance, query: Query) -> float:
        """The chance that the instance is what the query asks for."""
        belief, opinion = instance.beliefs.get(query.category or ""), self._opinion(instance, query)
        if belief is None and opinion is None:
            return 0.0
        match, has_attributes, _ = opinion or (_USUAL_MATCH, 1.0, 0.0)
        if belief is None:
            weights = self._model.text.calibration
            return has_attributes * confidence(weights, match, _rival_belief(instance).overall, instance.sightings)
        return has_attributes * confidence(self.verifier.object, match, belief.overall, belief.hits)

    def needs_whole_view(self, instance: Instance, query: Query) -> bool:
        """Whether the instance has the shape of a thing that no detector knows, and is not clearly something else."""
        if query.category or instance.sightings < _LEAST_SIGHTINGS or not (opinion := self._opinion(instance, query)):
            return False
        is_furniture = instance.shape.height > 0 and instance.kind != FLAT
        fits = is_furniture and is_known(query.noun) and may_be(query.noun, instance.shape)
        is_other = instance.embedded[0].quality >= _GOOD_VIEW and opinion.surest_name >= _CLEARLY
        return opinion.log_odds > (_RULED_OUT if fits and not is_other else _USUAL_MATCH)

    def scores(self, instance: Instance) -> dict[str, float]:
        """The confidence in each of its likeliest names: the detector's classes, and the vocabulary's."""
        scores = {name: self.confidence(instance, Query.of_class(name)) for name in instance.beliefs}
        if instance.embedded:
            likeliest = np.argsort(-concept_chances(self._model, _embeddings(instance), instance.shape))[:_NAMES_TRIED]
            names = (THINGS[index][0] for index in likeliest if index < len(THINGS))
            scores = {name: self.confidence(instance, Query.of_class(name)) for name in names} | scores
        return scores

    def _opinion(self, instance: Instance, query: Query) -> _Opinion | None:
        """What the embedded views say, each weighted by its quality. None if there are none."""
        if not (views := instance.embedded):
            return None
        evidence = (*views, shape := instance.shape)
        if self._opinions.get(instance, ((), {}))[0] != evidence:
            self._opinions[instance] = evidence, {}
        opinions = self._opinions[instance][1]
        if query not in opinions and (matcher := self._matchers.get(query) or self._stored_matcher(query)):
            embeddings, weights = _embeddings(instance)[: len(views)], [view.quality**2 + 1e-6 for view in views]
            matches, optimism = matcher.log_odds(embeddings, shape), _OPTIMISM * (query.category is None)
            prior = _PRIOR_WEIGHT * (query.category is not None)
            shares = [*weights * np.exp(optimism * matches), prior]
            log_odds = float(np.average([*matches, _USUAL_MATCH], weights=shares))
            surest_name = float(concept_chances(self._model, embeddings[:1], shape)[: len(THINGS)].max())
            opinions[query] = _Opinion(log_odds, matcher.attribute_chance(embeddings), surest_name)
        return opinions.get(query)

    def _stored_matcher(self, query: Query) -> PhraseMatcher | None:
        is_stored = not query.attributes and self._model.has_stored(query.noun)
        return _matcher(self._model, query) if is_stored else None


@lru_cache(maxsize=_REMEMBERED_QUERIES)
def _matcher(model: ImageTextModel, query: Query) -> PhraseMatcher:
    return PhraseMatcher(model, query)


def _embeddings(instance: Instance) -> Array:
    return np.array([view.embedding for view in instance.embedded])


def _rival_belief(instance: Instance) -> Belief:
    """The detector's evidence that it is something else."""
    return instance.beliefs[instance.category] if instance.category else Belief()
