"""How large an input may be. Each limit is well above real use, and is checked before the memory for it is taken."""

from objnav.core.errors import InputError

YAML_BYTES = 2**20
YAML_DEPTH = 32
YAML_VALUES = 100_000
"""The most values in a YAML file, with every alias written out."""
JSON_BYTES = 2**24
EPISODE_FILE_BYTES = 2**29
"""The largest episode file, once decompressed."""
FRAME_SIDE = 8192
"""The longest side of a camera's or a model's image, in pixels."""
PHOTO_PIXELS = 120_000_000
MAP_CELLS = 36_000_000
"""The most cells in a map's bounding box: 300 by 300 m at 5 cm."""
MAP_FILE_BYTES = 2**31
"""The largest map file, once decompressed."""
MESH_BYTES = 2**29
MESH_TRIANGLES = 5_000_000
MESH_SIDE = 60  # m
TEXTURE_PIXELS = 1_000_000_000
"""The most pixels in all the textures of a mesh."""
SCAN_KEYFRAMES = 2000
SCAN_VOXELS = 130_000_000
PHRASE_CHARACTERS = 200
NAME_CHARACTERS = 60
STEPS = 1_000_000
"""The most actions in one search."""
MESSAGE_BYTES = 2**28
BAG_EXPANSION = 2000
"""How many times its own size a compressed bag file may become."""


def check_frame(width: int, height: int, what: str) -> None:
    if max(width, height) > FRAME_SIDE:
        raise InputError(f"{what} is {width}x{height}; the limit is {FRAME_SIDE} pixels a side")


def check_size(size: int, limit: int, file: object) -> None:
    if size > limit:
        raise InputError(f"{file} holds more than {limit / 2**20:g} MB, the limit for such a file")
