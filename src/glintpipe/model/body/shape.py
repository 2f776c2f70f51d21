"""Triangles, (n, 3, 3), wound anticlockwise seen from the side that reflects."""

from itertools import pairwise

import numpy as np

from glintpipe.data.arrays import Array, dot, unit

_MESH_SEGMENTS = 96
_FLATNESS = 1e-5  # of the body's size: what rounding in a mesh file can do
_LEAST_AREA = 1e-13  # of the size squared: a smaller triangle's normal is rounding


def area_vectors(triangles: Array) -> Array:
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def areas(triangles: Array) -> Array:
    return np.linalg.norm(area_vectors(triangles), axis=1)


def size_m(triangles: Array) -> float:
    return float(np.linalg.norm(np.ptp(triangles.reshape(-1, 3), axis=0)))


def without_degenerate(triangles: Array) -> Array:
    return triangles[areas(triangles) > _LEAST_AREA * size_m(triangles) ** 2]


def halved(triangles: Array) -> Array:
    """Split each across its longest edge."""
    longest = np.linalg.norm(triangles - np.roll(triangles, -1, axis=1), axis=2).argmax(axis=1)
    a, b, c = (triangles[np.arange(len(triangles)), (longest + k) % 3] for k in range(3))
    return np.concatenate([np.stack([a, (a + b) / 2, c], axis=1), np.stack([(a + b) / 2, b, c], axis=1)])


def _quads(a: Array, b: Array, c: Array, d: Array) -> Array:
    return np.concatenate([np.stack([a, b, c], axis=-2), np.stack([a, c, d], axis=-2)])


def box(lengths: tuple[float, float, float]) -> Array:
    faces = []
    for axis in range(3):
        out, u, v = np.roll(np.diag(lengths) / 2, -axis, axis=0)[:, None]
        faces += [
            _quads(s * out - u - s * v, s * out + u - s * v, s * out + u + s * v, s * out - u + s * v) for s in (1, -1)
        ]
    return without_degenerate(np.concatenate(faces))


def revolve(profile: Array, segments: int = _MESH_SEGMENTS) -> Array:
    azimuth = np.arange(segments) * 2 * np.pi / segments
    rings = [np.column_stack([r * np.cos(azimuth), r * np.sin(azimuth), np.full(segments, z)]) for r, z in profile]
    bands = [_quads(low, np.roll(low, -1, 0), np.roll(high, -1, 0), high) for low, high in pairwise(rings)]
    return without_degenerate(np.concatenate(bands))


def revolved_facets(profile: Array, segments: int) -> Array:
    """Return rows (normal, area) that sample the true curved surface, not a polygon inside it."""
    azimuth = (np.arange(segments) + 0.5) * 2 * np.pi / segments
    rows = []
    for (r0, z0), (r1, z1) in pairwise(profile):
        slant = np.hypot(r1 - r0, z1 - z0)
        if slant * (r0 + r1) > 0:
            out, up = (z1 - z0) / slant, (r0 - r1) / slant
            area = np.pi * (r0 + r1) * slant / segments
            ring = np.broadcast_arrays(out * np.cos(azimuth), out * np.sin(azimuth), up, area)
            rows.append(np.column_stack(ring))
    return merge_parallel(np.concatenate(rows))


def flat_facets(triangles: Array) -> Array:
    """Return a row (normal, area) for each distinct normal."""
    return merge_parallel(np.column_stack([unit(area_vectors(triangles)), areas(triangles)]))


def merge_parallel(facets: Array) -> Array:
    """Merge facets of equal normal. They keep the order of first appearance, which numbers them for users."""
    _, first, group = np.unique(np.round(facets[:, :3], 5) + 0.0, axis=0, return_index=True, return_inverse=True)
    sums = np.zeros((len(first), 4))
    np.add.at(sums, group, np.column_stack([facets[:, :3] * facets[:, 3:], facets[:, 3]]))
    return np.column_stack([unit(sums[:, :3]), sums[:, 3]])[np.argsort(first)]


def is_convex(triangles: Array) -> bool:
    """Tell whether no vertex stands in front of any face, so that no face can shade another."""
    vertices = np.unique(triangles.reshape(-1, 3), axis=0)
    tolerance = _FLATNESS * size_m(triangles)
    normals = unit(area_vectors(triangles))
    heights = dot(normals, triangles[:, 0])
    # Rounding tilts a small face more than a large one.
    slack = tolerance * np.clip(0.3 * size_m(triangles) / np.sqrt(areas(triangles)), 1, 100)
    return all(
        ((vertices @ normals[i : i + 256].T).max(axis=0) <= (heights + slack)[i : i + 256]).all()
        for i in range(0, len(normals), 256)
    )
