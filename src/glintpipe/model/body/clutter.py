"""What a rough shape leaves out: brackets, nozzles, folds in the foil. They are small faces that look every way.

Their areas are unknowns with a prior. Fitting them allows for the correlated errors that a wrong shape causes,
and over many passes the data determine them.
"""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array, even_directions
from glintpipe.kernels.brightness import fill_by_facet

# Their lobe is as wide as the normals lie apart, so that they can mimic a face that lies between them.
_DIFFUSE, _SPECULAR = 0.4, 0.2
_REFLECTANCE = _SPECULAR + _DIFFUSE * (1 - _SPECULAR)
_NORMALS = 96
_RINGS, _SEGMENTS = 10, 24
_SEPARATE_CLUTTER = 10  # the number of pieces that the prior assumes: the fewer, the less evenly they face


@cache
def _faces(*, in_rings: bool) -> tuple[Array, Array]:
    """Return the normals, and each unknown's area on each. The first is spread over all, and the others sum to 0."""
    if not in_rings:
        normals = even_directions(_NORMALS)
        groups = np.eye(_NORMALS)
    else:
        z, azimuth = np.meshgrid(np.linspace(-1, 1, 2 * _RINGS + 1)[1::2], np.arange(_SEGMENTS) * 2 * np.pi / _SEGMENTS)
        out = np.sqrt(1 - z**2)
        normals = np.stack([out * np.cos(azimuth), out * np.sin(azimuth), z], axis=-1).reshape(-1, 3)
        groups = np.tile(np.eye(_RINGS), (_SEGMENTS, 1)) / _SEGMENTS
    even = np.full((len(normals), 1), 1 / len(normals))
    return normals.T, np.hstack([even, groups - even]) / _REFLECTANCE


@dataclass(frozen=True)
class Clutter:
    shares: Array  # of the body's reflecting area: their sum, then how much more than usual faces each way
    whole_m2: float  # that area: the given body's, times its reflectance
    in_rings: bool  # about z, for a body of revolution
    turn: Array = field(default_factory=lambda: np.eye(3))  # from the axes in which their normals are set out

    @classmethod
    def even(cls, share: float, whole_m2: float, *, in_rings: bool) -> Self:
        return cls(np.append(share, np.zeros(_RINGS if in_rings else _NORMALS)), whole_m2, in_rings)

    @property
    def relative_sigmas(self) -> Array:
        """The prior sigma of each share, relative to the first."""
        count = len(self.shares) - 1
        return np.append(1, np.full(count, 1 / np.sqrt(_SEPARATE_CLUTTER * count)))

    def evened(self) -> Self:
        return replace(self, shares=self.shares * (np.arange(len(self.shares)) == 0))

    def _by_face(self, sun: Array, observer: Array) -> Array:
        normals = self.turn @ _faces(in_rings=self.in_rings)[0]
        light = np.empty((len(sun), normals.shape[1]))
        views = np.ascontiguousarray(sun, float), np.ascontiguousarray(observer, float)
        fill_by_facet(_DIFFUSE, _SPECULAR, normals, *views, light)
        return light

    def jacobian(self, sun: Array, observer: Array) -> Array:
        """Return the derivative of the brightness by each share, as (views, shares)."""
        return self._by_face(sun, observer) @ (_faces(in_rings=self.in_rings)[1] * self.whole_m2)

    def brightness(self, sun: Array, observer: Array) -> Array:
        return self._by_face(sun, observer) @ (_faces(in_rings=self.in_rings)[1] @ self.shares * self.whole_m2)
