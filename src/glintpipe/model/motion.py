"""Attitude states, and their torque-free motion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from glintpipe.data.arrays import Array
from glintpipe.kernels.rotation import compose_rows, to_body
from glintpipe.kernels.torque_free import propagate

_TINY = 1e-300  # keeps sin(x)/x at 1 for no turn
_CONJUGATE = np.array([1.0, -1, -1, -1])


def _extent(shape: tuple[int, ...]) -> tuple[int, bool]:
    """Order shapes so that the greater is the one that both broadcast to."""
    return len(shape), shape[0] != 1


def _rows(values: ArrayLike, count: int) -> Array:
    rows = np.empty((count, np.shape(values)[-1]))
    rows[:] = values
    return rows


def compose(first: ArrayLike, second: ArrayLike) -> Array:
    """Return the Hamilton product of quaternions, single or in rows."""
    shape = max(np.shape(first), np.shape(second), key=_extent)
    count = shape[0] if len(shape) > 1 else 1
    return compose_rows(_rows(first, count), _rows(second, count)).reshape(shape)


def inverse(quaternion: Array) -> Array:
    return quaternion * _CONJUGATE


def in_body(quaternion: ArrayLike, vector: ArrayLike) -> Array:
    """Express inertial vectors in body axes. Either argument may be single or in rows."""
    shape = max(np.shape(quaternion), np.shape(vector), key=_extent)[:-1]
    count = shape[0] if shape else 1
    return to_body(_rows(quaternion, count), _rows(vector, count)).reshape(*shape, 3)


def in_space(quaternion: Array, vector: ArrayLike) -> Array:
    return in_body(inverse(quaternion), vector)


def from_rotation_vector(vector: ArrayLike) -> Array:
    turn = np.asarray(vector, float)
    half = np.sqrt((turn * turn).sum(axis=-1, keepdims=True)) / 2
    return np.concatenate([np.cos(half), turn * (np.sin(half + _TINY) / (2 * (half + _TINY)))], axis=-1)


def to_rotation_vector(quaternion: Array) -> Array:
    signed = np.where(quaternion[..., :1] < 0, -quaternion, quaternion)
    half = np.arctan2(np.linalg.norm(signed[..., 1:], axis=-1, keepdims=True), signed[..., :1])
    return signed[..., 1:] * (2 * (half + _TINY) / np.sin(half + _TINY))


def angle_apart(first: Array, second: Array) -> Array:
    """Return the angle of the turn between attitudes, in radians."""
    chord = np.minimum(np.linalg.norm(first - second, axis=-1), np.linalg.norm(first + second, axis=-1))
    return 4 * np.arcsin(np.minimum(chord / 2, 1))


@dataclass(frozen=True)
class State:
    """An attitude and a body rate at one time, with the moments that carry them on."""

    time_s: float
    quaternion: Array  # scalar first; turns body vectors into GCRS
    rate_rad_s: Array
    inertia: Array

    def path(self, times_s: ArrayLike) -> tuple[Array, Array]:
        """Return quaternions and body rates at other times, in closed form."""
        quaternions, rates = paths([self], times_s)
        return quaternions[0], rates[0]

    def at(self, time_s: float) -> Self:
        if time_s == self.time_s:
            return self
        q, w = self.path([time_s])
        return type(self)(time_s, q[0], w[0], self.inertia)

    def perturbed(self, delta: Array) -> Self:
        """Turn the state in body axes by the first three values, and add the next three to its rate."""
        quaternion = compose(self.quaternion, from_rotation_vector(delta[:3]))
        return replace(self, quaternion=quaternion, rate_rad_s=self.rate_rad_s + delta[3:6])

    @property
    def speed_rad_s(self) -> float:
        return math.hypot(*self.rate_rad_s)

    @property
    def momentum(self) -> Array:
        """The angular momentum in GCRS."""
        return in_space(self.quaternion, self.inertia * self.rate_rad_s)


def paths(states: Sequence[State], times_s: ArrayLike) -> tuple[Array, Array]:
    """Return `State.path` of several states at once."""
    rows = np.empty((len(states), 10))
    since_s = np.empty((len(states), np.size(times_s)))
    for row, since, state in zip(rows, since_s, states, strict=True):
        row[:4], row[4:7], row[7:] = state.quaternion, state.rate_rad_s, state.inertia
        np.subtract(times_s, state.time_s, since)
    return propagate(rows, since_s)


AT_REST = State(0.0, np.array([1.0, 0, 0, 0]), np.zeros(3), np.ones(3))


def euler_coefficients(inertia: Array) -> Array:
    """Return (Iy - Iz)/Ix and (Iz - Ix)/Iy, which are all that torque-free motion knows of the moments."""
    x, y, z = inertia
    return np.array([(y - z) / x, (z - x) / y])


def inertia_ratios(coefficients: ArrayLike) -> Array:
    """Return the moments that have these Euler coefficients, over Ix."""
    k1, k2 = np.asarray(coefficients, float)
    return np.array([1, (1 + k1) / (1 - k2), (1 + k1 * k2) / (1 - k2)])
