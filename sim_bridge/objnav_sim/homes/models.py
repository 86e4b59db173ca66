"""Furniture models of the Sweet Home 3D catalogue."""

import io
import posixpath
import re
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import tinyobjloader
from PIL import Image

from objnav.core.geometry import Array
from objnav_sim.homes import assets
from objnav_sim.homes.textures import mean_colour, texture_of
from objnav_sim.simulator.scene import Mesh

_DETAIL = 100
"""The number of cells along a model's longest side. Vertices within one cell are merged."""
_LIGHT = 1000
"""Parts with fewer triangles are left as they are."""
_TEXTURE_SIDE = 256  # pixels
_NO_MATERIAL = (0.9, 0.9, 0.9)


@dataclass(frozen=True, eq=False)
class Part:
    group: str
    material: str
    mesh: Mesh
    """In the model's own units, y up."""


@cache
def load_model(path: str, archive: str) -> tuple[Part, ...]:
    reader, folder = tinyobjloader.ObjReader(), posixpath.dirname(path)
    source = assets.read(path, archive).decode("latin-1")
    library = _built_in_materials()
    for name in re.findall(r"^mtllib +(.*\S)", source, re.MULTILINE):
        if assets.holds(file := posixpath.normpath(f"{folder}/{name}"), archive):
            library = assets.read(file, archive).decode("latin-1") + "\n" + library
    geometry = re.sub(r"^mtllib.*$", "", source, flags=re.MULTILINE)
    reader.ParseFromString("mtllib library\n" + geometry, library, tinyobjloader.ObjReaderConfig())
    # The reader's numpy_* accessors return wrong strides under NumPy 2.
    vertices = np.reshape(reader.GetAttrib().vertices, (-1, 3))
    materials, cell = reader.GetMaterials(), np.ptp(vertices, axis=0).max() / _DETAIL
    places, parts = np.reshape([*reader.GetAttrib().texcoords, 0, 0], (-1, 2)), []
    for shape in reader.GetShapes():
        corners = np.array([(each.vertex_index, each.texcoord_index) for each in shape.mesh.indices], int)
        corners, used = corners.reshape(-1, 3, 2), np.array(shape.mesh.material_ids)
        for index in np.unique(used):
            own, material = corners[used == index], materials[index] if index >= 0 else None
            mesh = Mesh(vertices[own[..., 0]], tuple(material.diffuse) if material else _NO_MATERIAL)
            if material and (texture := _texture(f"{folder}/{material.diffuse_texname}", archive)) is not None:
                mesh = mesh.painted(mean_colour(texture))
                if own[..., 1].min() >= 0:
                    mesh = replace(mesh, texture=texture, uv=places[own[..., 1]])
            mesh = mesh.simplified(cell) if len(own) >= _LIGHT else mesh
            parts.append(Part(shape.name, material.name if material else "default", mesh))
    return tuple(parts)


@cache
def _texture(path: str, archive: str) -> Array | None:
    if not assets.holds(file := posixpath.normpath(path), archive):
        return None
    return texture_of(Image.open(io.BytesIO(assets.read(file, archive))), _TEXTURE_SIDE)


@cache
def _built_in_materials() -> str:
    """The MTL text of the base models, which is a string constant in the application's loader."""
    loader = assets.read("com/eteks/sweethome3d/j3d/OBJLoader.class")
    return max(re.findall(rb"newmtl [\n -~]+", loader), key=len).decode()
