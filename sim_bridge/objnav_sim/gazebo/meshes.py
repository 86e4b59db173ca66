"""A home's surfaces as OBJ files, with the ambient light in their textures. Fortress reads no glTF."""

from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np
import trimesh
from PIL import Image

from objnav.core.geometry import Array
from objnav.core.storage import write_bytes
from objnav_sim.gazebo.baked_light import AmbientLight
from objnav_sim.simulator.scene import FLOOR_TILE, Colour, Scene
from objnav_sim.simulator.surfaces import two_sided
from objnav_sim.simulator.triangles import subdivided

_LONGEST_EDGE = 0.35  # m; light is worked out at the corners of triangles
_LEAST_AREA = 0.02  # m2; slivers would multiply the triangles, and add nothing to the picture
_BLOCK = 3.0
"""The side in metres of the squares into which the home is cut, so that Gazebo can skip those out of view."""
_FLOOR_PIXEL = 0.008  # m, at the least
_MOST_FLOOR_PIXELS = 2048  # along a side
_FLOOR_LIGHT_STRIDE = 4  # pixels between the places at which the floor's light is worked out
_RAMP = np.tile(np.arange(256, dtype=np.uint8)[:, None], (4, 1, 3))
"""A texture from black to white. An OBJ has no vertex colours, so a corner's place on this is its light."""
_GAMMA = 2.2  # Ogre takes a material's colour as linear, and ours are sRGB


def write_meshes(scene: Scene, folder: Path) -> list[tuple[str, bool]]:
    """Gives each file's path within `folder`, and whether it glows."""
    light, written = AmbientLight(scene), list[tuple[str, bool]]()
    for number, ((colour, surface, *_), corners) in enumerate(_grouped(scene).items()):
        shape = _floor(corners, scene, light) if surface == "floor" else _painted(corners, colour, light)
        written.append((_write(shape, f"part_{number}", folder), surface == "glowing"))
    return written


def _grouped(scene: Scene) -> dict[tuple[Colour, str, int, int], Array]:
    """The triangles as positions and normals [N, 3, 6], by colour, surface and block."""
    groups: dict[tuple[Colour, str, int, int], list[Array]] = defaultdict(list)
    for mesh in (mesh for mesh in scene.meshes if len(mesh.triangles)):
        column, row = (0, 0) if mesh.surface == "floor" else mesh.triangles.mean(axis=(0, 1))[:2] // _BLOCK
        both = two_sided(mesh)
        normals = both.normals() if len(both.triangles) == len(mesh.triangles) else mesh.normals()
        if len(normals) < len(both.triangles):
            normals = np.concatenate([normals, -normals[:, ::-1]])
        groups[mesh.colour, mesh.surface, int(column), int(row)].append(np.concatenate([both.triangles, normals], 2))
    return {key: np.concatenate(parts) for key, parts in groups.items()}


def _painted(corners: Array, colour: Colour, light: AmbientLight) -> trimesh.Trimesh:
    vertices, faces = _indexed(subdivided(corners, _LONGEST_EDGE, _LEAST_AREA))
    shade = light.at(vertices[:, :3], vertices[:, 3:]).clip(0.02, 0.98)
    return _textured(vertices, faces, np.column_stack([shade, np.full_like(shade, 0.5)]), _RAMP, colour)


def _floor(corners: Array, scene: Scene, light: AmbientLight) -> trimesh.Trimesh:
    """One texture spans the whole floor, so that it can hold the shadows under the furniture."""
    vertices, faces = _indexed(corners)
    low, extent = vertices[:, :2].min(axis=0), np.ptp(vertices[:, :2], axis=0)
    pixel = max(_FLOOR_PIXEL, extent.max() / _MOST_FLOOR_PIXELS)
    x, y = np.meshgrid(*(np.arange(start, start + side, pixel) for start, side in zip(low, extent, strict=True)))
    side = round(FLOOR_TILE / pixel)
    tile = cv2.resize(scene.floor_texture, (side, side), interpolation=cv2.INTER_AREA)
    grain = tile[(y / pixel).astype(int) % side, (x / pixel).astype(int) % side]
    places = np.dstack([x, y, np.zeros_like(x)])[::_FLOOR_LIGHT_STRIDE, ::_FLOOR_LIGHT_STRIDE]
    shade = cv2.resize(light.at(places, np.array([0.0, 0.0, 1.0])), x.shape[::-1])
    texture = (grain * shade[..., None]).astype(np.uint8)[::-1]
    return _textured(vertices, faces, (vertices[:, :2] - low) / extent, texture, (1.0, 1.0, 1.0))


def _indexed(corners: Array) -> tuple[Array, Array]:
    flat = corners.reshape(-1, 6)
    first, faces = trimesh.grouping.unique_rows(flat, digits=3)
    return flat[first], faces.reshape(-1, 3)


def _textured(vertices: Array, faces: Array, places: Array, texture: Array, colour: Colour) -> trimesh.Trimesh:
    paint = np.round(255 * np.array(colour) ** _GAMMA).astype(np.uint8)
    material = trimesh.visual.material.SimpleMaterial(Image.fromarray(texture), paint, paint, specular=(0, 0, 0))
    visual = trimesh.visual.TextureVisuals(uv=places, material=material)
    return trimesh.Trimesh(vertices[:, :3], faces, vertex_normals=vertices[:, 3:], visual=visual, process=False)


def _write(shape: trimesh.Trimesh, name: str, folder: Path) -> str:
    assert isinstance(shape.visual, trimesh.visual.TextureVisuals)
    shape.visual.material.name = name
    text, files = trimesh.exchange.obj.export_obj(
        shape, include_normals=True, return_texture=True, mtl_name=f"{name}.mtl", digits=4, header=None
    )
    for file, contents in (files | {f"{name}.obj": text.encode()}).items():
        write_bytes(folder / "meshes" / file, contents)
    return f"meshes/{name}.obj"
