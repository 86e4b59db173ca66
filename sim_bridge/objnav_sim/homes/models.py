"""Furniture models of the Sweet Home 3D catalogue."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import tinyobjloader

from objnav.geometry import Array
from objnav_sim.homes import assets
from objnav_sim.scene import Colour


@dataclass(frozen=True, eq=False)
class Part:
    group: str
    material: str
    colour: Colour
    triangles: Array
    """[N, 3, 3] in the model's own units, y up."""


@cache
def load_model(path: str) -> tuple[Part, ...]:
    reader = tinyobjloader.ObjReader()
    geometry = re.sub(r"^mtllib.*$", "", assets.read(path).decode("latin-1"), flags=re.MULTILINE)
    reader.ParseFromString("mtllib built-in\n" + geometry, _built_in_materials(), tinyobjloader.ObjReaderConfig())
    # The reader's numpy_* accessors return wrong strides under NumPy 2.
    vertices = np.reshape(reader.GetAttrib().vertices, (-1, 3))
    materials = reader.GetMaterials()
    parts = []
    for shape in reader.GetShapes():
        triangles = vertices[np.array([index.vertex_index for index in shape.mesh.indices], int).reshape(-1, 3)]
        used = np.array(shape.mesh.material_ids)
        for index in np.unique(used):
            name, colour = (materials[index].name, materials[index].diffuse) if index >= 0 else ("default", [0.9] * 3)
            parts.append(Part(shape.name, name, (colour[0], colour[1], colour[2]), triangles[used == index]))
    return tuple(parts)


@cache
def _built_in_materials() -> str:
    """The base models have no MTL file: their materials are a string constant in the application's loader."""
    loader = assets.read("com/eteks/sweethome3d/j3d/OBJLoader.class")
    return max(re.findall(rb"newmtl [\n -~]+", loader), key=len).decode()
