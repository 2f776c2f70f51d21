"""Mesh files, through trimesh."""

import io
import struct
from pathlib import Path

import numpy as np
import trimesh

from glintpipe.data.arrays import Array
from glintpipe.errors import InputError
from glintpipe.inputs.meshes.obj import select_faces

SUFFIXES = (".obj", ".stl", ".ply", ".gltf", ".glb")
LARGEST_BYTES = 200_000_000
# What trimesh's parsers raise on a damaged file.
_PARSE_ERRORS = (ValueError, IndexError, KeyError, TypeError, struct.error, NotImplementedError, ImportError, OSError)


def _read_obj(path: Path, group: str | None, name: str) -> tuple[list[Array], set[str]]:
    raw = path.read_bytes()
    encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    chosen, offered = select_faces(raw.decode(encoding, "replace").replace("\r\n", "\n"), group, name)
    return [trimesh.load_mesh(io.StringIO(chosen), "obj", process=False).triangles] if chosen else [], offered


def _read_scene(path: Path, group: str | None) -> tuple[list[Array], set[str]]:
    scene = trimesh.load_scene(path, process=False)
    parts, offered = [], set()
    for node in scene.graph.nodes_geometry:
        transform, key = scene.graph[node]
        mesh = scene.geometry[key]
        if isinstance(mesh, trimesh.Trimesh):
            material = getattr(getattr(mesh.visual, "material", None), "name", None)
            names = {str(label) for label in (node, key, material) if label}
            offered |= names
            if group is None or group in names:
                parts.append(mesh.copy().apply_transform(transform).triangles)
    return parts, offered


def read_mesh(path: Path, group: str | None = None, name: str | None = None) -> Array:
    """The triangles of a file, or of its group, object or material called `group`."""
    name, suffix = name or str(path), path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(name, f"not a mesh format that is read ({', '.join(SUFFIXES)})")
    try:
        if path.stat().st_size > LARGEST_BYTES:
            raise InputError(name, f"over the limit of {LARGEST_BYTES // 10**6} MB for a mesh: decimate it")
        parts, offered = _read_obj(path, group, name) if suffix == ".obj" else _read_scene(path, group)
    except _PARSE_ERRORS as fault:
        raise InputError(name, f"cannot be read as a mesh ({getattr(fault, 'strerror', None) or fault})") from None
    triangles = np.concatenate([np.empty((0, 3, 3)), *parts])
    if not len(triangles) and group is not None and group not in offered:
        raise InputError(name, f"has no group {group!r}; it has {', '.join(sorted(offered)[:20]) or 'none'}")
    if not len(triangles):
        raise InputError(name, "holds no faces")
    if not np.isfinite(triangles).all():
        raise InputError(name, "a vertex is not a finite number")
    return triangles
