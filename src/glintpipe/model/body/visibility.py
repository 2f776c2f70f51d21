"""The fast model of self-shadowing: which points see which directions, traced once and kept as bits.

Points of like normal are packed 32 to a word. The share of such a facet that is both lit and seen is
then a count of the bits that two words have in common, whatever the material.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array, unit
from glintpipe.kernels import cubemap
from glintpipe.kernels.block import POINTS_PER_WORD
from glintpipe.model.body.clusters import clusters_of
from glintpipe.model.body.tracer import Points, Tracer

_GRAZING = 0.01
_VECTOR_WORDS = 16
_WORDS_A_FACE = 4  # with this many on average, the kernel is quicker face by face
_FINE_CELLS = 20  # from here on, little falls between every second node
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
class Exposure:
    """The points that can be seen at all, and from what share of the directions above each."""

    points: Points
    openness: Array
    hidden_from_front: float  # the share of all area that is open behind but not in front


def survey_exposure(tracer: Tracer) -> Exposure:
    points, origins = tracer.points, tracer.origins(tracer.points)
    probes = np.unique(np.round(cubemap.directions(3), 9), axis=0) @ _skew()
    seen, tried = np.zeros(len(origins)), np.zeros(len(origins))
    for direction in probes:
        rows = np.flatnonzero(points.normal @ direction > 0)
        tried[rows] += 1
        seen[rows] += tracer.clear(origins.take(rows, axis=0), direction)
    shut = points.take(seen == 0)
    behind = tracer.clear(tracer.origins(Points(shut.position, -shut.normal, shut.area, shut.component)), -shut.normal)
    return Exposure(points.take(seen > 0), (seen / tried)[seen > 0], float(shut.area[behind].sum() / points.area.sum()))


def _skew() -> Array:
    """Turns the probes off the axes, along which meshes have their faces."""
    return np.linalg.qr(np.array([[3.0, 1, 2], [-1, 4, 1], [1, -2, 5]]))[0]


def _allot(need: Array, words: int) -> Array:
    """At least one word for each cluster, and the rest by need."""
    counts = np.ones(len(need), int)
    for _ in range(words - len(need)):
        counts[np.argmax(need / (counts + 0.5))] += 1
    return counts


def _in_whole_vectors(counts: Array, need: Array, component: Array) -> Array:
    """For each component, as a word left over costs the time of six."""
    counts = counts.copy()
    for c in np.unique(component):
        while counts[component == c].sum() % _VECTOR_WORDS:
            counts[np.argmax(np.where(component == c, need / (counts + 0.5), -1))] += 1
    return counts


def _stratified(points: Points, clusters: list[Array], counts: Array) -> Array:
    """For each cluster in turn, one point from the middle of each of its count of compact cells of equal area."""
    rows, sizes = np.concatenate(clusters), np.array([len(own) for own in clusters])
    while True:
        starts, cell = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
        position, area = points.position[rows], points.area[rows]
        whole = np.add.reduceat(area, starts)
        if not (halved := (counts > 1) & (sizes > 1)).any():
            centres = np.add.reduceat(area[:, None] * position, starts) / whole[:, None]
            return np.repeat(rows[np.lexsort((((position - centres[cell]) ** 2).sum(axis=1), cell))[starts]], counts)
        longest = (np.maximum.reduceat(position, starts) - np.minimum.reduceat(position, starts)).argmax(axis=1)
        order = np.lexsort((position[np.arange(len(rows)), longest[cell]], cell))
        rows, middle = rows[order], np.cumsum(area[order]) - area[order] / 2
        cuts = np.searchsorted(middle, np.cumsum(whole) - whole * (1 - counts // 2 / counts)) - starts
        firsts = np.clip(cuts, 1, sizes - 1) * halved, counts // 2 * halved
        sizes, counts = (
            np.column_stack([a, all_ - a]).ravel() for a, all_ in zip(firsts, (sizes, counts), strict=True)
        )
        sizes, counts = sizes[sizes > 0], counts[sizes > 0]


def _trace_masks(tracer: Tracer, chosen: Points, facet_normals: Array, cells: int) -> Array:
    """Where the nodes around one agree on a point, it takes their word, and no ray is traced."""
    directions = cubemap.directions(cells).astype(np.float32)
    origins, normals = tracer.origins(chosen), chosen.normal.astype(np.float32)
    masks = np.zeros((len(directions), len(facet_normals)), np.uint32)

    def mask_of(node: int, around: Sequence[int] = ()) -> Array:
        # Nodes just under a facet's horizon are interpolated too, so their rays skim the surface.
        doubtful = (facet_normals @ directions[node] > -_SKIMMING_CELLS / cells) * ~np.uint32(0)
        agreed = np.bitwise_and.reduce(masks[around]) & doubtful if around else np.uint32(0)
        doubtful &= np.bitwise_or.reduce(masks[around]) & ~agreed if around else doubtful
        rows = np.flatnonzero(bits := np.unpackbits(doubtful.view(np.uint8)).view(bool))
        lift = normals.take(rows, axis=0)
        lift *= np.maximum(_GRAZING - lift @ directions[node], 0)[:, None]
        bits[rows] = tracer.clear(origins.take(rows, axis=0), lift + directions[node])
        return agreed | np.packbits(bits).view(np.uint32)

    def missed(nodes: list[tuple[int, list[int]]]) -> float:
        """The share of the points facing these nodes on which their neighbours' word is wrong."""
        wrong = np.bitwise_count([mask_of(node, around) ^ mask_of(node) for node, around in nodes]) / POINTS_PER_WORD
        facing = np.maximum(directions[[node for node, _ in nodes]] @ facet_normals.T, 0)
        return float((wrong * facing).sum() / facing.sum())

    first, *levels = cubemap.coarse_to_fine(cells, 4 if cells > _FINE_CELLS else 2)
    for node, _ in first:
        masks[node] = mask_of(node)
    for level in levels:
        middles = level[: 6 * (cells // 4) ** 2]  # of the first level's cells
        audited = middles[:: len(middles) // _AUDITED_NODES + 1]
        trusted = cells >= _FINE_CELLS and (level is levels[-1] or missed(audited) < _MOST_MISSED)
        for node, around in level:
            masks[node] = mask_of(node, around if trusted else ())
    return masks


def build_visibility(tracer: Tracer, exposure: Exposure, components: int, words: int, cells: int) -> Visibility:
    points, weight = exposure.points, exposure.points.area * exposure.openness**2
    clusters = clusters_of(points.normal, weight, points.component, int(0.6 * words))
    component = np.array([points.component[rows[0]] for rows in clusters])
    need = np.array([points.area[rows] @ np.sqrt(exposure.openness[rows]) for rows in clusters])
    by_face = words >= _WORDS_A_FACE * len(clusters)
    counts = 2 * _allot(need, words // 2) if by_face else _in_whole_vectors(_allot(need, words), need, component)
    normals = unit([weight[rows] @ points.normal[rows] + 1e-30 * points.normal[rows[0]] for rows in clusters])
    area = np.array([points.area[rows].sum() for rows in clusters])
    facets = np.repeat(np.column_stack([normals, area / counts]), counts, axis=0)
    chosen = points.take(_stratified(points, clusters, counts * POINTS_PER_WORD))
    starts = np.searchsorted(np.repeat(component, counts), np.arange(components + 1))
    masks = _trace_masks(tracer, chosen, facets[:, :3], cells)
    return Visibility(facets, starts, masks, np.repeat(np.cumsum(counts), counts if by_face else 0), cells)
