"""A grid of directions on the faces of a cube, for precomputed visibility."""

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
