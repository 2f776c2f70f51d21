"""A Gaussian belief about attitude and rate, and its sigma points.

The mean is a row (quaternion, body rate). The covariance is of a small turn in body axes, and the rate.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.rotation import compose_rows
from glintpipe.kernels.torqued import Dynamics, integrate
from glintpipe.model.motion import from_rotation_vector, inverse, to_rotation_vector

POINTS = 12  # the sigma points around the centre, of equal weight
_WIDEST_RAD = 1.1  # on one axis; beyond it the sigma points would wrap around
_TURN, _MIXED, _RATE = (np.kron(block, np.eye(3)) for block in ([[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]))


def displaced(mean: Array, offsets: Array) -> Array:
    turned = compose_rows(mean[None, :4].repeat(len(offsets), 0), from_rotation_vector(offsets[:, :3]))
    return np.concatenate([turned, mean[4:] + offsets[:, 3:]], axis=1)


def offsets_from(mean: Array, states: Array) -> Array:
    turns = compose_rows(inverse(mean[None, :4]).repeat(len(states), 0), np.ascontiguousarray(states[:, :4]))
    return np.concatenate([to_rotation_vector(turns), states[:, 4:] - mean[4:]], axis=1)


@dataclass(frozen=True)
class Belief:
    time_s: float
    mean: Array
    covariance: Array
    fastest_rad_s: float  # a lost filter's rate would otherwise run away, and take for ever to integrate

    def sigma_points(self) -> tuple[Array, Array]:
        """The centre and twelve points of equal weight: their offsets, and their states."""
        size = np.sqrt(np.abs(np.diag(self.covariance)) + 1e-30)
        values, vectors = np.linalg.eigh(self.covariance / np.outer(size, size))
        size = np.minimum(size, [_WIDEST_RAD] * 3 + [self.fastest_rad_s / 6] * 3)
        # The symmetric root spreads every point over all axes, whatever their order.
        root = (vectors * np.sqrt(6 * np.maximum(values, 1e-14))) @ vectors.T * size
        offsets = np.concatenate([np.zeros((1, 6)), root, -root])
        return offsets, displaced(self.mean, offsets)

    def predicted(self, dynamics: Dynamics, time_s: float, noise: Array) -> tuple[Self, Array]:
        """The belief at a later time, with `noise` added; and the gain that smooths back from it."""
        before, states = self.sigma_points()
        moved = integrate(dynamics, states, self.time_s, np.array([time_s]))[0]
        # Measuring from the centre point keeps the mean on a true trajectory.
        after = offsets_from(moved[0], moved[1:])
        covariance = after.T @ after / POINTS + noise
        size = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(size, size) + 1e-12 * np.eye(6)
        gain = np.linalg.solve(correlation, (after / size).T @ before[1:] / POINTS).T / size
        return replace(self, time_s=time_s, mean=moved[0], covariance=covariance), gain

    def shifted(self, offset: Array, covariance: Array) -> Self:
        mean = displaced(self.mean, offset[None])[0]
        mean[4:] = np.minimum(np.maximum(mean[4:], -self.fastest_rad_s), self.fastest_rad_s)
        return replace(self, mean=mean, covariance=(covariance + covariance.T) / 2)

    def updated(self, offsets: Array, cross: Array, innovation: Array, spread: Array) -> Self:
        """Kalman's update, where `cross` is the covariance of state and measurement and `spread` the innovation's."""
        gain = np.linalg.solve(spread, cross.T).T
        return self.shifted(gain @ innovation, offsets.T @ offsets / POINTS - gain @ spread @ gain.T)


def process_noise(rate_noise_rad_s: float, step_s: float) -> Array:
    """Of a rate that wanders at random by `rate_noise_rad_s` in one second."""
    return rate_noise_rad_s**2 * step_s * (step_s**2 / 3 * _TURN + step_s / 2 * _MIXED + _RATE)
