"""The inertia of a uniform solid or shell."""

import numpy as np

from glintpipe.data.arrays import Array, dot
from glintpipe.model.body.shape import area_vectors, areas, size_m

_LEAST_VOLUME_LEAKS = 10  # the volume must stand well above what the holes can change
_LEAST_VOLUME = 1e-9  # of the size cubed: less is a sheet


def _volumes(triangles: Array) -> Array:
    return dot(area_vectors(triangles), triangles[:, 0]) / 3


def encloses_volume(triangles: Array) -> bool:
    """Tell whether the mesh is closed enough for its volume not to depend on the origin."""
    centred = triangles - triangles.mean(axis=(0, 1))
    leak = np.linalg.norm(area_vectors(triangles).sum(axis=0)) * size_m(triangles) / 3
    return bool(_volumes(centred).sum() > max(_LEAST_VOLUME_LEAKS * leak, _LEAST_VOLUME * size_m(triangles) ** 3))


def uniform_inertia(triangles: Array, *, solid: bool) -> tuple[Array, Array]:
    """Return the tensor for a mass of 1 kg, about the centre of mass, and that centre."""
    origin = triangles.mean(axis=(0, 1))
    corners = triangles - origin
    # A solid is a sum of tetrahedra with their fourth corner at the origin.
    weights, count = (_volumes(corners), 4) if solid else (areas(corners), 3)
    weights = weights / weights.sum()
    sums = corners.sum(axis=1)
    centre = weights @ sums / count
    second = np.einsum("t,tki,tkj->ij", weights, corners, corners) + np.einsum("t,ti,tj->ij", weights, sums, sums)
    spread = second / (count * (count + 1)) - np.outer(centre, centre)
    return np.trace(spread) * np.eye(3) - spread, origin + centre
