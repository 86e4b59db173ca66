import pytest

from objnav_ros.visualization.labels import TEXT_HEIGHT, apart, label, legible


def test_labels_of_a_crowded_shelf_are_stacked_and_a_lone_one_stays():
    places = {"mug#1": (0.0, 0.0), "vase#2": (0.1, 0.05), "book#3": (-0.1, -0.1), "bed#4": (3.0, 0.0)}

    placed = [marker.pose.position for marker in apart(label(text, place, {}) for text, place in places.items())]

    assert [place.x for place in placed] == [0.0, 0.1, -0.1, 3.0]
    assert [place.y for place in placed] == pytest.approx([0.0, -TEXT_HEIGHT, -2 * TEXT_HEIGHT, 0.0])


def test_a_long_reason_is_broken_between_words_and_has_no_space():
    text = legible("check\ngoing to a possible washing machine (belief 0.98)")

    assert text.splitlines() == ["check", "going_to_a_possible_washing", "machine_(belief_0.98)"]
