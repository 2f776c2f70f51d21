"""A grid of directions on the faces of a cube, for precomputed visibility."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from glintpipe.data.arrays import Array, unit
from glintpipe.kernels.jit import inline

# A face's coordinate u is warped to u (1 + W - W |u|), which makes the cells nearly equal in angle.
_WARP = 0.3


def directions(cells: int) -> Array:
    """The 6 (cells + 1)^2 nodes, in the order that `corners` indexes."""
    warped = np.linspace(-1, 1, cells + 1)
    edge = np.sign(warped) * (1 + _WARP - np.sqrt((1 + _WARP) ** 2 - 4 * _WARP * np.abs(warped))) / (2 * _WARP)
    u, v = (grid.ravel() for grid in np.meshgrid(edge, edge, indexing="ij"))
    faces = [np.roll([np.full_like(u, side), u, v], axis, axis=0).T for axis in range(3) for side in (1, -1)]
    return unit(np.concatenate(faces))


def coarse_to_fine(cells: int, spacing: int) -> Iterator[list[tuple[int, list[int]]]]:
    """Levels of nodes, each with the earlier ones around it. The first lie `spacing` apart, and have none.

    Each later level halves the spacing: the middles of the cells, then those of their edges.
    """
    faces = np.arange(6 * (cells + 1) ** 2).reshape(6, cells + 1, cells + 1).tolist()
    yield [(node, []) for face in faces for row in face[::spacing] for node in row[::spacing]]
    while step := spacing // 2:
        diagonal, straight = list(product((step, -step), repeat=2)), [(step, 0), (-step, 0), (0, step), (0, -step)]
        yield [
            (face[i][j], [face[i + a][j + b] for a, b in near if 0 <= i + a <= cells and 0 <= j + b <= cells])
            for odd, near in ((2, diagonal), (1, straight))
            for face in faces
            for i, j in product(range(0, cells + 1, step), repeat=2)
            if i // step % 2 + j // step % 2 == odd
        ]
        spacing = step


@inline
def _cell(u: Any, cells: int) -> Any:
    real = type(u)
    place = (u * (real(1 + _WARP) - real(_WARP) * abs(u)) + real(1)) * real(0.5) * real(cells)
    # NaN must not become an index.
    index = min(int(place), cells - 1) if place > real(0) else 0
    return index, place - real(index)


@inline
def corners(x: Any, y: Any, z: Any, cells: int) -> Any:
    """The three nodes around a direction, and their weights."""
    real = type(x)
    if abs(x) >= abs(y) and abs(x) >= abs(z):
        axis, major, u, v = 0, x, y, z
    elif abs(y) >= abs(z):
        axis, major, u, v = 1, y, z, x
    else:
        axis, major, u, v = 2, z, x, y
    i, a = _cell(u / abs(major), cells)
    j, b = _cell(v / abs(major), cells)
    row = cells + 1
    first = ((2 * axis + (major < 0)) * row + i) * row + j
    nodes = first, first + (row if a > b else 1), first + row + 1
    return nodes, (real(1) - max(a, b), abs(a - b), min(a, b))
