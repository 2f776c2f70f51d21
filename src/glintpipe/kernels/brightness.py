"""sum(A f (n.s)(n.o)) over a body, for blocks of body-frame directions."""

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.block import (
    BLOCK_SIZE,
    HO,
    LANES,
    LIGHT,
    OX,
    OY,
    OZ,
    SO,
    SX,
    SY,
    SZ,
    Surface,
    material_of,
    reflected_in_lane,
)
from glintpipe.kernels.brdf import (
    ASHIKHMIN_SHIRLEY,
    COOK_TORRANCE,
    LAMBERT,
    LOMMEL_SEELIGER,
    PHONG,
    half_angle,
    reflected,
)
from glintpipe.kernels.jit import inline, kernel
from glintpipe.kernels.rotation import vector_at
from glintpipe.kernels.shadows import add_by_face, add_by_facet, find_corners


@inline
def _add_open_run(model: int, surface: Surface, run: int, block: Array) -> None:
    p, facets = material_of(surface, run), surface.facets
    for f in range(surface.starts[run], surface.starts[run + 1]):
        normal, area = (facets[0, f], facets[1, f], facets[2, f]), facets[3, f]
        for i in range(LANES):
            block[LIGHT + i] += area * reflected_in_lane(model, p, normal, block, i)


@inline
def _add_run(model: int, surface: Surface, run: int, block: Array, lanes: int) -> None:
    if not surface.cells:
        _add_open_run(model, surface, run, block)
    elif len(surface.face_ends):
        add_by_face(model, surface, run, block, lanes)
    else:
        add_by_facet(model, surface, run, block, lanes)


@inline
def shade_block(surface: Surface, block: Array, lanes: int) -> None:
    """Fill the row LIGHT, in at least the first `lanes` lanes, from the rows SX to OZ."""
    for i in range(LANES):
        so = block[SX + i] * block[OX + i] + block[SY + i] * block[OY + i] + block[SZ + i] * block[OZ + i]
        block[SO + i], block[HO + i], block[LIGHT + i] = so, half_angle(so), 0
    if surface.cells:
        find_corners(block, lanes, surface.cells)
    for run in range(len(surface.models)):
        # A constant model in each call leaves the inner loops free of branches.
        if surface.models[run] == LAMBERT:
            _add_run(np.int64(LAMBERT), surface, run, block, lanes)
        elif surface.models[run] == PHONG:
            _add_run(np.int64(PHONG), surface, run, block, lanes)
        elif surface.models[run] == ASHIKHMIN_SHIRLEY:
            _add_run(np.int64(ASHIKHMIN_SHIRLEY), surface, run, block, lanes)
        elif surface.models[run] == LOMMEL_SEELIGER:
            _add_run(np.int64(LOMMEL_SEELIGER), surface, run, block, lanes)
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
        light[f] = reflected(model, p, ns, no, so, ho) if ns > 0 and no > 0 else 0
    return light


@kernel
def light_by_facet(parameters: Array, normals: Array, sun: Array, observer: Array) -> Array:
    """(views, facets): Ashikhmin and Shirley's f (n.s)(n.o) for (3, facets) normals."""
    p = parameters[0], parameters[1], parameters[2], parameters[3]
    light, x, y, z = np.empty((len(sun), normals.shape[1])), normals[0], normals[1], normals[2]
    for j in range(len(sun)):
        (sx, sy, sz), (ox, oy, oz), row = vector_at(sun, j), vector_at(observer, j), light[j]
        so = sx * ox + sy * oy + sz * oz
        ho = half_angle(so)
        for f in range(len(x)):
            ns, no = x[f] * sx + y[f] * sy + z[f] * sz, x[f] * ox + y[f] * oy + z[f] * oz
            row[f] = reflected(np.int64(ASHIKHMIN_SHIRLEY), p, ns, no, so, ho)
    return light


@kernel
def lit_beams(shine: Array, observer: Array) -> tuple[Array, Array, Array, Array]:
    """Of (views, beams, 3) vectors, those that are not zero: each one's view, length, direction and observer."""
    most, count = shine.shape[0] * shine.shape[1], 0
    rows, strength = np.empty(most, np.int64), np.empty(most)
    sources, observers = np.empty((most, 3)), np.empty((most, 3))
    for j in range(shine.shape[0]):
        for k in range(shine.shape[1]):
            length = np.sqrt(shine[j, k, 0] ** 2 + shine[j, k, 1] ** 2 + shine[j, k, 2] ** 2)
            if length > 0:
                rows[count], strength[count] = j, length
                for axis in range(3):
                    sources[count, axis], observers[count, axis] = shine[j, k, axis] / length, observer[j, axis]
                count += 1
    return rows[:count], strength[:count], sources[:count], observers[:count]
