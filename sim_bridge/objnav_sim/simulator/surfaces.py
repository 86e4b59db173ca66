"""A scene's triangles as other renderers need them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import trimesh
from PIL import Image

from objnav.core.errors import InputError
from objnav.core.geometry import Array
from objnav_sim.simulator.scene import CEILING, FLOOR_TILE, Mesh, Scene
from objnav_sim.simulator.triangles import area_vectors


def file_stem(scene: Scene) -> str:
    return re.sub(r"[^\w-]", "_", Path(scene.name).name, flags=re.ASCII)


def check_exportable(scene: Scene) -> None:
    if scene.is_imported:
        raise InputError(f"{scene.name} is a mesh already, which Habitat and Gazebo load by themselves")


def two_sided(mesh: Mesh) -> Mesh:
    """The mesh with both sides of each triangle, as other renderers draw only the front.

    The ceiling only faces down, so that a viewer above looks into the home, and no navmesh covers the roof.
    """
    triangles = np.concatenate([mesh.triangles, mesh.triangles[:, ::-1]])
    if np.allclose(triangles[..., 2], CEILING):
        triangles = triangles[area_vectors(triangles)[:, 2] < 0]
    return replace(mesh.painted(mesh.colour), triangles=triangles)


def textured_floor(mesh: Mesh, scene: Scene, triangles: Array) -> trimesh.Trimesh:
    """The floor with its texture. `triangles` are the mesh's own, in whichever axes are wanted."""
    white, image = (255, 255, 255), Image.fromarray(scene.floor_texture)
    material = trimesh.visual.material.SimpleMaterial(image, diffuse=white, ambient=white, specular=(0, 0, 0))
    visual = trimesh.visual.TextureVisuals(uv=mesh.triangles.reshape(-1, 3)[:, :2] / FLOOR_TILE, material=material)
    return trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles), visual=visual, process=False)
