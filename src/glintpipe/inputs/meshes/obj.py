"""Wavefront OBJ. trimesh would lose the materials' names when their file is missing, and fan concave polygons."""

from pathlib import Path

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.errors import InputError
from glintpipe.inputs.meshes.polygons import triangulate


def read_obj(path: Path, group: str | None, name: str) -> tuple[Array, set[str]]:
    """Return the chosen triangles, and the names that the file offers."""
    raw = path.read_bytes()
    encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    text = raw.decode(encoding, "replace").replace("\r\n", "\n")
    vertices: list[list[float]] = []
    faces: list[list[int]] = []
    active: dict[str, set[str]] = {}
    offered: set[str] = set()
    chosen = group is None
    for number, line in enumerate(text.replace("\\\n", " ").splitlines(), 1):
        keyword, *words = line.partition("#")[0].split() or [""]
        try:
            if keyword == "v":
                x, y, z = map(float, words[:3])
                vertices.append([x, y, z])
            elif keyword in ("g", "o", "usemtl"):
                active[keyword] = {" ".join(words), *(words if keyword == "g" else ())} - {""}
                offered |= active[keyword]
                chosen = group is None or any(group in names for names in active.values())
            elif keyword == "f" and len(words) > 2 and chosen:
                indices = [int(word.partition("/")[0]) for word in words]
                if not all(0 < abs(i) <= len(vertices) for i in indices):
                    raise InputError(name, "a face uses a vertex that is not defined before it", number)
                faces.append([i - 1 if i > 0 else len(vertices) + i for i in indices])
            elif keyword == "surf":
                raise InputError(name, "it holds a free-form surface: export it as polygons", number)
        except ValueError:
            raise InputError(name, f"cannot read the numbers in {line.strip()[:60]!r}", number) from None
    return triangulate(np.array(vertices), faces), offered
