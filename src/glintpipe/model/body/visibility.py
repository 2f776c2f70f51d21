"""The fast model of self-shadowing: which points see which directions, traced once and kept as bits.

SurfacePoints of like normal are packed 32 to a word. The share of such a facet that is both lit and seen is
then a count of the bits that two words have in common, whatever the material.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glintpipe.data.arrays import Array, unit
from glintpipe.kernels import cubemap
from glintpipe.kernels.block import POINTS_PER_WORD
from glintpipe.model.body.clusters import clusters_of
from glintpipe.model.body.tracer import SurfacePoints, Tracer

_GRAZING = 0.01  # the least sine of a ray's elevation above its own face
_VECTOR_WORDS = 16  # that the kernel takes at once
_WORDS_A_FACE = 4  # with this many on average, the kernel is quicker face by face
# These two are empirical. From 20 cells on, little falls between every second node.
_FINE_CELLS = 20
_MOST_MISSED = 0.002  # of the points that face a direction: beyond this, thin parts slip between every fourth node
_AUDITED_NODES = 45
_SKIMMING_CELLS = 2.5  # how far under a horizon the interpolation reaches


@dataclass(frozen=True)
class Visibility:
    facets: Array  # (n, 4): normal and area, in runs by component
    starts: Array
    masks: Array  # (directions, n) uint32
    face_ends: Array  # see `Shadows`
    cells: int


@dataclass(frozen=True)
class OpenSurface:
    """The points that can be seen at all, and from what share of the directions above each."""

    points: SurfacePoints
    openness: Array
    inward_share: float  # the share of all area that is open behind but not in front


def open_surface(tracer: Tracer) -> OpenSurface:
    points = tracer.points
    origins = tracer.origins(tracer.points)
    # An arbitrary turn takes the probes off the axes, along which meshes have their faces.
    turn = np.linalg.qr(np.array([[3.0, 1, 2], [-1, 4, 1], [1, -2, 5]]))[0]
    probes = np.unique(np.round(cubemap.directions(3), 9), axis=0) @ turn
    seen, tried = np.zeros(len(origins)), np.zeros(len(origins))
    for direction in probes:
        rows = np.flatnonzero(points.normal @ direction > 0)
        tried[rows] += 1
        seen[rows] += tracer.clear(origins.take(rows, axis=0), direction)
    shut = points.take(seen == 0)
    open_behind = tracer.clear(tracer.origins(replace(shut, normal=-shut.normal)), -shut.normal)
    inward_share = float(shut.area[open_behind].sum() / points.area.sum())
    return OpenSurface(points.take(seen > 0), (seen / tried)[seen > 0], inward_share)


def _allot(need: Array, words: int) -> Array:
    """Give each cluster one word, and share out the rest by need."""
    counts = np.ones(len(need), int)
    for _ in range(words - len(need)):
        counts[np.argmax(need / (counts + 0.5))] += 1
    return counts


def _in_whole_vectors(counts: Array, need: Array, component: Array) -> Array:
    """Round each component's words up to whole vectors, as a word left over costs the time of six."""
    counts = counts.copy()
    for c in np.unique(component):
        while counts[component == c].sum() % _VECTOR_WORDS:
            counts[np.argmax(np.where(component == c, need / (counts + 0.5), -1))] += 1
    return counts


def _stratified(points: SurfacePoints, clusters: list[Array], counts: Array) -> Array:
    """Cut each cluster into its count of compact cells of equal area, and return the point in the middle of each.

    All cells are halved at once, as in a k-d tree. `sizes` counts the points in each, and `counts` those wanted.
    """
    rows = np.concatenate(clusters)
    sizes = np.array([len(own) for own in clusters])
    while True:
        starts = np.cumsum(sizes) - sizes
        cell = np.repeat(np.arange(len(sizes)), sizes)
        position = points.position[rows]
        area = points.area[rows]
        cell_area = np.add.reduceat(area, starts)
        divisible = (counts > 1) & (sizes > 1)
        if not divisible.any():
            centres = np.add.reduceat(area[:, None] * position, starts) / cell_area[:, None]
            central_first = np.lexsort((((position - centres[cell]) ** 2).sum(axis=1), cell))
            return np.repeat(rows[central_first[starts]], counts)
        longest = (np.maximum.reduceat(position, starts) - np.minimum.reduceat(position, starts)).argmax(axis=1)
        order = np.lexsort((position[np.arange(len(rows)), longest[cell]], cell))
        rows = rows[order]
        area_before = np.cumsum(area[order]) - area[order] / 2
        cuts = np.searchsorted(area_before, np.cumsum(cell_area) - cell_area * (1 - counts // 2 / counts)) - starts
        first_sizes = np.clip(cuts, 1, sizes - 1) * divisible
        first_counts = counts // 2 * divisible
        sizes = np.column_stack([first_sizes, sizes - first_sizes]).ravel()
        counts = np.column_stack([first_counts, counts - first_counts]).ravel()
        sizes, counts = sizes[sizes > 0], counts[sizes > 0]


def _trace_masks(tracer: Tracer, chosen: SurfacePoints, facet_normals: Array, cells: int) -> Array:
    """Trace the directions from coarse to fine. Where the nodes around one agree on a point, no ray is traced."""
    directions = cubemap.directions(cells).astype(np.float32)
    origins = tracer.origins(chosen)
    normals = chosen.normal.astype(np.float32)
    masks = np.zeros((len(directions), len(facet_normals)), np.uint32)

    def mask_of(node: int, around: Sequence[int] = ()) -> Array:
        # Nodes just under a facet's horizon are interpolated too, so their rays skim the surface.
        doubtful = (facet_normals @ directions[node] > -_SKIMMING_CELLS / cells) * ~np.uint32(0)
        agreed = np.uint32(0)
        if around:
            agreed = np.bitwise_and.reduce(masks[around]) & doubtful
            doubtful &= np.bitwise_or.reduce(masks[around]) & ~agreed
        bits = np.unpackbits(doubtful.view(np.uint8)).view(bool)
        rows = np.flatnonzero(bits)
        lift = normals.take(rows, axis=0)
        lift *= np.maximum(_GRAZING - lift @ directions[node], 0)[:, None]
        bits[rows] = tracer.clear(origins.take(rows, axis=0), lift + directions[node])
        return agreed | np.packbits(bits).view(np.uint32)

    def missed_share(level: list[tuple[int, list[int]]]) -> float:
        """Trace some of a level's nodes in full, and return the share of points on which their neighbours are wrong."""
        middles = level[: 6 * (cells // 4) ** 2]  # of the coarsest cells, and so the furthest from a traced node
        wrong = total = 0.0
        for node, around in middles[:: len(middles) // _AUDITED_NODES + 1]:
            facing = np.maximum(facet_normals @ directions[node], 0)
            wrong += facing @ np.bitwise_count(mask_of(node, around) ^ mask_of(node))
            total += facing.sum() * POINTS_PER_WORD
        return wrong / total

    first, *levels = cubemap.coarse_to_fine(cells, 4 if cells > _FINE_CELLS else 2)
    for node, _ in first:
        masks[node] = mask_of(node)
    for level in levels:
        trusted = cells >= _FINE_CELLS and (level is levels[-1] or missed_share(level) < _MOST_MISSED)
        for node, around in level:
            masks[node] = mask_of(node, around if trusted else ())
    return masks


def build_visibility(tracer: Tracer, surface: OpenSurface, components: int, words: int, cells: int) -> Visibility:
    points = surface.points
    weight = surface.points.area * surface.openness**2
    clusters = clusters_of(points.normal, weight, points.component, int(0.6 * words))
    component = np.array([points.component[rows[0]] for rows in clusters])
    need = np.array([points.area[rows] @ np.sqrt(surface.openness[rows]) for rows in clusters])
    by_face = words >= _WORDS_A_FACE * len(clusters)
    counts = 2 * _allot(need, words // 2) if by_face else _in_whole_vectors(_allot(need, words), need, component)
    normals = unit([weight[rows] @ points.normal[rows] + 1e-30 * points.normal[rows[0]] for rows in clusters])
    area = np.array([points.area[rows].sum() for rows in clusters])
    facets = np.repeat(np.column_stack([normals, area / counts]), counts, axis=0)
    chosen = points.take(_stratified(points, clusters, counts * POINTS_PER_WORD))
    starts = np.searchsorted(np.repeat(component, counts), np.arange(components + 1))
    masks = _trace_masks(tracer, chosen, facets[:, :3], cells)
    return Visibility(facets, starts, masks, np.repeat(np.cumsum(counts), counts if by_face else 0), cells)
