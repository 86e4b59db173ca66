"""The furniture of generated homes: which models there are of each kind, and which split may use them."""

import re
from collections import defaultdict
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element

from objnav.core.categories import GOALS, canonical
from objnav.core.errors import SetupError
from objnav.core.yaml_files import read_mapping
from objnav_sim.homes import assets

SPLITS = ("train", "val", "test")
_ARCHIVES = dict(zip("e0bks", (assets.APPLICATION, *assets.LIBRARIES), strict=True))


def models(kind: str, split: str) -> list[str]:
    """The models of a kind that a split may use. No model of a goal is in two splits."""
    listed = _kinds()[kind]
    return listed[SPLITS.index(split) :: len(SPLITS)] if canonical(kind) in GOALS else listed


def piece(model: str) -> Element:
    """The model at its own size, as a home's XML would describe it, but with no place yet."""
    library, _, name = model.partition("/")
    archive = _ARCHIVES[library]
    if name not in _entries(archive):
        raise SetupError(f"{assets.fetch(archive)} lacks the model {name}; the homes need sweethome3d-furniture 1.8")
    entry = _entries(archive)[name]
    attributes: dict[str, str] = {
        key: entry[key] for key in ("width", "depth", "height", "modelRotation") if key in entry
    }
    tag = "doorOrWindow" if entry.get("doorOrWindow") == "true" else "pieceOfFurniture"
    return Element(tag, attributes, model=entry["model"].lstrip("/"), archive=archive)


@cache
def _kinds() -> dict[str, list[str]]:
    return read_mapping(Path(__file__).with_name("catalogue.yaml"))


@cache
def _entries(archive: str) -> dict[str, dict[str, str]]:
    """The entries of an archive's catalogue, which is in Java properties: `key#number=value`."""
    name = "com/eteks/sweethome3d/io/Default" if archive == assets.APPLICATION else "Plugin"
    text = assets.read(f"{name}FurnitureCatalog.properties", archive).decode("latin-1")
    numbered: dict[str, dict[str, str]] = defaultdict(dict)
    for key, number, value in re.findall(r"^(\w+)#(\d+)=(.*\S)", text, re.MULTILINE):
        numbered[number][key] = value
    return {entry["id"].rpartition("#")[2]: entry for entry in numbered.values()}
