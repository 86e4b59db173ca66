"""Our homes as Habitat scenes, with labels in HM3D's form, and our episodes as an ObjectNav file."""

import gzip
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from objnav.core.categories import canonical
from objnav.core.geometry import Array
from objnav.core.storage import write_bytes, write_text
from objnav_sim.habitat.conventions import GOAL_IDS, Y_UP, rotation_of, to_habitat
from objnav_sim.simulator.episodes import Episode
from objnav_sim.simulator.scene import Mesh, Scene
from objnav_sim.simulator.surfaces import check_exportable, file_stem, textured_floor, two_sided

EPISODES = "episodes.json.gz"
_NAMES = {canonical(name): name for name in GOAL_IDS["hm3d"]}
_SPACING = 0.1
"""The distance between view points, in metres. Habitat asks for a stop within 0.1 m of one."""
_VOXEL = 0.2  # m; the height of a voxel of Habitat's navmesh
_LIFT = 0.01  # m above the floor at which the navmesh is to lie
_SUN = np.array([0.78, 0.48, 0.4])
_WHITE = trimesh.visual.material.PBRMaterial(baseColorFactor=(255, 255, 255, 255), metallicFactor=0.0)
"""A plain material, as Habitat tints a mesh that has none."""


def write_scene(scene: Scene, folder: Path) -> Path:
    """Write a scene with its labels, and return the path of the GLB."""
    check_exportable(scene)
    stem, meshes = file_stem(scene), [two_sided(mesh) for mesh in scene.meshes if len(mesh.triangles)]
    _write_glb(folder / f"{stem}.glb", (_lit(mesh, scene) for mesh in (*meshes, _footing(meshes))))
    _write_glb(folder / f"{stem}.semantic.glb", (_painted(mesh, _label_colour(mesh.instance)) for mesh in meshes))
    lines = [f'{n},{_srgb(_label_colour(n)).hex().upper()},"{name}",0' for n, name in enumerate(scene.categories, 1)]
    write_text(folder / f"{stem}.semantic.txt", "\n".join(["HM3D Semantic Annotations", *lines, ""]))
    stage = {
        "render_asset": f"{stem}.glb",
        "semantic_asset": f"{stem}.semantic.glb",
        "semantic_descriptor_filename": f"{stem}.semantic.txt",
        "shader_type": "flat",
    }
    write_text(folder / f"{stem}.stage_config.json", json.dumps(stage | Y_UP, indent=2))
    return folder / f"{stem}.glb"


def write_episodes(episodes: Iterable[Episode], folder: Path) -> int:
    """Write the episodes and their scenes, and return the number of episodes."""
    scenes: dict[str, str] = {}
    goals: dict[str, list[dict[str, Any]]] = {}
    entries: list[dict[str, Any]] = []
    for episode in episodes:
        scene, category = episode.world.scene, _NAMES[episode.goal]
        if scene.name not in scenes:
            scenes[scene.name] = write_scene(scene, folder).name
        if (key := f"{scenes[scene.name]}_{category}") not in goals:
            goals[key] = _goals(episode)
        entries.append(
            {
                "episode_id": str(len(entries)),
                "scene_id": scenes[scene.name],
                "start_position": _position(np.append(episode.start.position, 0.0)),
                "start_rotation": rotation_of(episode.start.yaw),
                "object_category": category,
                "goals": [],
                "info": {"geodesic_distance": episode.shortest_path},
            }
        )
    ids = {name: number for number, name in enumerate(GOAL_IDS["hm3d"])}
    dataset = {
        "episodes": entries,
        "goals_by_category": goals,
        "category_to_task_category_id": ids,
        "category_to_scene_annotation_category_id": ids,
    }
    write_bytes(folder / EPISODES, gzip.compress(json.dumps(dataset).encode(), mtime=0))
    return len(entries)


def _footing(meshes: list[Mesh]) -> Mesh:
    """A speck under the home that puts the navmesh on the floor, and so on the view points.

    Habitat counts voxels up from the lowest vertex, and its path to a view point includes the difference in height.
    """
    x, y, lowest = np.min([mesh.triangles.min(axis=(0, 1)) for mesh in meshes], axis=0)
    z = _LIFT - _VOXEL * math.ceil((_LIFT - lowest) / _VOXEL)
    return Mesh(np.array([[[x, y, z], [x, y + 0.01, z], [x + 0.01, y, z]]], np.float32), (0.0, 0.0, 0.0))


def _goals(episode: Episode) -> list[dict[str, Any]]:
    """One goal for each object of the class.

    The points where our judge accepts a stop go to the nearest as view points.
    """
    scene, plan = episode.world.scene, episode.world.plan
    centres = {}
    for number in (number for number, name in enumerate(scene.categories, 1) if name == episode.goal):
        if corners := [mesh.triangles.reshape(-1, 3) for mesh in scene.meshes if mesh.instance == number]:
            centres[number] = (np.vstack(corners).min(axis=0) + np.vstack(corners).max(axis=0)) / 2
    accepted, every = plan.goal(episode.goal)[1] == 0, round(_SPACING / plan.frame.resolution)
    lattice = np.zeros_like(accepted)
    lattice[::every, ::every] = True
    places = plan.frame.points(accepted & lattice if (accepted & lattice).any() else accepted)
    owners = np.linalg.norm(places[:, None] - np.array(list(centres.values()))[:, :2], axis=2).argmin(axis=1)
    return [
        {
            "object_id": number,
            "object_category": _NAMES[episode.goal],
            "position": _position(centre),
            "view_points": [_view_point(place, centre) for place in places[owners == index]],
        }
        for index, (number, centre) in enumerate(centres.items())
    ]


def _view_point(place: Array, centre: Array) -> dict[str, Any]:
    rotation = rotation_of(float(np.arctan2(*(centre[:2] - place)[::-1])))
    return {"agent_state": {"position": _position(np.append(place, 0.0)), "rotation": rotation}, "iou": None}


def _position(point: Array) -> list[float]:
    return list(to_habitat(point).round(4).tolist())


def _label_colour(instance: int) -> tuple[int, int, int]:
    """The colour that labels an instance, linear as glTF has it; black for none."""
    red, green, blue = (255 - 24 * (instance // 7**place % 7) for place in range(3))
    return (red, green, blue) if instance else (0, 0, 0)


def _srgb(colour: tuple[int, int, int]) -> bytes:
    """A colour in sRGB, as Habitat converts it before looking up its label.

    It is exact for all but the darkest values.
    """
    return bytes(round(255 * (1.055 * (value / 255) ** (1 / 2.4) - 0.055)) for value in colour)


def _lit(mesh: Mesh, scene: Scene) -> trimesh.Trimesh:
    """The mesh with lighting baked into its colours, as Habitat draws a scene unlit."""
    if mesh.surface == "floor":
        return textured_floor(mesh, scene, to_habitat(mesh.triangles))
    normals = mesh.normals().reshape(-1, 3)
    light = 0.68 + 0.12 * normals[:, 2:] + 0.2 * np.abs(normals @ _SUN)[:, None]
    return _painted(mesh, 255 * np.array(mesh.colour) * (1.0 if mesh.surface == "glowing" else light))


def _painted(mesh: Mesh, colours: Any) -> trimesh.Trimesh:
    vertices = to_habitat(mesh.triangles).reshape(-1, 3)
    rows = np.column_stack([vertices, np.broadcast_to(np.round(colours).clip(0, 255), vertices.shape)])
    distinct, faces = np.unique(rows, axis=0, return_inverse=True)
    visual = trimesh.visual.TextureVisuals(material=_WHITE)
    visual.vertex_attributes["color"] = trimesh.visual.to_rgba(distinct[:, 3:].astype(np.uint8))
    return trimesh.Trimesh(distinct[:, :3], faces.reshape(-1, 3), visual=visual, process=False)


def _write_glb(path: Path, meshes: Iterable[trimesh.Trimesh]) -> None:
    write_bytes(path, trimesh.exchange.gltf.export_glb(trimesh.Scene(list(meshes))))
