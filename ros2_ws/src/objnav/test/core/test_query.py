import pytest
from hypothesis import given
from hypothesis import strategies as st

from objnav.core.errors import InputError
from objnav.core.query import Query, parse_query

CLASSES = ("bed", "chair", "couch", "cup", "dining table", "orange", "person", "wine glass", "bus")


@pytest.mark.parametrize(
    ("text", "query"),
    [
        ("find the bed", Query("bed", "bed")),
        ("  Please go and find my SOFAS! ", Query("sofa", "couch")),
        ("Where\N{RIGHT SINGLE QUOTATION MARK}s a mug?", Query("mug", "cup")),
        ("people", Query("person", "person")),
        ("the red chair", Query("chair", "chair", ("red",))),
        ("a dark gray wooden table", Query("table", "dining table", ("grey", "wooden"))),
        ("black and white cushions", Query("cushion", None, ("black", "white"))),
        ("washing_machine", Query("washing machine")),
        ("coffee tables", Query("coffee table")),
        ("an office chair", Query("office chair")),
        ("the orange", Query("orange", "orange")),
        ("wine glasses", Query("wine glass", "wine glass")),
        ("my glasses", Query("glasses")),
        ("foosball tables", Query("foosball table")),
        ("a cactus", Query("cactus")),
        ("the hairbrushes", Query("hairbrush")),
        ("bus", Query("bus", "bus")),
        ("robot, find the robot vacuum", Query("robot vacuum")),
        ("robot vacuum", Query("robot vacuum")),
        ("chair in bedroom", Query("chair", "chair", room="bedroom")),
        ("find a chair in living room", Query("chair", "chair", room="living room")),
        ("built in wardrobe", Query("built in wardrobe")),
    ],
)
def test_a_request_is_reduced_to_the_thing_and_its_attributes(text, query):
    assert parse_query(text, CLASSES) == query


@pytest.mark.parametrize("text", ["", "  ?! ", "find the", "x" * 201, None, 7])
def test_text_that_names_nothing_is_refused(text):
    with pytest.raises(InputError, match="the text"):
        parse_query(text, CLASSES)


@given(st.text(max_size=60))
def test_any_text_is_either_understood_or_refused_plainly(text):
    try:
        query = parse_query(text, CLASSES)
    except InputError:
        return
    assert query.noun.strip() and query.category in (None, *CLASSES)
