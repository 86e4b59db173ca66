"""Any home, by its name."""

import re
from pathlib import Path

from objnav.core.errors import InputError
from objnav_sim.homes import designed
from objnav_sim.homes.catalogue import SPLITS
from objnav_sim.homes.generated import generate_flat, generate_house
from objnav_sim.homes.imported import import_home, is_imported
from objnav_sim.homes.painted import SUFFIX, painted
from objnav_sim.homes.raised import raise_map
from objnav_sim.homes.scanned import raise_scan
from objnav_sim.homes.zoned import generate_zoned
from objnav_sim.simulator.scene import Scene

_SPLIT = "|".join(SPLITS)


def load_home(name: str) -> Scene:
    """Load a designed home, a generated one (`val-3`, `val-flat`, `val-zoned-3`), a map (`a.yaml@val-3`) or a mesh.

    With `-painted` after its name, its seats are in four clear colours.
    """
    if name.endswith(SUFFIX):
        return painted(load_home(name.removesuffix(SUFFIX)))
    if name in designed.HOMES:
        return designed.load(name)
    if match := re.fullmatch(rf"({_SPLIT})-(\d+|flat)", name):
        return generate_flat(match[1]) if match[2] == "flat" else generate_house(match[1], int(match[2]))
    if match := re.fullmatch(rf"({_SPLIT})-zoned-(\d+)", name):
        return generate_zoned(match[1], int(match[2]))
    if match := re.fullmatch(rf"(.+\.(?i:ya?ml))(?:@({_SPLIT})-(\d+))?", name):
        return raise_map(Path(match[1]), match[2] or "val", int(match[3] or 0))
    if match := re.fullmatch(rf"(.+\.(?i:npz))(?:@({_SPLIT})-(\d+))?", name):
        return raise_scan(Path(match[1]), match[2] or "val", int(match[3] or 0))
    if is_imported(name):
        return import_home(Path(name).expanduser())
    raise InputError(
        f"unknown home {name!r}; choose from {', '.join(designed.HOMES)}, one such as val-3, a map's YAML, "
        "a GLB, OBJ or PLY file, or a folder from `objnav scan`"
    )
