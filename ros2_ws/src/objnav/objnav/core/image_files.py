"""Photos and pictures on disk, as RGB arrays."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image, ImageOps

from objnav.core import limits
from objnav.core.errors import InputError, first_line
from objnav.core.geometry import Array
from objnav.core.storage import atomic

_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".webp", ".tif", ".tiff", ".pgm", ".ppm")


def find_images(paths: Iterable[Path]) -> list[Path]:
    """The files named, with each folder replaced by the images in it."""
    images = []
    for path in paths:
        if not path.exists():
            raise InputError(f"there is no file or folder {path}")
        # macOS leaves a hidden file of the same suffix beside each one that it copies.
        inside = sorted(f for f in path.glob("[!.]*") if f.suffix.lower() in _SUFFIXES) if path.is_dir() else [path]
        if not inside:
            raise InputError(f"{path} holds no images ({', '.join(_SUFFIXES)})")
        images += inside
    return images


def read_image(path: Path, background: int = 255, limit: int = limits.PHOTO_PIXELS) -> Array:
    """uint8 [H, W, 3], turned upright by its EXIF tag. What is transparent shows the grey level `background`."""
    try:
        with open_image(path) as file:
            if file.width * file.height > limit:
                raise ValueError(f"it is {file.width}x{file.height}, and the limit is {limit} pixels")
            if file.mode == "F":
                raise ValueError("its pixels are floats of no known range; save it with 8 or 16 bits")
            image = ImageOps.exif_transpose(file)
            if image.mode.startswith("I"):  # 16-bit grey, which convert() would clip instead of scale
                image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
            if image.mode.endswith("A") or "transparency" in image.info:
                behind = Image.new("RGBA", image.size, (background, background, background, 255))
                image = Image.alpha_composite(behind, image.convert("RGBA"))
            return np.asarray(image.convert("RGB"))
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not a readable image: {first_line(error)}") from None


def open_image(source: Path | BinaryIO) -> Image.Image:
    """Open an image and read its header. Formats that Pillow hands to another program, such as EPS, are refused."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # the caller has a limit of its own
            return Image.open(source, formats=("JPEG", "PNG", "PPM", "BMP", "WEBP", "TIFF", "GIF"))
    except Image.DecompressionBombError as error:
        raise OSError(first_line(error)) from None


def write_image(path: Path, image: Array) -> None:
    with atomic(path, is_private=True) as scratch:
        Image.fromarray(image).save(scratch)
