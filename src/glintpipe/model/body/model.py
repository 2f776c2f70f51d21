"""A body: what it reflects, at any pair of body-frame directions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.errors import InsufficientData
from glintpipe.kernels.block import NO_SHADOWS, Shadows, Surface
from glintpipe.kernels.brightness import brightness, brightness_of_runs, lit_beams
from glintpipe.model.body.clusters import merged
from glintpipe.model.body.clutter import Clutter
from glintpipe.model.body.joints import Joint, Poses
from glintpipe.model.body.material import Material
from glintpipe.model.body.shape import flat_facets, revolved_facets
from glintpipe.model.body.tracer import SurfacePoints, Tracer
from glintpipe.model.body.views import random_views
from glintpipe.model.body.visibility import Visibility
from glintpipe.settings.body import EXACT, BodySigma

_FEWEST_SEGMENTS = 96
_BEAM_WIDTH_RAD = 0.1  # each beam of earthshine stands for a patch of sky, which blurs a lobe about this much
_FEWEST_MERGED, _MERGED_GROWTH = 32, 1.6  # the numbers of facets that are tried for a coarser mesh
_CHECKED_VIEWS = 200


@dataclass(frozen=True)
class Part:
    name: str
    material: Material
    triangles: Array
    facets: Array  # (n, 4): normal and area, equal normals merged
    profile: Array | None = None  # of a surface of revolution about the body's z axis
    joint: Joint | None = None  # its triangles and facets are those of the part unturned


def make_part(name: str, material: Material, triangles: Array, profile: Array | None = None) -> Part:
    if profile is None:
        return Part(name, material, triangles, flat_facets(triangles))
    # Normals 1.3 lobe widths apart sum a Gaussian lobe to 2e-5.
    doublings = np.ceil(np.log2(2 * np.pi / (1.3 * material.lobe_width_rad) / _FEWEST_SEGMENTS))
    segments = _FEWEST_SEGMENTS << max(int(doublings), 0)
    return Part(name, material, triangles, revolved_facets(profile, segments), profile)


@dataclass(frozen=True)
class Body:
    parts: tuple[Part, ...]
    inertia: Array | None = None  # principal moments about x, y and z
    inertia_is_absolute: bool = True  # False where only the ratios are known
    centre_of_mass_m: Array = field(default_factory=lambda: np.zeros(3))
    visibility: Visibility | None = None  # None for a convex body
    coarse_visibility: Visibility | None = None  # a cheaper one, for the start of a search
    model_error: float = 0.0  # the fast model's median relative error, against the ray tracer or the whole mesh
    model_error_99: float = 0.0
    warnings: tuple[str, ...] = ()
    sigma: BodySigma | None = None  # as the config states it
    stretch: Array = field(default_factory=lambda: np.ones(3))  # along x, y and z, since it was built
    clutter: Clutter | None = None  # only a fit of a rough body adds them
    poses: Poses | None = None  # in place of the visibility, where a part turns

    def __repr__(self) -> str:
        return f"<body of {', '.join(part.name for part in self.parts)}>"

    @property
    def convex(self) -> bool:
        return self.visibility is None and self.poses is None

    @property
    def light_error(self) -> float:
        """The fast model's relative standard error. Its errors have long tails, so the median alone understates it."""
        return max(3 * self.model_error, self.model_error_99 / 2)

    @property
    def triangles(self) -> Array:
        return np.concatenate([part.triangles for part in self.parts])

    @property
    def lengths_m(self) -> Array:
        """The extent along x, y and z."""
        return np.ptp(self.triangles, axis=(0, 1))

    @property
    def is_estimate(self) -> bool:
        """Whether the config gives the body errors, in `body.sigma`."""
        return self.sigma not in (None, EXACT)

    @property
    def materials(self) -> list[Material]:
        return [part.material for part in self.parts]

    @property
    def of_revolution(self) -> bool:
        """Whether a turn about z changes nothing that can be seen."""
        return all(part.profile is not None for part in self.parts)

    @property
    def lobe_width_rad(self) -> float:
        return min(material.lobe_width_rad for material in self.materials)

    def moments(self) -> Array:
        if self.poses:
            raise InsufficientData("a component `turns`, so the body is not rigid and has no free motion to follow")
        if self.inertia is None:
            raise InsufficientData("the body has no inertia: give `body.inertia` as three moments, `solid` or `shell`")
        return self.inertia

    def with_materials(self, materials: Sequence[Material], *, refacet: bool = False) -> Self:
        """Replace the materials. `refacet` samples curved surfaces anew, as finely as the new lobes need."""
        parts = tuple(
            make_part(part.name, material, part.triangles, part.profile)
            if refacet and part.profile is not None
            else Part(part.name, material, part.triangles, part.facets, part.profile, part.joint)
            for part, material in zip(self.parts, materials, strict=True)
        )
        return replace(self, parts=parts)

    def coarsened(self, tolerance: float) -> Self:
        """Merge a convex mesh's like normals, as far as nine views in ten stay within this relative error."""
        count = max((len(part.facets) for part in self.parts if part.profile is None), default=0)
        most = _FEWEST_MERGED
        if not self.convex or count <= 2 * most:
            return self
        views = random_views(_CHECKED_VIEWS)
        light = self.brightness(*views)
        while 2 * most < count:
            parts = (p if p.profile is not None else replace(p, facets=merged(p.facets, most)) for p in self.parts)
            coarse = replace(self, parts=tuple(parts))
            errors = np.abs(coarse.brightness(*views) - light) / np.maximum(light, 1e-300)
            if np.quantile(errors, 0.9) <= tolerance:
                return replace(coarse, model_error=float(np.median(errors)), model_error_99=np.quantile(errors, 0.99))
            most = round(most * _MERGED_GROWTH)
        return self

    def stretched(self, factors: Array) -> Self:
        """Scale the body along x, y and z. The visibility tables keep the old shadows; the ray tracer has the new."""
        ends = list(accumulate((len(part.facets) for part in self.parts), initial=0))
        facets = _stretched(np.concatenate([part.facets for part in self.parts]), factors)

        def part(old: Part, begin: int, end: int) -> Part:
            profile = old.profile * factors[1:] if old.profile is not None and factors[0] == factors[1] else None
            joint = old.joint and replace(old.joint, pivot_m=old.joint.pivot_m * factors)
            return Part(old.name, old.material, old.triangles * factors, facets[begin:end], profile, joint)

        def posed(table: Visibility, sun: Array) -> Visibility:
            runs = []
            for old, rows in zip(self.parts, np.split(table.facets, table.starts[1:-1]), strict=True):
                turn = np.eye(4)
                if old.joint:
                    turn[:3, :3] = old.joint.turns(old.joint.angles(sun))
                runs.append(_stretched(rows @ turn.T, factors) @ turn)
            return replace(table, facets=np.concatenate(runs))

        tables = self.visibility, self.coarse_visibility
        fine, coarse = (table and replace(table, facets=_stretched(table.facets, factors)) for table in tables)
        return replace(
            self,
            parts=tuple(map(part, self.parts, ends, ends[1:])),
            centre_of_mass_m=self.centre_of_mass_m * factors,
            stretch=self.stretch * factors,
            visibility=fine,
            coarse_visibility=coarse,
            poses=self.poses and replace(self.poses, tables=tuple(map(posed, self.poses.tables, self.poses.suns))),
        )

    def surface(self, dtype: Any = np.float64, *, coarse: bool = False) -> Surface:
        """Return the body in the form that the kernels take."""
        if self.poses:
            raise InsufficientData("this stage takes a rigid body, and a component `turns`")
        return self._surface_of(self.coarse_visibility if coarse else self.visibility, dtype)

    def _surface_of(self, table: Visibility | None, dtype: Any = np.float64) -> Surface:
        if table is None:
            facets = np.concatenate([part.facets for part in self.parts])
            starts = np.cumsum([0, *(len(part.facets) for part in self.parts)])
        else:
            facets = table.facets
            starts = table.starts
        return Surface(
            np.ascontiguousarray(facets.T, dtype),
            starts.astype(np.int64),
            np.array([material.code for material in self.materials]),
            np.array([material.parameters for material in self.materials], dtype),
            NO_SHADOWS if table is None else Shadows(table.masks, table.face_ends, table.cells),
        )

    @cached_property
    def _surface(self) -> Surface:
        return self.surface()

    def brightness(self, sun: Array, observer: Array, shine: Array | None = None) -> Array:
        """Return sum(A f (n.s)(n.o)) in square metres per steradian, for (n, 3) directions in body axes.

        `shine` has the beams of earthshine, in the same axes.
        """
        if self.poses or shine is not None:
            light = self.by_part(dict(enumerate(self.materials)), sun, observer, shine).sum(axis=0)
        else:
            light = brightness(self._surface, sun, observer)
        return light + self.clutter.brightness(sun, observer) if self.clutter else light

    def brightness_if_stretched(self, factors: Array, sun: Array, observer: Array, shine: Array | None = None) -> Array:
        """Return the brightness without clutter, more cheaply than by stretching the whole body."""
        if self.poses or shine is not None:
            return replace(self.stretched(factors), clutter=None).brightness(sun, observer, shine)
        facets = np.ascontiguousarray(_stretched(self._surface.facets.T, factors).T)
        return brightness(self._surface._replace(facets=facets), sun, observer)

    def by_part(
        self, materials: Mapping[int, Material], sun: Array, observer: Array, shine: Array | None = None
    ) -> Array:
        """Return the share of `brightness` that each of these parts would have with this material, as (parts, n)."""
        if self.poses:
            return np.array([self._posed_light(k, each, sun, observer, shine) for k, each in materials.items()])
        light = _sunlit(self._surface, materials, sun, observer)
        return light if shine is None else light + _earthlit(self._surface, materials, shine, observer)

    def _posed_light(self, index: int, material: Material, sun: Array, observer: Array, shine: Array | None) -> Array:
        """Interpolate one part's light between the tabulated poses. Earthshine takes the nearest pose alone."""
        assert self.poses is not None
        joint = self.parts[index].joint
        light = np.zeros(len(sun))
        for pose, rows, weights, nearest in self.poses.blend(sun):
            views = [sun[rows, None], observer[rows, None], *([] if shine is None else [shine[rows[nearest]]])]
            if joint:
                # The part's own faces stand at their true angle; only the shadows are those of the pose.
                back = joint.turns(joint.angles(self.poses.suns[pose]) - joint.angles(sun[rows]))
                views = [view @ turn for view, turn in zip(views, (back, back, back[nearest]), strict=False)]
            surface = self._surface_of(self.poses.tables[pose])
            light[rows] += weights * _sunlit(surface, {index: material}, views[0][:, 0], views[1][:, 0])[0]
            if shine is not None:
                light[rows[nearest]] += _earthlit(surface, {index: material}, views[2], views[1][nearest, 0])[0]
        return light

    @cached_property
    def tracer(self) -> Tracer:
        return Tracer([part.triangles for part in self.parts])

    def posed_tracer(self, sun: Array, points: SurfacePoints) -> Tracer:
        """Return a tracer with each part turned for this Sun. `points` lie on the parts unturned."""
        position, normal = points.position.copy(), points.normal.copy()
        for k, part in enumerate(self.parts):
            if part.joint:
                own = slice(*np.searchsorted(points.component, [k, k + 1]))
                position[own] = part.joint.moved(position[own], sun)
                normal[own] = normal[own] @ part.joint.turns(part.joint.angles(sun))
        parts = [part.joint.moved(part.triangles, sun) if part.joint else part.triangles for part in self.parts]
        return Tracer(parts, replace(points, position=position, normal=normal))

    def traced_brightness(self, sun: Array, observer: Array) -> Array:
        """Return `brightness` in sunlight, by the ray tracer. For a convex body the two are the same."""
        if self.convex:
            return self.brightness(sun, observer)
        if self.poses:
            tracers = (self.posed_tracer(each, self.tracer.points) for each in sun)
            views = zip(tracers, sun[:, None], observer[:, None], strict=True)
            light = np.array([tracer.shares(self.materials, *view).sum() for tracer, *view in views])
        else:
            light = self.tracer.shares(self.materials, sun, observer).sum(axis=1)
        return light + self.clutter.brightness(sun, observer) if self.clutter else light


@dataclass(frozen=True)
class Adjustments:
    """How a fit has changed a body. It is small to store, where a body's tables are large."""

    stretch: Array
    materials: list[Material]
    clutter: Clutter | None

    @classmethod
    def of(cls, fitted: Body) -> Self:
        return cls(fitted.stretch, fitted.materials, fitted.clutter)

    def applied_to(self, given: Body) -> Body:
        fitted = given.stretched(self.stretch / given.stretch).with_materials(self.materials, refacet=True)
        return replace(fitted, clutter=self.clutter)


def _stretched(facets: Array, factors: Array) -> Array:
    result = facets * np.append(factors.prod() / factors, 1)
    growth = np.maximum(np.sqrt(np.einsum("ij,ij->i", result[:, :3], result[:, :3])), 1e-300)
    result[:, :3] /= growth[:, None]
    result[:, 3] *= growth
    return result


def _sunlit(surface: Surface, materials: Mapping[int, Material], sun: Array, observer: Array) -> Array:
    """Return the light of each of these parts, with the material given for it."""
    models, parameters = surface.models.copy(), surface.parameters.copy()
    for index, material in materials.items():
        models[index], parameters[index] = material.code, material.parameters
    runs = [(index, index + 1) for index in materials]
    return brightness_of_runs(surface._replace(models=models, parameters=parameters), runs, sun, observer)


def _earthlit(surface: Surface, materials: Mapping[int, Material], shine: Array, observer: Array) -> Array:
    """Return the same for earthshine, of which each beam acts as a weak, broad Sun."""
    rows, strength, *views = lit_beams(np.ascontiguousarray(shine), np.ascontiguousarray(observer))
    broadened = {index: material.broadened(_BEAM_WIDTH_RAD) for index, material in materials.items()}
    return np.array([np.bincount(rows, strength * light, len(shine)) for light in _sunlit(surface, broadened, *views)])
