"""The light of one material of a body that shades itself, from its table of visibility.

A body of many normals is vectorised across its facets. One of few normals, such as a box with
wings, is quicker face by face, as three faces in four are turned away and need no count.
"""

from typing import Any

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.block import (
    CORNERS,
    CORNERS_A_LANE,
    FACING,
    LANES,
    LIGHT,
    OX,
    POINTS_PER_WORD,
    SHADED,
    SX,
    Shadows,
    Surface,
    material_of,
    reflected_in_lane,
)
from glintpipe.kernels.cubemap import corners
from glintpipe.kernels.jit import inline
from glintpipe.kernels.rotation import added
from glintpipe.kernels.simd import both, popcount

# An unsigned index spares numba's test for a negative one.
index = np.uint64


@inline
def find_corners(block: Array, lanes: int, cells: int) -> None:
    for i in range(lanes):
        for side in range(2):
            x, at = (SX, OX)[side] + i, CORNERS + CORNERS_A_LANE * i + 6 * side
            nodes, weights = corners(block[x], block[x + LANES], block[x + 2 * LANES], cells)
            block[at], block[at + 1], block[at + 2] = nodes
            block[at + 3], block[at + 4], block[at + 5] = weights


@inline
def _corners_at(block: Array, at: Any) -> Any:
    nodes = np.uint32(block[at]), np.uint32(block[at + index(1)]), np.uint32(block[at + index(2)])
    return nodes, (block[at + index(3)], block[at + index(4)], block[at + index(5)])


@inline
def _corners_of(block: Array, lane: int) -> Any:
    """Nodes and weights, for the Sun and for the observer."""
    at = index(CORNERS + CORNERS_A_LANE * lane)
    return _corners_at(block, at), _corners_at(block, at + index(6))


@inline
def _common(word: Any, others: Any) -> Any:
    return popcount(both(word, others[0])), popcount(both(word, others[1])), popcount(both(word, others[2]))


@inline
def _overlaps(masks: Array, lit: Any, seen: Any, w: Any) -> Any:
    """The points that are both lit and seen, for each of the nine pairs of nodes."""
    words = masks[seen[0], w], masks[seen[1], w], masks[seen[2], w]
    return _common(masks[lit[0], w], words), _common(masks[lit[1], w], words), _common(masks[lit[2], w], words)


@inline
def _weighted(values: Any, weights: Any) -> Any:
    real = type(weights[0])
    return weights[0] * real(values[0]) + weights[1] * real(values[1]) + weights[2] * real(values[2])


@inline
def _interpolated(counts: Any, lit_weights: Any, seen_weights: Any) -> Any:
    by_sun = _weighted(counts[0], seen_weights), _weighted(counts[1], seen_weights), _weighted(counts[2], seen_weights)
    return _weighted(by_sun, lit_weights)


@inline
def add_by_facet(model: int, surface: Surface, masks: Array, run: int, block: Array, lanes: int) -> None:
    p, facets = material_of(surface, run), surface.facets
    real = type(p[0])
    for i in range(lanes):
        (lit, lit_weights), (seen, seen_weights) = _corners_of(block, i)
        total = real(0)
        for f in range(index(surface.starts[run]), index(surface.starts[run + 1])):
            points = _interpolated(_overlaps(masks, lit, seen, f), lit_weights, seen_weights)
            normal = facets[0, f], facets[1, f], facets[2, f]
            total += facets[3, f] * points * reflected_in_lane(model, p, normal, block, i)
        block[LIGHT + i] += total * real(1 / POINTS_PER_WORD)


@inline
def add_face(shadows: Shadows, first: int, block: Array, lanes: int) -> None:
    """Move a face's unshaded light from the row LIGHT to SHADED, as far as it is lit and seen.

    The face begins at the facet `first`, and must have an even number of words.
    """
    double_words = shadows.masks.view(np.uint64)
    facing = index(0)
    # Listing the lanes without a branch spares the mispredictions.
    for lane in range(lanes):
        block[index(FACING) + facing] = lane
        facing += index(block[LIGHT + lane] > 0)
    for k in range(facing):
        i = int(np.int32(block[index(FACING) + k]))
        counts = (0, 0, 0), (0, 0, 0), (0, 0, 0)
        (lit, lit_weights), (seen, seen_weights) = _corners_of(block, i)
        for w in range(index(first // 2), index(shadows.face_ends[first] // 2)):
            more = _overlaps(double_words, lit, seen, w)
            counts = added(counts[0], more[0], 1), added(counts[1], more[1], 1), added(counts[2], more[2], 1)
        points = _interpolated(counts, lit_weights, seen_weights)
        block[SHADED + i] += block[LIGHT + i] * points * type(points)(1 / POINTS_PER_WORD)
    for i in range(LANES):
        block[LIGHT + i] = 0
