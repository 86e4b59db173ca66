"""Raises a home's walls, with holes for its doors and windows."""

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from objnav.core.geometry import Array, unit
from objnav_sim.homes.furniture import colour, metres, plan_outline
from objnav_sim.simulator.scene import Colour, Mesh, joined, prism

_PLASTER = (0.9, 0.89, 0.86)
_BASEBOARD = 0.08  # m high


@dataclass(frozen=True, eq=False)
class Wall:
    element: Element
    line: shapely.LineString

    @property
    def outline(self) -> shapely.Polygon:
        return self.line.buffer(metres(self.element, "thickness") / 2, cap_style="flat")


def trace_walls(elements: list[Element]) -> list[Wall]:
    real = {wall.attrib["id"]: wall for wall in elements if math.dist(*_ends(wall)) > 1e-3}
    return [Wall(wall, _centre_line(wall, real)) for wall in real.values()]


def opening_outline(opening: Element) -> shapely.Polygon:
    """The hole of a door or window, deep enough to pass through a wall that is thicker than its frame."""
    outline = plan_outline(opening, extra_depth=0.15)
    return outline.buffer(-0.01, join_style="mitre")


def raise_wall(traced: Wall, openings: list[Element], ceiling: float) -> list[Mesh]:
    """The meshes of a wall. Each half of its thickness has the colour of its side."""
    wall, line, outline = traced.element, traced.line, traced.outline
    height = min(ceiling, max(metres(wall, "height", ceiling), metres(wall, "heightAtEnd")))
    holes = [(opening, opening_outline(opening)) for opening in openings if _is_set_in(opening, outline)]
    cut_out = shapely.union_all([hole for _, hole in holes])
    meshes = []
    for side, sign in (("left", 1), ("right", -1)):
        half = line.buffer(sign * metres(wall, "thickness") / 2, single_sided=True)
        pieces = [prism(half - cut_out, 0.0, height)]
        for opening, hole in holes:
            sill = metres(opening, "elevation")
            spans = ((0.0, min(sill, height)), (sill + metres(opening, "height") - 0.01, height))
            pieces += [prism(half & hole, bottom, top) for bottom, top in spans if top - bottom > 0.01]
        meshes.append(Mesh(joined(pieces), _paint(colour(wall, f"{side}SideColor", _PLASTER))))
        for board in wall.findall(f"baseboard[@attribute='{side}SideBaseboard']"):
            strip = line.buffer(sign * (metres(wall, "thickness") / 2 + metres(board, "thickness")), single_sided=True)
            triangles = prism(strip - half - cut_out, 0.0, metres(board, "height", _BASEBOARD))
            meshes.append(Mesh(triangles, colour(board, "color", _PLASTER)))
    return meshes


def _paint(drawn: Colour) -> Colour:
    """The colours of the plans are far stronger than those of walls."""
    red, green, blue = ((own + plaster) / 2 for own, plaster in zip(drawn, _PLASTER, strict=True))
    return red, green, blue


def _is_set_in(opening: Element, wall: shapely.Polygon) -> bool:
    """Whether the wall holds the opening, and does not only meet it at the side."""
    shared = plan_outline(opening) & wall
    across = unit(np.array(-float(opening.get("angle", 0))))
    return not shared.is_empty and np.ptp(shapely.get_coordinates(shared) @ across) > 0.35 * metres(opening, "width")


def _centre_line(wall: Element, others: dict[str, Element]) -> shapely.LineString:
    """The wall's centre line. A joined end runs on almost to its neighbour's far face, which closes the corner."""
    points = _arc(*_ends(wall), float(wall.get("arcExtent", 0)))
    for joint, tip, inner in (("wallAtStart", 0, 1), ("wallAtEnd", -1, -2)):
        neighbour = others.get(wall.get(joint, ""))
        if neighbour is not None:
            outward, along = (
                v / np.linalg.norm(v) for v in (points[tip] - points[inner], np.subtract(*_ends(neighbour)))
            )
            sine = abs(outward[0] * along[1] - outward[1] * along[0])
            points[tip] += outward * (0.95 * sine * metres(neighbour, "thickness") / 2 + 0.001)
    return shapely.LineString(points)


def _ends(wall: Element) -> tuple[Array, Array]:
    start, end = (np.array([metres(wall, f"x{at}"), -metres(wall, f"y{at}")]) for at in ("Start", "End"))
    return start, end


def _arc(start: Array, end: Array, extent: float) -> Array:
    """Points from `start` to `end` on an arc that turns clockwise by `extent`."""
    if abs(extent) < 1e-3:
        return np.array([start, end])
    chord = end - start
    centre = (start + end) / 2 + np.array([chord[1], -chord[0]]) / (2 * math.tan(extent / 2))
    first = math.atan2(*(start - centre)[::-1])
    return centre + np.linalg.norm(start - centre) * unit(first - np.linspace(0, extent, 16))
