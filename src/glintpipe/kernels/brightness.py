"""sum(A f (n.s)(n.o)) over a body, for blocks of body-frame directions."""

from typing import Any, NamedTuple

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.brdf import ASHIKHMIN_SHIRLEY, COOK_TORRANCE, LAMBERT, PHONG, half_angle, reflected
from glintpipe.kernels.cubemap import corners
from glintpipe.kernels.jit import inline, kernel, loop
from glintpipe.kernels.simd import both, popcount

LANES = 64
POINTS_PER_WORD = 32

# A block is one flat array of rows at fixed offsets, so the compiler can see that they do not overlap.
SX, SY, SZ, OX, OY, OZ, _SO, _HO, LIGHT = (row * LANES for row in range(9))
BLOCK_SIZE = 9 * LANES


class Surface(NamedTuple):
    """Facets in runs of one material, all in one precision."""

    facets: Array  # (4, n): the normal's x, y and z, and the area
    starts: Array  # (materials + 1,), where each run begins
    models: Array  # (materials,)
    parameters: Array  # (materials, 4)
    masks: Array  # (directions, n) uint32: which of a facet's 32 points see each direction
    cells: int  # of the cube map; 0 for a body that casts no shadow on itself


@inline
def _material(surface: Surface, run: int) -> Any:
    p = surface.parameters
    return p[run, 0], p[run, 1], p[run, 2], p[run, 3]


@inline
def _add_open_run(model: int, surface: Surface, run: int, block: Array) -> None:
    p, facets = _material(surface, run), surface.facets
    for f in range(surface.starts[run], surface.starts[run + 1]):
        x, y, z, area = facets[0, f], facets[1, f], facets[2, f], facets[3, f]
        for i in range(LANES):
            ns = x * block[SX + i] + y * block[SY + i] + z * block[SZ + i]
            no = x * block[OX + i] + y * block[OY + i] + z * block[OZ + i]
            block[LIGHT + i] += area * reflected(model, p, ns, no, block[_SO + i], block[_HO + i])


@inline
def _overlap(word: Any, a: Any, b: Any, c: Any, weights: Any) -> Any:
    real = type(weights[0])
    return (
        weights[0] * real(popcount(both(word, a)))
        + weights[1] * real(popcount(both(word, b)))
        + weights[2] * real(popcount(both(word, c)))
    )


@inline
def _add_shadowed_run(model: int, surface: Surface, run: int, block: Array, lanes: int) -> None:
    p, facets, masks = _material(surface, run), surface.facets, surface.masks
    real = type(p[0])
    for i in range(lanes):
        sx, sy, sz, ox, oy, oz = (
            block[SX + i],
            block[SY + i],
            block[SZ + i],
            block[OX + i],
            block[OY + i],
            block[OZ + i],
        )
        so, ho = block[_SO + i], block[_HO + i]
        lit, lit_weights = corners(sx, sy, sz, surface.cells)
        seen, seen_weights = corners(ox, oy, oz, surface.cells)
        total = real(0)
        for f in range(np.uint64(surface.starts[run]), np.uint64(surface.starts[run + 1])):
            a, b, c = masks[seen[0], f], masks[seen[1], f], masks[seen[2], f]
            points = (
                lit_weights[0] * _overlap(masks[lit[0], f], a, b, c, seen_weights)
                + lit_weights[1] * _overlap(masks[lit[1], f], a, b, c, seen_weights)
                + lit_weights[2] * _overlap(masks[lit[2], f], a, b, c, seen_weights)
            )
            ns = facets[0, f] * sx + facets[1, f] * sy + facets[2, f] * sz
            no = facets[0, f] * ox + facets[1, f] * oy + facets[2, f] * oz
            total += facets[3, f] * points * reflected(model, p, ns, no, so, ho)
        block[LIGHT + i] += total * real(1 / POINTS_PER_WORD)


@inline
def _add_run(model: int, surface: Surface, run: int, block: Array, lanes: int) -> None:
    if surface.cells:
        _add_shadowed_run(model, surface, run, block, lanes)
    else:
        _add_open_run(model, surface, run, block)


@loop
def shade_block(surface: Surface, block: Array, lanes: int) -> None:
    """Fill the row LIGHT, in at least the first `lanes` lanes, from the rows SX to OZ."""
    for i in range(LANES):
        so = block[SX + i] * block[OX + i] + block[SY + i] * block[OY + i] + block[SZ + i] * block[OZ + i]
        block[_SO + i], block[_HO + i], block[LIGHT + i] = so, half_angle(so), 0
    for run in range(len(surface.models)):
        # A constant model in each call leaves the inner loops free of branches.
        if surface.models[run] == LAMBERT:
            _add_run(np.int64(LAMBERT), surface, run, block, lanes)
        elif surface.models[run] == PHONG:
            _add_run(np.int64(PHONG), surface, run, block, lanes)
        elif surface.models[run] == ASHIKHMIN_SHIRLEY:
            _add_run(np.int64(ASHIKHMIN_SHIRLEY), surface, run, block, lanes)
        else:
            _add_run(np.int64(COOK_TORRANCE), surface, run, block, lanes)


@kernel
def brightness(surface: Surface, sun: Array, observer: Array) -> Array:
    """In square metres per steradian, for (n, 3) body-frame directions."""
    light, block = np.empty(len(sun), surface.facets.dtype), np.zeros(BLOCK_SIZE, surface.facets.dtype)
    for start in range(0, len(sun), LANES):
        lanes = min(LANES, len(sun) - start)
        for i in range(lanes):
            for axis in range(3):
                block[SX + axis * LANES + i] = sun[start + i, axis]
                block[OX + axis * LANES + i] = observer[start + i, axis]
        shade_block(surface, block, lanes)
        for i in range(lanes):
            light[start + i] = block[LIGHT + i]
    return light


@kernel
def facet_light(model: int, parameters: Array, normals: Array, sun: Array, observer: Array) -> Array:
    """f (n.s)(n.o) for each of (n, 3) normals, at one geometry."""
    p = parameters[0], parameters[1], parameters[2], parameters[3]
    so = sun[0] * observer[0] + sun[1] * observer[1] + sun[2] * observer[2]
    light, ho = np.empty(len(normals)), half_angle(so)
    for f in range(len(normals)):
        ns = normals[f, 0] * sun[0] + normals[f, 1] * sun[1] + normals[f, 2] * sun[2]
        no = normals[f, 0] * observer[0] + normals[f, 1] * observer[1] + normals[f, 2] * observer[2]
        light[f] = reflected(model, p, ns, no, so, ho)
    return light
