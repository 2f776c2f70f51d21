"""The convex model of the body: matte and glossy areas on a set of normals, and a few sharp lobes.

An asteroid is smooth, and has many normals that stay fixed. A built object has few faces, whose normals are unknowns.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array, even_directions, tangent_basis, unit

ASTEROID_FACETS, FINE_ASTEROID_FACETS = 180, 400  # for the search, and for the answer
FIRST_FACES = 18
# A face's light is a sum of these, each with its exponent. A sheen falls with the bisector's angle from the normal,
# and a mirror with the observer's from the reflected ray. Lobes take over where they end.
FINISHES = (("matte", 0), ("sheen", 8), ("sheen", 32), ("dull", 0), ("mirror", 8), ("mirror", 32), ("mirror", 128))
_FIRST_FINISHES = 3  # for the search
_GLOSSY = [int(exponent > 0) for _, exponent in FINISHES]
_FAINTEST = 1e-15  # of a lobe's peak: tails are cut here, as subnormal products are slow
LOBE_SHAPE = 4  # the longitude and latitude of its axis, its ring's angle from that, and the logarithm of its width
_MIDDLE_PHASE_RAD = 1.0
_COSINE_STEP = np.float32(1e-3)
_UP = np.array([0, 0, 1], np.float32)


def _power(cosine: Array, exponent: int) -> Array:
    """For an exponent that is a power of two."""
    lobe = np.maximum(cosine, np.float32(_FAINTEST ** (1 / exponent)))
    for _ in range(exponent.bit_length() - 1):
        lobe *= lobe
    return lobe


@dataclass(frozen=True)
class BodyViews:
    """What the light of each sample depends on. Directions are in body axes."""

    sun: Array
    observer: Array
    phase_rad: Array
    smear_rad: Array  # the standard deviation of the body's turn within the exposure

    @cached_property
    def directions(self) -> Array:
        """(2, 3, samples), in the single precision in which the light is computed."""
        return np.array([self.sun.T, self.observer.T], np.float32)

    @cached_property
    def bisector(self) -> Array:
        """(3, samples)."""
        both = self.directions.sum(axis=0)
        return both / np.maximum(np.linalg.norm(both, axis=0), np.float32(1e-9))

    @cached_property
    def phase_terms(self) -> Array:
        return np.array([off := self.phase_rad - _MIDDLE_PHASE_RAD, off * off])


@dataclass(frozen=True)
class ConvexSurface:
    """Its light is linear in `amounts`: the areas in each finish, then the lobes' strengths."""

    lommel_seeliger: bool  # then it has no gloss
    anchors: Array  # (facets, 3)
    across: Array  # (facets, 2, 3): two directions across each anchor
    normal_offsets: Array  # (facets, 2): how far each normal has moved across its anchor. An asteroid has none.
    amounts: Array
    lobes: Array  # (n, LOBE_SHAPE)
    law: Array  # how the matte light falls towards the limb; then two terms in the phase angle each for matte and gloss

    @classmethod
    def blank(cls, lommel_seeliger: bool) -> Self:
        """A matte sphere."""
        law = np.array([0.1 if lommel_seeliger else 0, 0, 0, 0, 0])
        none = np.zeros((0, LOBE_SHAPE))
        normals = even_directions(ASTEROID_FACETS if lommel_seeliger else FIRST_FACES)
        areas = np.outer(np.eye(1 if lommel_seeliger else _FIRST_FINISHES)[0], np.ones(len(normals)))
        return cls(lommel_seeliger, none, none, none, none, none, law).with_facets(normals, areas)

    @property
    def facets(self) -> int:
        return len(self.anchors)

    @cached_property
    def normals(self) -> Array:
        moved = (
            unit(self.anchors + (self.normal_offsets[:, None] @ self.across)[:, 0])
            if len(self.normal_offsets)
            else self.anchors
        )
        return moved.astype(np.float32)

    @property
    def areas(self) -> Array:
        """(kinds, facets)."""
        return self.amounts[: self.fixed].reshape(-1, self.facets)

    @property
    def matte_areas(self) -> Array:
        return self.areas[np.logical_not(_GLOSSY[: len(self.areas)])].sum(axis=0)

    def with_facets(self, normals: Array, areas: Array) -> Self:
        normal_offsets = np.zeros((0 if self.lommel_seeliger else len(normals), 2))
        amounts = np.append(areas, self.amounts[self.fixed :])
        anchors = unit(normals.astype(float))
        across = np.stack(tangent_basis(anchors), axis=1)
        return replace(self, anchors=anchors, across=across, normal_offsets=normal_offsets, amounts=amounts)

    @property
    def fixed(self) -> int:
        """How many amounts belong to the facets."""
        return len(self.amounts) - len(self.lobes)

    def with_lobes(self, strengths: Array, lobes: Array) -> Self:
        return replace(self, amounts=np.append(self.amounts[: self.fixed], strengths), lobes=lobes)

    def refined(self) -> Self:
        """An asteroid on finer normals, each area given to the nearest; a built object with every finish."""
        if not self.lommel_seeliger:
            return self.with_facets(self.normals, np.pad(self.areas, ((0, len(FINISHES) - len(self.areas)), (0, 0))))
        if self.facets == FINE_ASTEROID_FACETS:
            return self
        normals = even_directions(FINE_ASTEROID_FACETS)
        nearest = (self.normals @ normals.T).argmax(axis=1)
        return self.with_facets(normals, np.bincount(nearest, self.areas[0], len(normals)))

    def _facet_light(self, kind: int, lit: Array, seen: Array, views: BodyViews) -> Array:
        """Before the phase angle's gain."""
        limb = np.float32(self.law[0])
        finish, exponent = FINISHES[kind]
        if self.lommel_seeliger:
            return lit * seen * (1 / (lit + seen + np.float32(1e-9)) + limb)
        if finish == "matte":
            return lit * seen * (1 - limb + limb * (lit + seen))
        if finish == "dull":
            return lit * seen * np.sqrt(lit * seen)
        if finish == "mirror":
            return _power(2 * lit * seen - np.cos(views.phase_rad, dtype=np.float32), exponent) * lit * seen
        per_cosine = (1 / np.maximum(np.cos(views.phase_rad / 2), 1e-3)).astype(np.float32)
        return _power((lit + seen) * (per_cosine / 2), exponent) * np.minimum(lit, seen) * per_cosine

    def _kinds(self, views: BodyViews, chosen: Array) -> Iterator[tuple[int, Array, Array, Array]]:
        """Each kind among the chosen amounts: its number, those of them, and their cosines to Sun and observer."""
        chosen = chosen[chosen < self.fixed]
        kinds, facets = np.divmod(chosen, self.facets)
        needed, places = np.unique(facets, return_inverse=True)
        cosines = np.maximum(self.normals[needed] @ views.directions, 0)
        for kind in range(self.fixed // self.facets):
            if count := np.count_nonzero(own := kinds == kind):
                lit, seen = cosines if count == len(needed) else cosines[:, places[own]]
                yield kind, chosen[own], lit, seen

    def gains(self, views: BodyViews) -> Array:
        """The factors that the phase angle gives the matte and the glossy light."""
        return np.exp(self.law[1:].reshape(2, 2) @ views.phase_terms).astype(np.float32)

    def columns(self, views: BodyViews, chosen: Array) -> Array:
        """(chosen, samples): the light of a unit of each of these amounts, which must be in order."""
        gains = self.gains(views)
        lobes = self.lobes[chosen[chosen >= self.fixed] - self.fixed]
        parts = [
            self._facet_light(kind, lit, seen, views) * gains[_GLOSSY[kind]]
            for kind, _, lit, seen in self._kinds(views, chosen)
        ]
        return np.concatenate([*parts, LobeLight(lobes, views).light * gains[1]])

    def light(self, views: BodyViews) -> Array:
        used = np.flatnonzero(self.amounts)
        return (self.amounts[used].astype(np.float32) @ self.columns(views, used)).astype(float)

    def derivatives(self, views: BodyViews) -> tuple[Array, Array]:
        """By the offsets of the normals, the lobes' shapes and the law; and by a turn of the views."""
        gains = self.gains(views)
        amounts = self.amounts.astype(np.float32)
        lobes = LobeLight(self.lobes, views)
        glints = lobes.light * amounts[self.fixed :, None] * gains[1]
        by_shape, by_turn = lobes.derivatives(glints)
        lights = [np.float32(0), glints.sum(axis=0)]
        by_limb = np.zeros(len(views.sun), np.float32)
        # By each facet's cosines to the Sun and to the observer.
        by_cosines = np.zeros((2, self.facets, len(views.sun)), np.float32)
        for kind, own, lit, seen in self._kinds(views, np.flatnonzero(amounts)):
            light = self._facet_light(kind, lit, seen, views)
            gain = gains[_GLOSSY[kind]]
            lights[_GLOSSY[kind]] += amounts[own] @ light * gain
            if kind == 0:
                by_limb = amounts[own] @ (lit * seen * (1 if self.lommel_seeliger else lit + seen - 1)) * gain
            gains_of_facets = amounts[own, None] * gain
            stepped = (lit + _COSINE_STEP * (lit > 0), seen), (lit, seen + _COSINE_STEP * (seen > 0))
            for derivative, cosines in zip(by_cosines, stepped, strict=True):
                derivative[own % self.facets] += (self._facet_light(kind, *cosines, views) - light) * gains_of_facets
        by_cosines /= _COSINE_STEP
        by_turn += np.cross(views.directions.swapaxes(1, 2), by_cosines.swapaxes(1, 2) @ self.normals).sum(axis=0)
        by_law = [by_limb, *(views.phase_terms * light for light in lights)]
        return np.vstack([self._by_normal_offsets(by_cosines, views), by_shape, *by_law], dtype=np.float32), by_turn

    def _by_normal_offsets(self, by_cosines: Array, views: BodyViews) -> Array:
        if not len(self.normal_offsets):
            return by_cosines[0, :0]
        lengths = np.sqrt(1 + (self.normal_offsets**2).sum(axis=1))[:, None, None]
        ways = (self.across - self.normal_offsets[..., None] * self.normals[:, None] / lengths) / lengths
        cosines = np.float32(ways.reshape(-1, 3)) @ views.directions
        return (
            (cosines.reshape(2, self.facets, 2, -1) * by_cosines[:, :, None]).sum(axis=0).reshape(2 * self.facets, -1)
        )


class LobeLight:
    """A lobe is a Gaussian about a ring of normals, which stand at one angle from an axis.

    At an angle of 0 that is a flat face, at a right angle the wall of a cylinder, and between them a cone.
    """

    def __init__(self, lobes: Array, views: BodyViews) -> None:
        longitude, latitude, opening, log_width = lobes.T.astype(np.float32)
        self._bisector = views.bisector
        self._outward = np.column_stack([np.cos(longitude), np.sin(longitude), 0 * longitude])
        self._level = np.cos(latitude)[:, None]
        self._height = np.sin(latitude)[:, None]
        self._axes = self._level * self._outward + self._height * _UP
        cosine = np.clip(self._axes @ self._bisector, -1, 1)
        self._sine = np.sqrt(1 - cosine**2 + np.float32(1e-6))
        self._own = np.exp(2 * log_width)[:, None]
        self._eastward = self._axes[:, [1, 0, 2]] * np.array([-1, 1, 0], np.float32) @ self._bisector / self._sine
        self._variance = self._own + (views.smear_rad.astype(np.float32) * self._eastward) ** 2
        self._off = np.arccos(cosine) - opening[:, None]
        fall = np.minimum(self._off**2 / (2 * self._variance), np.float32(40))
        self.light = np.exp(-fall) / np.sqrt(self._variance)  # (lobes, samples)

    def derivatives(self, light: Array) -> tuple[Array, Array]:
        """Of this multiple of each lobe's light: by the lobes' shapes, and by a turn of the views."""
        by_angle = light * self._off / self._variance
        northward = (self._level * _UP - self._height * self._outward) @ self._bisector / self._sine
        by_width = self._own / self._variance * (by_angle * self._off - light)
        by_shape = np.stack([by_angle * self._eastward, by_angle * northward, by_angle, by_width], axis=1)
        return by_shape.reshape(-1, light.shape[1]), np.cross(self._bisector.T, (by_angle / self._sine).T @ self._axes)
