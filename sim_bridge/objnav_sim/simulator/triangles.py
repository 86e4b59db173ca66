"""Operations on triangles [N, 3, 3], each given by its own three corners."""

import numpy as np

from objnav.core.geometry import Array, Mask


def area_vectors(triangles: Array) -> Array:
    """[N, 3] each triangle's normal, as long as its area."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def voxel_keys(voxels: Array) -> Array:
    """[N] one integer for each voxel, given its three whole coordinates [N, 3]."""
    return np.asarray(voxels.astype(np.int64) @ [1 << 40, 1 << 20, 1])


def longest_edge_first(triangles: Array) -> Array:
    """The triangles [N, 3, C], each with its corners rotated so that the first two span its longest edge."""
    order = (_edge_lengths(triangles).argmax(axis=1)[:, None] + np.arange(3)) % 3
    return np.take_along_axis(triangles, order[..., None], axis=1)


def clustered(triangles: Array, cell: float) -> tuple[Array, Mask]:
    """Simplify a mesh by merging the vertices in each `cell`. Gives the triangles that are left, and which they are."""
    points = triangles.reshape(-1, 3)
    cluster = np.unique(voxel_keys(np.floor(points / cell)), return_inverse=True)[1]
    centres = np.column_stack([np.bincount(cluster, axis) / np.bincount(cluster) for axis in points.T])
    corners = cluster.reshape(-1, 3)
    is_left = (corners != np.roll(corners, 1, axis=1)).all(axis=1)
    return centres[corners[is_left]], is_left


def subdivided(triangles: Array, longest: float, least_area: float = 0.0) -> Array:
    """Halve each triangle [N, 3, C] until no edge is longer than `longest`, or its area is under `least_area`.

    The columns after x, y and z are interpolated.
    """
    done = []
    while len(triangles):
        is_small = _edge_lengths(triangles).max(axis=1) <= longest
        if least_area:
            is_small |= np.linalg.norm(area_vectors(triangles[..., :3]), axis=1) < least_area
        done.append(triangles[is_small])
        a, b, c = longest_edge_first(triangles[~is_small]).transpose(1, 0, 2)
        middle = (a + b) / 2
        triangles = np.concatenate([np.stack([a, middle, c], axis=1), np.stack([middle, b, c], axis=1)])
    return np.concatenate(done)


def _edge_lengths(triangles: Array) -> Array:
    return np.asarray(np.linalg.norm((np.roll(triangles, -1, axis=1) - triangles)[..., :3], axis=2))
