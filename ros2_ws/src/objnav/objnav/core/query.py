"""What a person asks for, taken apart: "find the red chairs" is a chair that is red."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

from objnav.core import limits
from objnav.core.categories import canonical
from objnav.core.errors import InputError
from objnav.core.vocabulary import COLOURS, MATERIALS, is_known, names_for

_OPENING = re.compile(
    r"(please |robot |(can|could|would) you )*"
    r"((go and |go )?(find|locate|show|get)( me)? |(look|search) for |(go|drive|take me) to |where( is| are|'s) )?"
)
_CLOSING = re.compile(r"( for me)?( please)?$")
_DETERMINERS = frozenset(("the", "a", "an", "my", "our", "your", "some", "any", "that", "this", "all"))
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

    @classmethod
    def of_class(cls, category: str) -> "Query":
        return cls(category, category)

    @property
    def name(self) -> str:
        """What candidates on the map and messages call it."""
        return " ".join((*self.attributes, self.noun))

    @property
    def is_class(self) -> bool:
        """Whether the detector alone can tell it."""
        return self.category is not None and not self.attributes


def parse_query(text: str, categories: Collection[str] = ()) -> Query:
    """Understand a phrase. `categories` are the detector's classes."""
    words = _words(text)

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
    folded = unicodedata.normalize("NFKC", text).lower().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    plain = " ".join(word.strip("'") for word in re.sub(r"[^\w']|_", " ", folded).split()) + " "
    words = _CLOSING.sub("", _OPENING.sub("", plain, count=1).strip(), count=1).split()
    while words and words[0] in _DETERMINERS:
        del words[0]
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
