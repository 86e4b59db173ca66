"""A user's own home: a mesh, or the folder that `objnav scan` has written."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from objnav.core.errors import InputError
from objnav.core.geometry import Array
from objnav_sim.homes import home_files
from objnav_sim.homes.mesh_file import SUFFIXES, read_meshes
from objnav_sim.homes.mesh_plan import floor_of, walls_of
from objnav_sim.homes.upright import UPRIGHT, Placement, stand_upright
from objnav_sim.simulator.boxes import LabelledBox
from objnav_sim.simulator.labels import kind_of
from objnav_sim.simulator.scene import BLACK, Mesh, Room, Scene, joined
from objnav_sim.simulator.triangles import area_vectors, subdivided, voxel_keys

_STOREY = (-1.0, 3.5)  # m from the floor beyond which other storeys are left out
_MOST_TRIANGLES = 120_000  # a finer mesh is simplified
_CELLS = (0.01, 0.02, 0.03)  # m, of that simplification, which are tried in turn
_LEAST_CELLS = 25  # along any part, so that small things keep their shape
_LIGHT = 1000  # triangles of a part that is left as it is
_BLOCK = 1.0  # m; the side of the parts that are drawn or culled as one
_SAMPLING = 0.1  # m between the points by which a box is seen to hold a surface
_EXACT = 1e-4  # rad within which a modelled surface is level or upright
_MODELLED_SHARE = 0.5


def is_imported(name: str) -> bool:
    return Path(name).suffix.lower() in SUFFIXES or Path(name).expanduser().is_dir()


def import_home(path: Path) -> Scene:
    file = _mesh_in(path) if path.is_dir() else path
    description, objects_file = home_files.read_description(file.parent), file.with_name(home_files.OBJECTS)
    named = home_files.read_objects(objects_file) if objects_file.exists() else []
    meshes, scale = read_meshes(file), description.scale
    triangles = joined(mesh.triangles for mesh in meshes) * scale
    try:
        placement = stand_upright(triangles, description.up, description.floor and description.floor * scale)
    except InputError as error:
        raise InputError(f"{file}: {error} in {file.with_name(home_files.DESCRIPTION)}") from None
    is_baked = not _is_modelled(triangles) if description.baked_light is None else description.baked_light
    meshes = _lighter([_storey(mesh.transformed(scale * placement.linear, placement.offset)) for mesh in meshes])
    triangles = joined(mesh.triangles for mesh in meshes)
    categories, boxes = _labelled(named, placement, scale, triangles, objects_file)
    walls = walls_of(triangles, shapely.union_all([box.outline for box in boxes]))
    blocks = [replace(block, surface="glowing" if is_baked else "plain") for mesh in meshes for block in _blocks(mesh)]
    name = path.resolve().name if path.is_dir() else path.stem
    return Scene(name, blocks, categories, [Room("floor", floor_of(triangles))], walls, boxes=boxes, is_imported=True)


def _mesh_in(folder: Path) -> Path:
    if (folder / home_files.MESH).exists():
        return folder / home_files.MESH
    files = sorted(file for file in folder.glob("[!.]*") if file.suffix.lower() in SUFFIXES)
    if len(files) != 1:
        raise InputError(f"{folder} holds {len(files)} meshes; name one GLB, OBJ or PLY file, or run `objnav scan`")
    return files[0]


def _is_modelled(triangles: Array) -> bool:
    """Whether most of the surface is exactly level or upright, as no scan's is."""
    areas = area_vectors(triangles)
    sizes = np.linalg.norm(areas, axis=1)
    return bool(sizes[np.abs(areas).min(axis=1) < _EXACT * sizes].sum() > _MODELLED_SHARE * sizes.sum())


def _storey(mesh: Mesh) -> Mesh:
    heights = mesh.triangles[..., 2]
    return mesh.part((heights.max(axis=1) > _STOREY[0]) & (heights.min(axis=1) < _STOREY[1]))


def _lighter(meshes: list[Mesh]) -> list[Mesh]:
    meshes = [mesh for mesh in meshes if len(mesh.triangles)]
    sides = [float(np.ptp(mesh.triangles, axis=(0, 1)).max()) + 1e-6 for mesh in meshes]
    for cell in _CELLS:
        if sum(len(mesh.triangles) for mesh in meshes) > _MOST_TRIANGLES:
            meshes = [
                mesh.simplified(min(cell, side / _LEAST_CELLS)) if len(mesh.triangles) > _LIGHT else mesh
                for mesh, side in zip(meshes, sides, strict=True)
            ]
    return meshes


def _blocks(mesh: Mesh) -> list[Mesh]:
    keys = voxel_keys(np.floor(mesh.triangles.mean(axis=1) / _BLOCK))
    order = keys.argsort(kind="stable")
    return [mesh.part(indices) for indices in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)]


def _labelled(
    named: list[home_files.NamedBox], placement: Placement, scale: float, triangles: Array, file: Path
) -> tuple[list[str], tuple[LabelledBox, ...]]:
    """The kinds, and the boxes that hold some of the surface.

    The boxes may be in the mesh's own axes, or in those with z up. Whichever puts more of them on the mesh is taken.
    """
    if not named:
        return [], ()
    points = subdivided(triangles, _SAMPLING, _SAMPLING**2 / 8).mean(axis=1)
    points = points[points[:, 0].argsort()]
    upright, choices = UPRIGHT[placement.axis], []
    for turn in (np.eye(3), upright):
        linear = scale * placement.linear @ upright.T @ turn
        boxes = (
            LabelledBox(0, linear @ each.centre + placement.offset, scale * np.abs(turn @ each.size), each.yaw)
            for each in named
        )
        choices.append([(each, box) for each, box in zip(named, boxes, strict=True) if _holds_any(box, points)])
    if not (found := max(choices, key=len)):
        raise InputError(f"no box in {file} holds any of the mesh; they must be in the same coordinates")
    kinds = sorted({kind_of(each.name) for each, _ in found})
    if len(kinds) >= BLACK:
        raise InputError(f"{file} names {len(kinds)} kinds of thing, and the limit is {BLACK - 1}")
    return kinds, tuple(replace(box, instance=kinds.index(kind_of(each.name)) + 1) for each, box in found)


def _holds_any(box: LabelledBox, points: Array) -> bool:
    """`points` are sorted by x."""
    return bool(box.holds(points[slice(*np.searchsorted(points[:, 0], box.bounds[:, 0]))]).any())
