"""From keyframes to the folder of a home."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import trimesh
from PIL import Image

from objnav.core.storage import write_bytes, write_text
from objnav_sim.homes import home_files
from objnav_sim.homes.textures import mean_colour
from objnav_sim.homes.upright import UPRIGHT
from objnav_sim.scanning.atlas import paint
from objnav_sim.scanning.enclosure import enclosed
from objnav_sim.scanning.keyframes import Keyframe
from objnav_sim.scanning.volume import Volume
from objnav_sim.simulator.scene import Mesh


def reconstruct(keyframes: Sequence[Keyframe]) -> Mesh:
    volume = Volume(keyframes)
    triangles = enclosed(volume.surface(), volume, np.array([each.eye[:2] for each in keyframes]))
    del volume  # the texture needs its memory
    triangles, uv, texture = paint(triangles, keyframes)
    return Mesh(triangles, mean_colour(texture), texture=texture, uv=uv)


def write_home(mesh: Mesh, objects: Sequence[home_files.NamedBox] | None, folder: Path) -> None:
    """The mesh has y up, as glTF prescribes, so other programs open it too. The objects keep z up."""
    assert mesh.texture is not None and mesh.uv is not None
    material = trimesh.visual.material.PBRMaterial(
        baseColorTexture=Image.fromarray(mesh.texture), metallicFactor=0.0, doubleSided=True
    )
    visual = trimesh.visual.TextureVisuals(uv=mesh.uv.reshape(-1, 2), material=material)
    shape = trimesh.Trimesh(**trimesh.triangles.to_kwargs(mesh.triangles @ UPRIGHT["y"]), visual=visual, process=False)
    write_bytes(folder / home_files.MESH, trimesh.exchange.gltf.export_glb(trimesh.Scene([shape])))
    description = home_files.Description(up="y", floor=0.0, baked_light=True)
    write_text(folder / home_files.DESCRIPTION, json.dumps(asdict(description)) + "\n")
    if objects is not None:
        lines = ",\n".join(each.model_dump_json() for each in objects)
        write_text(folder / home_files.OBJECTS, f"[\n{lines}\n]\n")
