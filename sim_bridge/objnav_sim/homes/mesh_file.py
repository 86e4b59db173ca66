"""Reads a GLB, OBJ or PLY file into meshes, in the file's own coordinates."""

import json
import math
import struct
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from objnav.core import limits
from objnav.core.errors import InputError, first_line
from objnav.core.geometry import Array
from objnav_sim.homes.textures import mean_colour, texture_of
from objnav_sim.simulator.scene import Colour, Mesh

SUFFIXES = (".glb", ".obj", ".ply")
_GLB_HEADER = struct.Struct("<4s4xII4x")  # the magic word, the file's length and that of its JSON
_COMPRESSIONS = ("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_texture_basisu", "GOOGLE_texture_basis")
_TEXTURE_SIDE = 8192  # pixels
_TEXELS = 100_000_000  # to which larger textures are shrunk, all together
_GREY = (0.7, 0.7, 0.7)
_GAMMA = 2.2


class _Resolver(trimesh.resolvers.FilePathResolver):
    """Notes the materials and textures that are missing. trimesh would go on without them, in grey."""

    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        self.missing: list[str] = []

    def get(self, name: str) -> bytes:
        try:
            return super().get(name.replace("\\", "/"))
        except (OSError, ValueError):
            self.missing.append(name.strip())
            raise


def read_meshes(path: Path) -> list[Mesh]:
    if not path.is_file():
        raise InputError(f"there is no mesh at {path}")
    limits.check_size(path.stat().st_size, limits.MESH_BYTES, path)
    try:
        if path.suffix.lower() == ".glb":
            _check_glb(path)
        resolver = _Resolver(path)
        scene = trimesh.load(path, resolver=resolver, force="scene", process=False)
        if resolver.missing:
            raise InputError(f"{path} needs {resolver.missing[0]}, which is not beside it")
        meshes = _placed_meshes(scene, path)
    except InputError:
        raise
    except Exception as error:  # damage surfaces as whatever trimesh, NumPy or Pillow raises
        raise InputError(f"{path} is damaged: {type(error).__name__}: {first_line(error)}") from None
    if not meshes:
        raise InputError(f"{path} holds no triangles. If it is a point cloud, export it as a mesh")
    if not all(np.isfinite(mesh.triangles).all() for mesh in meshes):
        raise InputError(f"{path} is damaged: it has vertices that are not finite")
    return meshes


def _check_glb(path: Path) -> None:
    with path.open("rb") as file:
        magic, length, described = _GLB_HEADER.unpack(file.read(_GLB_HEADER.size))
        if magic != b"glTF" or not described < length <= path.stat().st_size:
            raise InputError(f"{path} is damaged: it is cut short, or is no binary glTF file")
        header = json.loads(file.read(described))
    if compression := next((name for name in _COMPRESSIONS if name in header.get("extensionsUsed", ())), None):
        raise InputError(f"{path} is compressed with {compression}; use the plain GLB, or export it again without")
    counts = [accessor["count"] for accessor in header.get("accessors", ())]
    parts = (part for mesh in header.get("meshes", ()) for part in mesh["primitives"])
    corners = sum(counts[part.get("indices", part["attributes"]["POSITION"])] for part in parts)
    _check_triangles(max([corners, *counts]) // 3, path)


def _check_triangles(count: int, path: Path) -> None:
    if count > limits.MESH_TRIANGLES:
        raise InputError(f"{path} has {count:,} triangles, and the limit is {limits.MESH_TRIANGLES:,}; decimate it")


def _placed_meshes(scene: Any, path: Path) -> list[Mesh]:
    """One for each node. Sizes are checked before any copy is made or any image is decoded."""
    nodes = [scene.graph[node] for node in scene.graph.nodes_geometry]
    shapes = {name: shape for name, shape in scene.geometry.items() if len(getattr(shape, "faces", ()))}
    _check_triangles(sum(len(shapes[name].faces) for _, name in nodes if name in shapes), path)
    images = {id(image): image for image in map(_image_of, shapes.values()) if image}
    if (pixels := sum(image.width * image.height for image in images.values())) > limits.TEXTURE_PIXELS:
        raise InputError(f"{path} has textures of {pixels:,} pixels, and the limit is {limits.TEXTURE_PIXELS:,}")
    scale, textures = min(math.sqrt(_TEXELS / max(pixels, 1)), 1), {}
    for key, image in images.items():
        with closing(image):  # which frees the decoded image
            textures[key] = texture_of(image, min(math.ceil(scale * max(image.size)), _TEXTURE_SIDE))
    meshes = {name: _mesh_of(shape, textures.get(id(_image_of(shape)))) for name, shape in shapes.items()}
    return [meshes[name].transformed(pose[:3, :3], pose[:3, 3]) for pose, name in nodes if name in meshes]


def _image_of(shape: Any) -> Any:
    material = getattr(shape.visual, "material", None)
    return getattr(material, "baseColorTexture", None) or getattr(material, "image", None)


def _mesh_of(shape: Any, texture: Array | None) -> Mesh:
    visual, faces = shape.visual, np.asarray(shape.faces)
    triangles = np.asarray(shape.vertices, np.float32)[faces]
    if texture is not None and visual.uv is not None:
        return Mesh(triangles, mean_colour(texture), texture=texture, uv=np.nan_to_num(visual.uv[faces]))
    mesh = Mesh(triangles, _colour_of(getattr(visual, "material", None)))
    if visual.kind == "face":
        return replace(mesh, tints=visual.face_colors[:, None, :3].repeat(3, axis=1) / np.float32(255))
    colours = visual.vertex_colors if visual.kind == "vertex" else getattr(visual, "vertex_attributes", {}).get("color")
    return (
        mesh if colours is None else replace(mesh, tints=trimesh.visual.to_rgba(colours)[faces, :3] / np.float32(255))
    )


def _colour_of(material: Any) -> Colour:
    """glTF's factors are linear, and an OBJ's colours are as they are shown."""
    if (factor := getattr(material, "baseColorFactor", None)) is not None:
        return tuple(((factor[:3] / 255) ** (1 / _GAMMA)).tolist())
    return tuple((material.diffuse[:3] / 255).tolist()) if hasattr(material, "diffuse") else _GREY
