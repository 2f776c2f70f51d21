"""Groups of like normals, which replace a mesh's many triangles."""

import heapq

import numpy as np

from glintpipe.data.arrays import Array, unit

_NO_SPREAD = 1e-10  # such a group is one facet already


def clusters_of(normals: Array, weight: Array, component: Array, most: int) -> list[Array]:
    """Split the components by normal, always where the normals disagree most."""

    def entry(rows: Array) -> tuple[float, int, Array]:
        return float(np.linalg.norm(weight[rows] @ normals[rows]) - weight[rows].sum()), int(rows[0]), rows

    heap = [entry(np.flatnonzero(component == c)) for c in np.unique(component)]
    least = _NO_SPREAD * weight.sum()
    heapq.heapify(heap)
    while len(heap) < most and -heap[0][0] > least:
        rows = heapq.heappop(heap)[2]
        offsets = normals[rows] - np.average(normals[rows], axis=0, weights=weight[rows])
        along = offsets @ np.linalg.eigh((offsets * weight[rows, None]).T @ offsets)[1][:, -1]
        # Otsu's cut along the principal axis leaves the least variance within the halves.
        order = np.argsort(along, kind="stable")
        mass = np.cumsum(weight[rows][order])
        moment = np.cumsum((weight[rows] * along)[order])
        cut = 1 + int(np.argmax(moment[:-1] ** 2 / (mass[:-1] * (mass[-1] - mass[:-1]) + 1e-300)))
        for half in (order[:cut], order[cut:]):
            heapq.heappush(heap, entry(np.sort(rows[half])))
    return sorted((rows for _, _, rows in heap), key=lambda rows: (component[rows[0]], rows[0]))


def merged(facets: Array, most: int) -> Array:
    """Merge rows (normal, area) into at most so many, of the same total area."""
    if len(facets) <= most:
        return facets
    groups = clusters_of(facets[:, :3], facets[:, 3], np.zeros(len(facets)), most)
    normals = unit([facets[rows, 3] @ facets[rows, :3] for rows in groups])
    return np.column_stack([normals, [facets[rows, 3].sum() for rows in groups]])
