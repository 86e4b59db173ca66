"""`sensor_msgs` Image and CompressedImage as arrays."""

import struct
from collections.abc import Callable
from dataclasses import replace
from io import BytesIO
from typing import Any

import cv2
import numpy as np

from objnav.core import limits
from objnav.core.errors import InputError, first_line
from objnav.core.geometry import Array
from objnav.core.image_files import open_image
from objnav.core.observation import without_saturated
from objnav.sensors.rvl import decode_rvl

_COLOUR = {
    "rgb8": (3, slice(0, 3)),
    "rgba8": (4, slice(0, 3)),
    "bgr8": (3, slice(2, None, -1)),
    "bgra8": (4, slice(2, None, -1)),
    "8uc3": (3, slice(2, None, -1)),
    "mono8": (1, slice(0, 1)),
    "8uc1": (1, slice(0, 1)),
}
"""Channels of each encoding, and which of them are red, green and blue."""
_DEPTH = {"16uc1": "u2", "mono16": "u2", "32fc1": "f4"}
DEPTH_HEADER = struct.Struct("<iff")
"""What compressedDepth puts before its PNG or RVL: a format number, and two constants of the inverse-depth code."""

Converter = Callable[[Any], Array]
"""Converts an image in another encoding, such as Bayer or YUV, to RGB."""


def encoding_of(message: Any) -> str:
    """The image's encoding in lower case. A compressed image's `format` starts with the encoding that it had."""
    return str(message.encoding if hasattr(message, "encoding") else message.format.partition(";")[0]).strip().lower()


def is_depth(message: Any) -> bool:
    return encoding_of(message) in _DEPTH


def convert_with_rosbags(message: Any) -> Array:
    """Convert an image to RGB with rosbags-image, after removing the row padding that it cannot handle."""
    from rosbags.image import ImageError, image_to_cvimage
    from rosbags.image.image import to_cvtype

    try:
        _, _, dtype, channels = to_cvtype(message.encoding)
        pixels = np.ascontiguousarray(_pixels(message, np.dtype(dtype), channels))
        return image_to_cvimage(replace(message, data=pixels.view(np.uint8).ravel()), "rgb8")
    except (ImageError, cv2.error) as error:
        raise InputError(f"colour is encoded as {message.encoding!r}: {first_line(error)}") from None


def colour_image(message: Any, convert: Converter = convert_with_rosbags) -> Array:
    """The image as uint8 [H, W, 3] in RGB order. A raw one in a usual encoding is a view of the message's buffer."""
    if not hasattr(message, "encoding"):
        pixels = _decompress(_bytes(message), cv2.IMREAD_COLOR | cv2.IMREAD_IGNORE_ORIENTATION)
        if encoding_of(message).startswith("bayer") and "bgr" not in message.format.partition(";")[2]:
            raise InputError(f"colour is a compressed mosaic, {message.format!r}; compress it after debayering")
        return pixels if message.format.endswith("compressed rgb8") else pixels[..., ::-1]
    if encoding_of(message) not in _COLOUR:
        return convert(message)
    channels, order = _COLOUR[encoding_of(message)]
    pixels = _pixels(message, np.dtype(np.uint8), channels)[..., order]
    return np.broadcast_to(pixels, (*pixels.shape[:2], 3))


def depth_image(message: Any) -> Array:
    """The depth as float32 [H, W] in metres, with 0 for saturated pixels. Raw 32FC1 with none is not copied."""
    encoding = encoding_of(message)
    if encoding not in _DEPTH:
        raise InputError(f"depth is encoded as {encoding!r}; it must be 16UC1 or mono16 in millimetres, or 32FC1")
    if hasattr(message, "encoding"):
        values = _pixels(message, np.dtype((">" if message.is_bigendian else "<") + _DEPTH[encoding]), 1)[..., 0]
    else:
        values = _compressed_depth(message)
    metres = values.astype(np.float32, copy=False) if values.dtype.kind == "f" else values * np.float32(0.001)
    return without_saturated(metres)


def _compressed_depth(message: Any) -> Array:
    data = _bytes(message)
    has_header = "compressedDepth" in message.format
    code = data[DEPTH_HEADER.size * has_header :]
    values = decode_rvl(code) if "rvl" in message.format else _decompress(code, cv2.IMREAD_UNCHANGED)
    if values.dtype != np.uint16 or values.ndim != 2:
        raise InputError(f"depth was compressed as {message.format!r}, which lost its values; use compressedDepth")
    if not has_header or encoding_of(message) != "32fc1":
        return values
    _, scale, offset = DEPTH_HEADER.unpack_from(data.data)
    return np.divide(scale, values - offset, out=np.zeros(values.shape), where=values > 0)


def _bytes(message: Any) -> Array:
    return np.frombuffer(message.data, np.uint8)


def _pixels(message: Any, dtype: np.dtype[Any], channels: int) -> Array:
    height, width, step, data = message.height, message.width, message.step, _bytes(message)
    pixel = channels * dtype.itemsize
    if not height or not width or step < width * pixel or len(data) < height * step:
        raise InputError(f"a {width}x{height} {message.encoding} image with rows of {step} has {len(data)} bytes")
    limits.check_frame(width, height, "an image")
    return np.ndarray((height, width, channels), dtype, data, strides=(step, pixel, dtype.itemsize))


def _decompress(data: Array, flags: int) -> Array:
    try:
        limits.check_frame(*open_image(BytesIO(data.data)).size, "a compressed image")
        image = cv2.imdecode(data, flags)
    except InputError:
        raise
    except (OSError, ValueError, cv2.error):
        image = None
    if image is None:
        raise InputError("a compressed image is damaged, or is neither JPEG nor PNG")
    return image
