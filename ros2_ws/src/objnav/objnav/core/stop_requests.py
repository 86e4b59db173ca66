"""Recognises the requests that must never start the robot: those that say to stop, and those that are negated."""

import re
import unicodedata

from objnav.core import limits
from objnav.core.errors import InputError

_CLAUSE_END = re.compile(r"[,.;:!?\n]")
_STRETCHED = re.compile(r"(\w)\1{2,}")
_ROBOT = re.compile(r"\b(the|this|that|my|our) robot\b")
_DETERMINER = re.compile(r"\b(the|a|an|my|our|your|some|any|another)\b")
_STOP = re.compile(r"\b(e?stopp?|halt|abort|cancel)\b")
_NAMED_FOR_STOPPING = re.compile(
    r"\b(door|bus|tram|train) stop\b"
    r"|\b(stop|halt|abort|cancel) (sign|light|watch|clock|button|switch|key|valve|cock|tap)(e?s)?\b"
)
_LEAD_IN = (
    r"(please|pls|kindly|hey|hi|oh|ok|okay|no|now|just|robot|objnav|sorry|actually|all|and|so"
    r"|(can|could|would|will) you|you (can|must|should|need to|have to)|i (want|need) you to|i said|let's) "
)
_OTHER_WAYS_TO_STOP = (
    r"wait|pause|freeze|brake|quit|exit|end|cease|terminate|whoa|woah|(that's |thats |that is )?enough|hold|hang on"
    r"|stay|(stand|keep|be|remain) still|stand (by|down)|standby|never ?mind|forget|give up|cut it out|desist"
    r"|(shut|power|turn|switch|knock)( it)? ?(down|off)|come to a (\w+ )?(stop|halt|standstill)|no (further|more)"
    r"|(don'?t|do not|never) (you )?(move|continue|proceed)"
    r"|(don'?t|do not) (go|drive)( on| ahead| anywhere| (any )?further)?(?=( please| now)*$)"
)
_NO_NOUN = (
    r"please|pls|thanks|thank|robot|now|right|immediately|at|it|that|this|the|a|your|all|everything|there|here|where"
    r"|still|put|in|on|up|for|about|and|any\w*|already|position|search|goal|task|mission|\w+ing"
)
_STOP_PHRASE = re.compile(rf"({_LEAD_IN})*({_OTHER_WAYS_TO_STOP})( ({_OTHER_WAYS_TO_STOP}))*( ({_NO_NOUN})\b.*)?")
"""These words also begin names, as in "end table", so they count only if no noun follows."""
_NO = re.compile(r"(please )?((no|nope|don'?t|do not) ?)+( please)?")
_NEGATION = re.compile(
    r"\b(not|no|never|cannot|dont|cant|wont|\w+n't|neither|nor|avoid|ignore|except|refrain|nothing|anything but"
    r"|without (moving|driving|going)|(keep|stay) (away|out|off))\b|^(please )?skip "
)
_NAMED_WITH_NEGATION = re.compile(r"\b(no (\w+ing|entry)|do not \w+) signs?\b|\bforget me nots?\b|\bno \d")


def folded(text: str) -> str:
    """The words of a text in lower case, with single spaces and no punctuation but apostrophes."""
    lower = unicodedata.normalize("NFKC", text).lower().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    return " ".join(word.strip("'") for word in re.sub(r"[^\w']|_", " ", lower).split())


def asks_to_stop(text: str) -> bool:
    """Whether any clause tells the robot to stop. In doubt it does, as a needless stop costs least."""
    text = _STRETCHED.sub(r"\1", text[: limits.PHRASE_CHARACTERS].lower())
    clauses = (_ROBOT.sub("robot", folded(clause)) for clause in _CLAUSE_END.split(text))
    return bool(_NO.fullmatch(folded(text))) or any(map(_clause_asks_to_stop, clauses))


def refuse_stop_or_negation(text: str) -> None:
    """Raise `InputError` for a text that must not be taken for the name of a thing."""
    if asks_to_stop(text):
        raise InputError(f"the text {text!r} asks the robot to stop, and names nothing to find")
    if _NEGATION.search(_NAMED_WITH_NEGATION.sub("", folded(text))):
        raise InputError(f"the text {text!r} is negated, so nothing is sought; say only what to find, or say 'stop'")


def _clause_asks_to_stop(clause: str) -> bool:
    if _STOP_PHRASE.fullmatch(clause):
        return True
    before, *rest = _STOP.split(_NAMED_FOR_STOPPING.sub("thing", clause), maxsplit=1)
    is_negated = re.search(r"(n't|dont|not|never|non) $", before)
    return bool(rest) and not is_negated and not _DETERMINER.search(before)
