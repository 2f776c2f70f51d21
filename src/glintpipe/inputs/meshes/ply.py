"""PLY, as text or binary. trimesh would fan its concave polygons, and does not give out their corners."""

import re
import struct
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inputs.meshes.polygons import triangulate

_TYPES = "char uchar short ushort int uint float double int8 uint8 int16 uint16 int32 uint32 float32 float64"
_CODES = dict(zip(_TYPES.split(), 2 * "bBhHiIfd", strict=True))
Take = Callable[[str], tuple[Any, ...]]  # the next values, one for each of `struct`'s codes


def _taker(body: bytes, spelling: str) -> Take:
    words = iter(body.split() if spelling == "ascii" else ())
    place = 0

    def from_text(codes: str) -> tuple[Any, ...]:
        pairs = zip(codes, islice(words, len(codes)), strict=False)
        if len(values := tuple(float(word) if code in "fd" else int(word) for code, word in pairs)) < len(codes):
            raise ValueError("it is cut short")
        return values

    def from_binary(codes: str) -> tuple[Any, ...]:
        nonlocal place
        layout = (">" if "big" in spelling else "<") + codes
        values = struct.unpack_from(layout, body, place)
        place += struct.calcsize(layout)
        return values

    return from_text if spelling == "ascii" else from_binary


def _value(take: Take, types: list[str], most: int) -> Any:
    if types[0] != "list":
        return take(_CODES[types[0]])[0]
    return take(_CODES[types[2]] * min(take(_CODES[types[1]])[0], most))


def read_ply(path: Path) -> Array:
    head, body = re.split(rb"end_header[ \t]*\r?\n", path.read_bytes(), maxsplit=1)
    before, *elements = re.split(r"(?m)^element ", head.decode("latin-1"))
    take = _taker(body, re.findall(r"(?m)^format (\w+)", before)[0])
    found = {}
    for element in elements:
        kind, count = element.split()[:2]
        columns = {words[-1]: words[:-1] for words in map(str.split, re.findall(r"(?m)^property (.*)", element))}
        length = int(count) * bool(columns)  # rows without columns take no bytes, so their count is not trusted
        rows = [[_value(take, types, len(body)) for types in columns.values()] for _ in range(length)]
        found[kind] = dict(zip(columns, zip(*rows, strict=True), strict=False))
    if found.get("tristrips"):
        raise ValueError("it holds triangle strips: export it as faces")
    faces = next((own for key, own in found.get("face", {}).items() if key.startswith("vertex_ind")), ())
    if any(min(face, default=0) < 0 for face in faces):
        raise ValueError("a face uses a vertex that does not exist")
    return triangulate(np.column_stack([found["vertex"][axis] for axis in "xyz"]).astype(float), faces)
