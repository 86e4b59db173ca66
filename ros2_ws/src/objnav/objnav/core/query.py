"""What a person asks for, taken apart: "find the red chairs" is a chair that is red."""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import dropwhile

from objnav.core import limits
from objnav.core.categories import canonical
from objnav.core.errors import InputError
from objnav.core.stop_requests import folded, refuse_stop_or_negation
from objnav.core.vocabulary import COLOURS, MATERIALS, is_known, names_for

_OPENING = re.compile(
    r"(please |robot (?!vacuum|cleaner|toy|arm|dog|mower)|(can|could|would) you )*"
    r"((go and |go )?(find|locate|show|get)( me)? |(look|search) for |(go|drive|take me) to |where( is| are|'s) )?"
)
_CLOSING = re.compile(r"( for me)?( please)?$")
_DETERMINERS = frozenset(("the", "a", "an", "my", "our", "your", "some", "any", "that", "this", "all"))
_NEXT_TO = re.compile(r" (?:that is |that's |which is )?(?:next to|beside|near|close to|by|at|on top of|on|under) ")
_ROOM_SYNONYMS = {
    **dict.fromkeys(("lounge", "sitting room", "livingroom", "family room"), "living room"),
    **dict.fromkeys(("toilet", "restroom", "washroom", "wc"), "bathroom"),
    **dict.fromkeys(("hallway", "corridor"), "hall"),
}
_ROOM_WORDS = "|".join(("kitchen", "office", "study", r"(?:\w+ ?)?room", *_ROOM_SYNONYMS, *_ROOM_SYNONYMS.values()))
_IN_ROOM = re.compile(rf" (?:that is |that's |which is )?in (?=(?:the|my|our|your|a|\w+'s) |(?:{_ROOM_WORDS})\b)")
_SHADES = frozenset(("light", "dark", "bright", "pale"))
_ATTRIBUTES = {name: concept[0] for concept in (*COLOURS, *MATERIALS) for name in concept}
_PLURAL_ENDINGS = (("s", ""), ("es", ""), ("ies", "y"), ("ves", "f"), ("ves", "fe"), ("people", "person"))


@dataclass(frozen=True)
class Query:
    noun: str
    """The kind of thing, in the singular."""
    category: str | None = None
    """The detector's class for that kind, if it has one."""
    attributes: tuple[str, ...] = ()
    """Colours and materials, as the vocabulary spells them."""
    room: str = ""
    """The name or kind of the room that it must be in."""
    near: "Query | None" = None
    """What it must be next to."""
    without: frozenset[int] = frozenset()
    """The ids of objects that do not count."""

    @classmethod
    def of_class(cls, category: str) -> "Query":
        return cls(category, category)

    @property
    def name(self) -> str:
        """What candidates on the map and messages call it."""
        place = f" next to the {self.near.name}" if self.near else ""
        return " ".join((*self.attributes, self.noun)) + place + f" in the {self.room}" * bool(self.room)

    def without_constraints(self) -> "Query":
        """The query without its demands on where the thing is, or which one."""
        return Query(self.noun, self.category, self.attributes) if self.has_constraints else self

    @property
    def has_constraints(self) -> bool:
        """Whether it chooses among things of one look."""
        return bool(self.room or self.near or self.without)

    @property
    def needs_verifier(self) -> bool:
        return not self.is_class or bool(self.near and self.near.needs_verifier)

    def as_json(self) -> str:
        near = self.near.as_json() if self.near else ""
        return json.dumps(vars(self) | {"near": near, "without": sorted(self.without)})

    @classmethod
    def from_json(cls, text: str) -> "Query":
        values = json.loads(text)
        near, without = cls.from_json(values["near"]) if values["near"] else None, frozenset(values["without"])
        return cls(values["noun"], values["category"], tuple(values["attributes"]), values["room"], near, without)

    @property
    def is_class(self) -> bool:
        """Whether the detector alone can tell the thing."""
        return self.category is not None and not self.attributes


def parse_query(text: str, categories: Collection[str] = ()) -> Query:
    """Understand a phrase. `categories` are the detector's classes."""
    phrase = " ".join(_words(text))
    phrase, room = _split_off(_IN_ROOM, phrase)
    phrase, near = _split_off(_NEXT_TO, phrase)
    if not near:  # "in the kitchen next to the sink"
        room, near = _split_off(_NEXT_TO, room)
    thing = _parse_thing(phrase.split(), categories)
    return replace(thing, room=room, near=_parse_thing(near.split(), categories) if near else None)


def plain_words(text: str) -> list[str]:
    """The words of a text in lower case, without punctuation or an opening article."""
    words = _without_determiners(folded(text).split())
    if not words:
        raise InputError(f"the text {text!r} holds no name")
    return words


def room_kind(name: str) -> str:
    """The usual name for a kind of room."""
    return _ROOM_SYNONYMS.get(name, name)


def _split_off(pattern: re.Pattern[str], phrase: str) -> tuple[str, str]:
    """The phrase before the first preposition of the pattern, and what that introduces."""
    before, *after = pattern.split(phrase, maxsplit=1)
    rest = " ".join(_without_determiners(after[0].split())) if after else ""
    return (before, rest) if rest else (phrase, "")


def _without_determiners(words: list[str]) -> list[str]:
    return list(dropwhile(_DETERMINERS.__contains__, words))


def _parse_thing(words: list[str], categories: Collection[str]) -> Query:
    def is_name(name: str) -> bool:
        return is_known(name) or canonical(name) in categories

    attributes = []
    while len(words) > 1 and not is_name(_singular(" ".join(words), categories)):
        if words[0] in _ATTRIBUTES:
            attributes.append(_ATTRIBUTES[words[0]])
        elif not (words[0] in _SHADES and words[1] in _ATTRIBUTES) and not (words[0] == "and" and attributes):
            break
        words = words[1:]
    noun = _singular(" ".join(words), categories)
    classes = (canonical(name) for name in (noun, *names_for(noun)))
    return Query(noun, next((name for name in classes if name in categories), None), tuple(dict.fromkeys(attributes)))


def _words(text: str) -> list[str]:
    """The words that describe the thing, without the request round them."""
    if not isinstance(text, str):
        raise InputError(f"the text is a {type(text).__name__}; it must be a string such as 'the red chair'")
    if len(text) > limits.PHRASE_CHARACTERS:
        raise InputError(f"the text has {len(text)} characters; the limit is {limits.PHRASE_CHARACTERS}")
    refuse_stop_or_negation(text)
    request = _CLOSING.sub("", _OPENING.sub("", folded(text) + " ", count=1).strip(), count=1)
    words = _without_determiners(request.split())
    if not words:
        raise InputError(f"the text {text!r} names nothing to find; try one such as 'the red chair'")
    return words


def _singular(noun: str, categories: Collection[str]) -> str:
    """The singular, unless the plural is a name of its own, as glasses are."""
    forms = (noun.removesuffix(plural) + singular for plural, singular in _PLURAL_ENDINGS if noun.endswith(plural))
    for form in (noun, *forms):
        if is_known(form) or canonical(form) in categories:
            return form
    if re.search(r"(ch|sh|ss|x)es$", noun):
        return noun[:-2]
    return re.sub(r"(?<=\w\w[^\Wsuie])s$|(?<=\w[^\Wi]e)s$", "", noun)
