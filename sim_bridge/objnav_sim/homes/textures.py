"""Images as the renderer's textures."""

import numpy as np
from PIL import Image

from objnav.core.geometry import Array
from objnav_sim.simulator.scene import Colour


def texture_of(image: Image.Image, longest_side: int) -> Array:
    """uint8 [H, W, 3]. Nothing is drawn transparent, so what is takes the mean colour of the rest."""
    image = image.convert("RGBA")
    image.thumbnail((longest_side, longest_side))
    pixels = np.array(image)
    if (is_clear := pixels[..., 3] < 128).any() and not is_clear.all():
        pixels[is_clear] = pixels[~is_clear].mean(axis=0)
    return np.ascontiguousarray(pixels[..., :3])


def mean_colour(texture: Array) -> Colour:
    red, green, blue = (texture[::4, ::4].mean(axis=(0, 1)) / 255).tolist()
    return red, green, blue
