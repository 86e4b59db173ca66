"""The part of an image that shows one object, as the image-text model sees it and as the map keeps it."""

import cv2
import numpy as np

from objnav.core.errors import InputError
from objnav.core.geometry import Array

_CONTEXT = 0.1  # share of the box's size that is added on each side
_LEAST_CONTEXT = 4  # pixels
_LONGEST_SIDE = 256  # pixels of a stored picture
_QUALITY = 90


def crop(rgb: Array, box: tuple[float, float, float, float], least_aspect: float = 0.0) -> Array:
    """A box with a little of what is round it. Its shorter side is widened to `least_aspect` times the longer."""
    x0, y0, x1, y1 = box
    x, y, least = (x0 + x1) / 2, (y0 + y1) / 2, least_aspect * max(x1 - x0, y1 - y0)
    across, down = (side / 2 + max(_CONTEXT * side, _LEAST_CONTEXT) for side in np.maximum((x1 - x0, y1 - y0), least))
    return rgb[max(round(y - down), 0) : round(y + down), max(round(x - across), 0) : round(x + across)]


def encode_picture(rgb: Array) -> bytes:
    """A small JPEG."""
    if (scale := _LONGEST_SIDE / max(rgb.shape[:2])) < 1:
        size = [max(1, round(scale * side)) for side in rgb.shape[1::-1]]
        rgb = cv2.resize(rgb, size, interpolation=cv2.INTER_AREA if scale < 0.5 else cv2.INTER_LINEAR)
    return encode_jpeg(rgb)


def encode_jpeg(rgb: Array) -> bytes:
    return bytes(cv2.imencode(".jpg", cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR), [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[1])


def decode_picture(jpeg: bytes) -> Array:
    if (bgr := cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)) is None:
        raise InputError("a picture of an object is no readable JPEG")
    return cv2.cvtColor(bgr, cv2.COLOR_BGR2RGB)
