"""Flat polygons, concave ones too, to triangles that keep their area and their winding."""

from collections.abc import Iterable, Sequence

import numpy as np
from mapbox_earcut import triangulate_float64

from glintpipe.data.arrays import Array, tangent_basis, unit


def _cut(corners: Array, normal: Array) -> Array:
    flat = (corners - corners[0]) @ np.array(tangent_basis(unit(normal))).T
    triangles = corners[triangulate_float64(flat, np.array([len(flat)], np.uint32)).reshape(-1, 3)]
    backward = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) @ normal < 0
    return np.where(backward[:, None, None], triangles[:, ::-1], triangles)


def triangulate_alike(polygons: Array) -> Array:
    """Cut up an array (polygons, corners, 3). A fan serves wherever none of its triangles is turned over."""
    fans = np.stack(np.broadcast_arrays(polygons[:, :1], polygons[:, 1:-1], polygons[:, 2:]), axis=2)
    crosses = np.cross(fans[:, :, 1] - fans[:, :, 0], fans[:, :, 2] - fans[:, :, 0])
    normals = crosses.sum(axis=1)
    folded = (np.einsum("pti,pi->pt", crosses, normals) < 0).any(axis=1)
    return np.concatenate([fans[~folded].reshape(-1, 3, 3), *map(_cut, polygons[folded], normals[folded])])


def triangulate(vertices: Array, faces: Iterable[Sequence[int]]) -> Array:
    by_corners: dict[int, list[Sequence[int]]] = {}
    for face in faces:
        by_corners.setdefault(len(face), []).append(face)
    parts = [triangulate_alike(vertices[np.array(alike)]) for corners, alike in by_corners.items() if corners > 2]
    return np.concatenate([np.empty((0, 3, 3)), *parts])
