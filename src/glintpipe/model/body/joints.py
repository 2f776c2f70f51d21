"""Parts that follow the Sun. Their angles depend on the Sun's direction alone, so shadows are tabulated by it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array, even_directions, tangent_basis, unit
from glintpipe.model.body.shape import areas
from glintpipe.model.body.visibility import Visibility

_POSES_OF_ONE_HINGE = 24
_POSES_OF_SEVERAL, _REACH_OF_SEVERAL_RAD = 72, 0.42  # each direction then has a pose or more in reach
_SAME_HINGE_SINE = 1e-6


@dataclass(frozen=True)
class Joint:
    about: Array
    axis: Array  # square to `about`
    pivot_m: Array

    @classmethod
    def of(cls, about: Array, axis: Array, triangles: Array) -> Self:
        centroid_m = np.average(triangles.mean(axis=1), axis=0, weights=areas(triangles))
        return cls(unit(about), unit(np.cross(about, np.cross(axis, about))), centroid_m)

    @cached_property
    def _cross(self) -> Array:
        return np.cross(self.about, np.eye(3))

    def angles(self, sun: Array) -> Array:
        return np.arctan2(sun @ (self.axis @ self._cross), sun @ self.axis)

    def turns(self, angles: Array) -> Array:
        """Return rotation matrices that act on rows, from the right."""
        cross = self._cross
        angles = np.asarray(angles)[..., None, None]
        return np.eye(3) + np.sin(angles) * cross + (1 - np.cos(angles)) * (cross @ cross)

    def moved(self, places_m: Array, sun: Array) -> Array:
        return (places_m - self.pivot_m) @ self.turns(self.angles(sun)) + self.pivot_m


def pose_suns(joints: Sequence[Joint]) -> tuple[Array, Array | None]:
    """Return the directions of the Sun to tabulate, and the hinge if all joints have the same."""
    hinge = joints[0].about
    if any(np.linalg.norm(np.cross(each.about, hinge)) > _SAME_HINGE_SINE for each in joints):
        return even_directions(_POSES_OF_SEVERAL), None
    angles = np.arange(_POSES_OF_ONE_HINGE) * 2 * np.pi / _POSES_OF_ONE_HINGE
    return np.column_stack([np.cos(angles), np.sin(angles)]) @ np.array(tangent_basis(hinge)), hinge


@dataclass(frozen=True)
class Poses:
    suns: Array
    hinge: Array | None
    tables: tuple[Visibility, ...]

    def blend(self, sun: Array) -> Iterator[tuple[int, Array, Array, Array]]:
        """Yield each pose in use, with its rows, their weights, and for which of them it is the nearest."""
        if self.hinge is None:
            weights = np.maximum(_REACH_OF_SEVERAL_RAD - np.arccos(np.clip(sun @ self.suns.T, -1, 1)), 0)
            rows, poses = np.nonzero(weights)
            shares = (weights / weights.sum(axis=1, keepdims=True))[rows, poses]
            nearest = weights.argmax(axis=1)
        else:
            count = len(self.suns)
            place = np.arctan2(sun @ self.suns[count // 4], sun @ self.suns[0]) * count / (2 * np.pi)
            before = np.floor(place).astype(int)
            rows = np.tile(np.arange(len(sun)), 2)
            poses = np.append(before, before + 1) % count
            shares = np.append(before + 1 - place, place - before)
            nearest = np.rint(place).astype(int) % count
        for pose in np.flatnonzero(np.bincount(poses)):
            own = np.flatnonzero(poses == pose)
            yield int(pose), rows[own], shares[own], nearest[rows[own]] == pose
