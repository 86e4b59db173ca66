"""People and pets are in no picture that is stored."""

from dataclasses import replace

import numpy as np
import pytest
from boxworld import Box, observe, room

from objnav import Config, Outcome
from objnav.core.pictures import decode_picture
from objnav.core.stamped import Stamped
from objnav.memory.home_map import HomeMap
from objnav.memory.known_objects import where
from objnav.memory.map_file import load_map, save_map
from objnav.perception.detection import from_masks
from objnav.perception.people import people_boxes
from objnav.recording.bag import Bag
from objnav.recording.episode_log import EpisodeLog

CHAIR = Box(2.0, -0.4, 2.5, 0.4, top=0.9, category="chair")
IN_FRONT = Box(1.5, 0.15, 1.7, 0.6, top=1.7, category="person")
BEYOND_RANGE = Box(7.0, -0.3, 7.3, 0.3, top=1.8, category="person")


def seen_with(someone, x=0.0):
    """A green chair, and someone in pure blue."""
    seen = observe([*room(-1, -3, 9, 3), CHAIR, someone], (x, 0, 0))
    return replace(seen, rgb=np.where(seen.masks[someone.category][..., None], np.uint8([0, 0, 255]), seen.rgb))


def shows(jpeg, channel):
    picture = decode_picture(jpeg).astype(int)
    return bool((2 * picture[..., channel] - picture.sum(axis=2) > 60).any())


def mapped(someone, rename=lambda index, found: found, is_weak=False, home=None):
    home = home or HomeMap(Config())
    for index, x in enumerate((0.0, 0.1, 0.2, 0.3)):
        home.add_depth(view := home.view(seen := seen_with(someone, x)))
        found = [rename(index, each) for each in from_masks(seen.masks)]
        weak = [each for each in found if is_weak and each.category != "chair"]
        home.add_detections(view, [each for each in found if each not in weak], proposals=weak, rgb=seen.rgb)
    return home


def stored_pictures(home, folder):
    save_map(home, folder / "map")
    return [view.picture for each in load_map(folder / "map").instances() for view in each.views]


@pytest.mark.parametrize(
    ("someone", "is_weak"),
    [(IN_FRONT, False), (IN_FRONT, True), (BEYOND_RANGE, False), (replace(IN_FRONT, top=0.5, category="dog"), False)],
    ids=["in front", "barely detected", "beyond the map's range", "a pet"],
)
def test_the_picture_of_a_chair_shows_no_one_who_was_in_it(tmp_path, someone, is_weak):
    pictures = stored_pictures(mapped(someone, is_weak=is_weak), tmp_path)
    assert pictures and all(shows(each, 1) and not shows(each, 2) for each in pictures)


def test_someone_who_is_mostly_taken_for_a_thing_is_not_stored_as_its_picture(tmp_path):
    def rename(index, found):
        return replace(found, category="potted plant") if found.category == "person" and index else found

    home = mapped(IN_FRONT, rename)
    (plant,) = (each for each in home.instances() if each.category == "potted plant")
    first = plant.views[0]
    assert shows(first.picture, 2) and first.picture not in stored_pictures(home, tmp_path)


def test_someone_who_is_asked_for_is_shown_and_a_clear_view_replaces_one_that_was_painted_over():
    home = mapped(IN_FRONT)
    assert shows(where(home, "person")[0].jpeg, 2)
    before = where(home, "chair")[0].picture
    after = where(mapped(replace(IN_FRONT, x0=-0.9, x1=-0.7), home=home), "chair")[0].picture
    is_grey = [(np.abs(each.astype(int) - 128) < 8).all(axis=2).mean() > 0.05 for each in (before, after)]
    assert is_grey == [True, False]


@pytest.mark.parametrize("has_masks", [True, False])
def test_a_log_is_private_and_shows_no_one(tmp_path, has_masks):
    log, seen = EpisodeLog(tmp_path / "logs", "chair", "default"), seen_with(IN_FRONT)
    people = [] if has_masks else people_boxes(from_masks(seen.masks))
    log.add_frame(Stamped(seen if has_masks else replace(seen, masks=None), 1, "odom"), people)
    log.close(Outcome(False, "cancelled"))
    ((_, image),) = Bag(log.path).messages(["/camera/color/image_raw/compressed"])
    assert shows(bytes(image.data), 1) and not shows(bytes(image.data), 2)
    assert log.path.stat().st_mode & 0o077 == log.path.parent.stat().st_mode & 0o077 == 0
