import pytest

from objnav import Agent
from objnav.core.errors import InputError
from objnav.core.query import parse_query
from objnav.core.stop_requests import asks_to_stop
from objnav.core.vocabulary import THINGS

STOPS = (
    "stop", " STOP!!! ", "Stop.", "stoooop", "please stop", "stop, please", "Robot, stop now", "could you please stop?",
    "stop the robot", "make the robot stop", "stop it", "stop moving", "stop looking for the stop sign", "stop stop",
    "no no stop", "Rosie stop", "I said stop", "why won't you stop", "mind the cat, stop!", "find stop", "e-stop",
    "emergency stop", "full stop", "come to a complete stop", "halt", "abort mission", "cancel the search", "freeze",
    "wait", "wait wait", "wait a second", "pause", "hold on", "hold it", "hang on", "stay", "stay where you are",
    "stand still", "that\N{RIGHT SINGLE QUOTATION MARK}s enough", "never mind", "forget it", "quit searching", "whoa",
    "end the search", "give up", "No!", "do not move", "Don't move!", "dont move please", "please don't go anywhere",
    "Don't!", "shut it down", "wait in the hall", "stop " * 100,
)  # fmt: skip
NEGATED = (
    "don't find the chair", "Do NOT go to the bed", "please dont look for the couch", "never go to the toilet",
    "not the chair", "no, the bed", "I don't want you to find the tv", "you shouldn't find the stop sign",
    "find anything but the chair", "avoid the dog", "no need to find the bed", "don't stop", "find no chair",
    "without moving, find the bed", "keep away from the bed",
)  # fmt: skip
THINGS_THAT_SOUND_SO = (
    "stop sign", "Find the STOP-SIGN!", "stop signs", "stopwatch", "stop watch", "door stop", "the rubber stop",
    "the emergency stop button", "end table", "freezer", "freeze dryer", "brake pad", "exit sign", "waiting room chair",
    "cup holder", "notebook", "knot", "no smoking sign", "do not disturb sign", "forget-me-nots", "chair without arms",
    "skipping rope", "the chair next to the stop sign", "piano", "donut",
)  # fmt: skip


def test_a_stop_is_recognised_however_it_is_worded():
    assert [text for text in STOPS if not asks_to_stop(text)] == []


def test_a_negated_request_is_refused_and_is_no_stop():
    for text in NEGATED:
        with pytest.raises(InputError, match="is negated"):
            parse_query(text)


def test_things_whose_names_hold_such_words_can_be_sought():
    for text in (*THINGS_THAT_SOUND_SO, *(name for concept in THINGS for name in concept)):
        assert not asks_to_stop(text) and parse_query(text).noun, text


def test_an_agent_refuses_to_begin_a_search_for_either():
    agent = Agent()
    for text, cause in (("Stop!", "asks the robot to stop"), ("don't find the chair", "is negated")):
        with pytest.raises(ValueError, match=cause):
            agent.reset(text=text)
    with pytest.raises(ValueError, match="unknown goal"):
        agent.reset("stop")
    agent.reset(text="a stop sign")
