import numpy as np
import pytest

from objnav.core.pictures import crop
from objnav.perception.shape_fit import Shape, count_misfits


@pytest.mark.parametrize(
    ("shape", "fitting", "other"),
    [
        (Shape(0.55, "standing", 0.5), "nightstand", "cabinet"),
        (Shape(1.6, "standing", 1.9), "wardrobe", "chest of drawers"),
        (Shape(0.28, "standing", 0.3), "trash can", "can"),
        (Shape(0.8, "standing", 0.8), "washing machine", "pillar"),
        (Shape(2.0, "standing", 2.0), "wardrobe", "corner of a room"),
    ],
)
def test_height_and_place_tell_apart_what_a_picture_cannot(shape, fitting, other):
    assert count_misfits(fitting, shape) == 0 < count_misfits(other, shape)


def test_the_crop_of_a_slender_thing_is_no_narrow_strip():
    rows, columns, _ = crop(np.zeros((480, 640, 3), np.uint8), (300, 100, 320, 400), 0.7).shape
    assert 300 < rows < 400 and columns > 0.6 * rows


def test_a_scrap_fits_a_large_thing_worse_than_half_of_one_does():
    scrap, half, whole = (count_misfits("piano", Shape(size, "")) for size in (0.2, 0.7, 1.5))
    assert scrap > half > whole
