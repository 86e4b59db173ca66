"""Places a home's furniture, doors and windows.

The XML is in centimetres on a plan whose y axis points down the page, so y and angles change sign here.
"""

from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from scipy.spatial.transform import Rotation

from objnav.core.geometry import Array
from objnav_sim.homes import assets
from objnav_sim.homes.models import Part, load_model
from objnav_sim.simulator.scene import Colour, Mesh

_CATEGORIES = {
    "bed": ("bed", "bed90x190", "bed140x190", "bunkBed90x190", "cornerBunkBed90x190", "loftBed140x190"),
    "chair": ("chair", "chair2", "armchair", "armchair2"),
    "couch": ("sofa", "sofa2", "cornerSofa"),
    "potted plant": ("plant",),
    "toilet": ("toiletUnit",),
    "tv": ("flatTV", "tvUnit"),
    "stool": ("stool",),
    "table": ("table", "squareTable", "roundTable"),
    "washbasin": ("washbasin", "washbasinWithCabinet"),
    "picture": ("frame",),
    "flowers": ("flowers",),
    "bath": ("bath", "fittedBath"),
    "cabinet": ("kitchenCabinet", "kitchenUpperCabinet"),
    "cooker": ("cooker",),
    "dishwasher": ("dishwasher",),
    "fridge": ("fridgeFreezer",),
    "lamp": ("floorUplight", "workLamp"),
    "nightstand": ("bedsideTable",),
    "piano": ("piano",),
    "radiator": ("electricRadiator", "hotWaterRadiator"),
    "shelves": ("bookcase",),
    "shower": ("shower",),
    "sideboard": ("chest",),
    "sink": ("sink",),
    "wardrobe": ("wardrobe",),
    "washer": ("clothesWasher",),
}
_DAYLIGHT = (0.93, 0.97, 1.0)
_SILL = 0.12  # m; the parts of a doorway below this height are removed
_Z_UP = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, 1.0, 0.0]])


def metres(element: Element, name: str, default: float = 0.0) -> float:
    return float(element.attrib[name]) / 100 if name in element.attrib else default


def colour(element: Element, name: str, default: Colour) -> Colour:
    """An attribute written as hexadecimal ARGB."""
    if name not in element.attrib:
        return default
    red, green, blue = bytes.fromhex(element.attrib[name][-6:])
    return red / 255, green / 255, blue / 255


def model_name(piece: Element) -> str:
    return piece.get("catalogId", "").rpartition("#")[2]


def category(piece: Element) -> str | None:
    return next((name for name, models in _CATEGORIES.items() if model_name(piece) in models), None)


def plan_outline(piece: Element, extra_depth: float = 0.0) -> shapely.Polygon:
    """The rectangle that the piece covers."""
    width, depth = metres(piece, "width") / 2, metres(piece, "depth") / 2 + extra_depth
    corners = np.array([[-width, -depth, 0], [width, -depth, 0], [width, depth, 0], [-width, depth, 0]])
    return shapely.Polygon((corners @ _heading(piece).T + _centre(piece))[:, :2])


def place(piece: Element, instance: int, *, is_doorway: bool = False) -> list[Mesh]:
    """The piece's model, turned upright, stretched to its size and moved into place. A doorway loses leaf and sill."""
    parts = load_model(piece.attrib["model"], piece.get("archive", assets.APPLICATION))
    upright = np.array(piece.get("modelRotation", "1 0 0 0 1 0 0 0 1").split(), float).reshape(3, 3)
    points = np.concatenate([part.mesh.triangles for part in parts]).reshape(-1, 3) @ upright.T
    low, high = points.min(axis=0), points.max(axis=0)
    scale = np.array([metres(piece, side) for side in ("width", "height", "depth")]) / np.maximum(high - low, 1e-9)
    if piece.get("modelMirrored") == "true":
        scale[0] *= -1
    tilt = Rotation.from_euler("xz", [-float(piece.get("pitch", 0)), -float(piece.get("roll", 0))]).as_matrix()
    linear = _heading(piece) @ _Z_UP @ tilt @ np.diag(scale)
    offset = _centre(piece) - linear @ (low + high) / 2
    meshes = [
        _painted(part, piece, instance).transformed(linear @ upright, offset)
        for part in parts
        if not (is_doorway and "_on_hinge" in part.group)
    ]
    if is_doorway:
        return [mesh.part(mesh.triangles[..., 2].max(axis=1) > _SILL) for mesh in meshes]
    return meshes


def _painted(part: Part, piece: Element, instance: int) -> Mesh:
    if part.group.startswith("sweethome3d_window_pane") and piece.tag == "doorOrWindow":
        return Mesh(part.mesh.triangles, _DAYLIGHT, "glowing")
    mesh = part.mesh
    for element in (*(each for each in piece.findall("material") if each.get("name") == part.material), piece):
        if "color" in element.attrib:
            mesh = mesh.painted(colour(element, "color", mesh.colour))
    is_stand = model_name(piece) == "tvUnit" and part.group != "TV"
    return replace(mesh, instance=0 if is_stand else instance)


def _heading(piece: Element) -> Array:
    return Rotation.from_euler("z", -float(piece.get("angle", 0))).as_matrix()


def _centre(piece: Element) -> Array:
    height = metres(piece, "heightInPlan", metres(piece, "height"))
    return np.array([metres(piece, "x"), -metres(piece, "y"), metres(piece, "elevation") + height / 2])
