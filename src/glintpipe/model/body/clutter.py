"""What a rough shape leaves out: brackets, nozzles, folds in the foil. They are small faces that look every way.

Their areas are unknowns with a prior. A fit that frees them weighs the data as a wrong shape would correlate them,
and over many passes it learns them.
"""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array, even_directions
from glintpipe.kernels.brightness import fill_by_facet

# Their lobe is as wide as the normals lie apart, so that they can stand in for a face that lies between them.
_DIFFUSE, _SPECULAR = 0.4, 0.2
_REFLECTANCE = _SPECULAR + _DIFFUSE * (1 - _SPECULAR)
_NORMALS = 96
_RINGS, _SEGMENTS = 10, 24
_SEPARATE_CLUTTER = 10  # the fewer they are, the less evenly they face


@cache
def _faces(*, in_rings: bool) -> tuple[Array, Array]:
    """Normals, and each unknown's area on each. The first unknown is spread over all, and the others add no area."""
    if not in_rings:
        normals, groups = even_directions(_NORMALS), np.eye(_NORMALS)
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
    def spreads(self) -> Array:
        """The standard error of each share, over their sum."""
        count = len(self.shares) - 1
        return np.append(1, np.full(count, 1 / np.sqrt(_SEPARATE_CLUTTER * count)))

    def evened(self) -> Self:
        return replace(self, shares=self.shares * (np.arange(len(self.shares)) == 0))

    def _by_face(self, sun: Array, observer: Array) -> Array:
        normals, views = (
            self.turn @ _faces(in_rings=self.in_rings)[0],
            (np.ascontiguousarray(v, float) for v in (sun, observer)),
        )
        fill_by_facet(_DIFFUSE, _SPECULAR, normals, *views, light := np.empty((len(sun), normals.shape[1])))
        return light

    def slopes(self, sun: Array, observer: Array) -> Array:
        """(views, shares): the brightness of each share."""
        by_group = self._by_face(sun, observer) * (self.whole_m2 / _REFLECTANCE)
        by_group = by_group.reshape(len(sun), _SEGMENTS, _RINGS).mean(axis=1) if self.in_rings else by_group
        even = by_group.mean(axis=1, keepdims=True)
        return np.hstack([even, by_group - even])

    def brightness(self, sun: Array, observer: Array) -> Array:
        return self._by_face(sun, observer) @ (_faces(in_rings=self.in_rings)[1] @ self.shares * self.whole_m2)
