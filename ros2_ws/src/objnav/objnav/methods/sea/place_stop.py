"""SEA's place-based stop (section 4.3): the place must agree with what the detector says."""

from objnav.decision.situation import Situation
from objnav.mapping.snapshot import MappedObject
from objnav.methods.sea.atlas import Relations, encoder_for, load_atlas
from objnav.methods.sea.encoder import nearby, outlines
from objnav.methods.view_features import features_in

_UNLIKELY = 0.1  # of the chance of the goal's likeliest place
_SURE = 0.62
"""The belief from near with which an object is trusted in any place. A home may hold anything anywhere."""


def suits_the_place(found: MappedObject, situation: Situation) -> bool:
    return not situation.config.learned.place_stop or found.belief.from_near >= _SURE or _is_likely_here(situation)


def _is_likely_here(situation: Situation) -> bool:
    """Whether the atlas expects the goal in the place of this view, judged without the detection that is in doubt."""
    atlas, keyframe = load_atlas(config := situation.config.learned), situation.keyframe
    encoder, expected = encoder_for(atlas, config), Relations(atlas).places_given(situation.goal)
    others = nearby((found for found in keyframe.shown if found.category != situation.goal), keyframe.observation.depth)
    places = encoder.place_chances(encoder.encode(features_in(situation), outlines(others)))
    return bool(places @ expected >= _UNLIKELY * expected.max())
