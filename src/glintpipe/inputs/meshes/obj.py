"""Pick a group's faces out of an OBJ file, for trimesh to load.

trimesh loses material names when the material file is missing, and fans concave polygons into
overlapping triangles. Both are common in meshes as people save them.
"""

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.errors import InputError


def _is_ear(corners: Array, ring: list[int], k: int, normal: Array) -> bool:
    tip = [ring[k - 1], ring[k], ring[(k + 1) % len(ring)]]
    a, b, c = corners[tip]
    others = corners[[i for i in ring if i not in tip]]
    inside = [np.cross(q - p, others - p) @ normal > 0 for p, q in ((a, b), (b, c), (c, a))]
    return bool(np.cross(b - a, c - b) @ normal >= 0 and not np.all(inside, axis=0).any())


def _triangulate(corners: Array) -> list[list[int]]:
    """Ear clipping, which for a convex polygon is the usual fan."""
    normal = np.cross(corners - corners[0], np.roll(corners, -1, axis=0) - corners[0]).sum(axis=0)
    ring, triangles = list(range(len(corners))), []
    while len(ring) > 3:
        k = next((k for k in [*range(1, len(ring)), 0] if _is_ear(corners, ring, k, normal)), 1)
        triangles.append([ring[k - 1], ring[k], ring[(k + 1) % len(ring)]])
        del ring[k]
    return [*triangles, ring]


def select_faces(text: str, group: str | None, name: str) -> tuple[str, set[str]]:
    """An OBJ of vertices and the chosen triangles alone, and the names that the file offers."""
    vertices: list[list[float]] = []
    faces: list[list[int]] = []
    active: dict[str, set[str]] = {}
    offered: set[str] = set()
    for number, line in enumerate(text.replace("\\\n", " ").splitlines(), 1):
        keyword, *words = line.partition("#")[0].split() or [""]
        try:
            if keyword == "v":
                x, y, z = map(float, words[:3])
                vertices.append([x, y, z])
            elif keyword in ("g", "o", "usemtl"):
                active[keyword] = {" ".join(words), *(words if keyword == "g" else ())} - {""}
                offered |= active[keyword]
            elif (
                keyword == "f"
                and len(words) > 2
                and (group is None or any(group in names for names in active.values()))
            ):
                indices = [int(word.partition("/")[0]) for word in words]
                if not all(0 < abs(i) <= len(vertices) for i in indices):
                    raise InputError(name, "a face uses a vertex that is not defined before it", number)
                ring = [i - 1 if i > 0 else len(vertices) + i for i in indices]
                cut = [[0, 1, 2]] if len(ring) == 3 else _triangulate(np.array([vertices[i] for i in ring]))
                faces += [[ring[k] + 1 for k in triangle] for triangle in cut]
        except ValueError:
            raise InputError(name, f"cannot read the numbers in {line.strip()[:60]!r}", number) from None
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in vertices] + [f"f {a} {b} {c}" for a, b, c in faces]
    return "\n".join(lines) + "\n" if faces else "", offered
