"""A grid of directions on the faces of a cube, for precomputed visibility."""

from collections.abc import Iterator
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


def coarse_to_fine(cells: int) -> Iterator[tuple[int, list[int]]]:
    """Each node, with the earlier ones around it: none for every second node, then cells' middles, then edges'."""
    nodes = np.arange(6 * (cells + 1) ** 2).reshape(6, cells + 1, cells + 1)
    for odd, steps in ((0, ()), (2, ((1, 1), (1, -1), (-1, 1), (-1, -1))), (1, ((1, 0), (-1, 0), (0, 1), (0, -1)))):
        for face, i, j in np.ndindex(nodes.shape):
            if i % 2 + j % 2 == odd:
                near = [(i + a, j + b) for a, b in steps if 0 <= i + a <= cells and 0 <= j + b <= cells]
                yield int(nodes[face, i, j]), [int(nodes[face, *place]) for place in near]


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
