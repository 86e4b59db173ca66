"""Photos and pictures on disk, as RGB arrays."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from objnav.errors import InputError, first_line
from objnav.geometry import Array
from objnav.storage import atomic

_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".webp", ".tif", ".tiff")


def find_images(paths: Iterable[Path]) -> list[Path]:
    """The files named, with each folder replaced by the images in it."""
    images = []
    for path in paths:
        if not path.exists():
            raise InputError(f"there is no file or folder {path}")
        inside = (
            sorted(file for file in path.iterdir() if file.suffix.lower() in _SUFFIXES) if path.is_dir() else [path]
        )
        if not inside:
            raise InputError(f"{path} holds no images ({', '.join(_SUFFIXES)})")
        images += inside
    return images


def read_image(path: Path) -> Array:
    """uint8 [H, W, 3], turned upright by its EXIF tag."""
    try:
        with Image.open(path) as file:
            image = ImageOps.exif_transpose(file)
            if image.mode.startswith("I"):  # 16-bit grey, which convert() would clip instead of scale
                image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
            return np.asarray(image.convert("RGB"))
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"{path} is not a readable image: {first_line(error)}") from None


def write_image(path: Path, image: Array) -> None:
    with atomic(path) as scratch:
        Image.fromarray(image).save(scratch)
