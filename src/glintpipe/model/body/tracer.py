"""The accurate model of self-shadowing: rays from points all over the surface, traced by Embree."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from glintpipe.data.arrays import Array, unit
from glintpipe.errors import InputError
from glintpipe.kernels.brightness import facet_light
from glintpipe.model.body.material import Material
from glintpipe.model.body.shape import area_vectors, areas, halved, size_m

DEFAULT_POINTS = 100_000
_LIFT = 2e-6  # of the body's size: clear of float32 rounding, and of nothing else


@dataclass(frozen=True)
class SurfacePoints:
    """SurfacePoints on the body, each of which stands for a patch of its surface."""

    position: Array
    normal: Array
    area: Array
    component: Array

    def take(self, rows: Array) -> Self:
        return type(self)(self.position[rows], self.normal[rows], self.area[rows], self.component[rows])


def scatter_points(parts: Sequence[Array], count: int, seed: int = 0) -> SurfacePoints:
    """Put one random point in each of about `count` patches, whose areas add up exactly."""
    triangles = np.concatenate(parts)
    component = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    largest = np.sqrt(2) * areas(triangles).sum() / count
    pending = triangles
    parents = np.arange(len(triangles))
    patches, owners = [], []
    while len(pending):
        small = areas(pending) <= largest
        patches.append(pending[small])
        owners.append(parents[small])
        pending = halved(pending[~small])
        parents = np.tile(parents[~small], 2)
    owner = np.concatenate(owners)
    order = np.argsort(owner, kind="stable")
    patch = np.concatenate(patches)[order]
    owner = owner[order]
    weights = np.random.default_rng(seed).dirichlet(np.ones(3), len(patch))
    position = np.einsum("tk,tki->ti", weights, patch)
    return SurfacePoints(position, unit(area_vectors(triangles))[owner], areas(patch), component[owner])


def _scene_of(triangles: Array) -> Any:
    try:
        from embreex.mesh_construction import TriangleMesh  # noqa: PLC0415 - there is none for ARM Linux
        from embreex.rtcore_scene import EmbreeScene  # noqa: PLC0415
    except ImportError:
        cause = "it shades itself, which takes the ray tracer, and embreex is not installed, as on ARM Linux"
        raise InputError("body", f"{cause}: use a convex body, or an x86-64 machine") from None
    scene = EmbreeScene()
    TriangleMesh(scene, triangles.astype(np.float32))
    return scene


class Tracer:
    def __init__(self, parts: Sequence[Array], points: int | SurfacePoints = DEFAULT_POINTS, seed: int = 0) -> None:
        triangles = np.concatenate(parts)
        self._centre = triangles.mean(axis=(0, 1))
        self._size = size_m(triangles)
        self._scene = _scene_of((triangles - self._centre) / self._size)
        self.points = points if isinstance(points, SurfacePoints) else scatter_points(parts, points, seed)
        self._origins = self.origins(self.points)
        self._runs = np.searchsorted(self.points.component, np.arange(len(parts) + 1))

    def origins(self, points: SurfacePoints) -> Array:
        return ((points.position - self._centre) / self._size + _LIFT * points.normal).astype(np.float32)

    def clear(self, origins: Array, directions: Array) -> Array:
        """Tell whether each ray leaves the body. A face blocks from both sides."""
        rays = np.empty(origins.shape, np.float32)
        rays[:] = directions
        return self._scene.run(origins, rays, query="OCCLUDED") < 0 if len(origins) else np.zeros(0, bool)

    def shares(self, materials: Sequence[Material], sun: Array, observer: Array) -> Array:
        """Return the brightness by sample and component, for (n, 3) directions in body axes."""
        result = np.zeros((len(sun), len(materials)))
        uses = Counter(row.tobytes() for row in (*sun, *observer))
        # For a direction that comes again: 1 where a point sees it, 0 where not, and -1 if unknown.
        traced: dict[bytes, Array] = {}
        for i, (s, o) in enumerate(zip(sun, observer, strict=True)):
            light = self.points.area * np.concatenate([
                facet_light(material.code, material.parameters, self.points.normal[begin:end], s.copy(), o.copy())
                for material, begin, end in zip(materials, self._runs, self._runs[1:], strict=False)
            ])  # fmt: skip
            rows = np.flatnonzero(light > 0)
            for direction in (s, o):
                key = direction.tobytes()
                sees = traced.setdefault(key, np.full(len(light), -1, np.int8))
                new = rows[sees.take(rows) < 0]
                sees[new] = self.clear(self._origins.take(new, axis=0), direction)
                rows = rows[sees.take(rows) > 0]
                uses[key] -= 1
                if not uses[key]:
                    del traced[key]
            result[i] = np.bincount(self.points.component[rows], light[rows], len(materials))
        return result
