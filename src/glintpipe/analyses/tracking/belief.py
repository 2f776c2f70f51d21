"""A Gaussian belief about attitude and rate, and its sigma points.

The mean is a row (quaternion, body rate). The covariance is of a small turn in body axes, and the rate.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.rotation import compose_rows
from glintpipe.kernels.torqued import Dynamics, integrate
from glintpipe.lightcurve.motion import from_rotation_vector, inverse, to_rotation_vector

_WIDEST_RAD = 1.1  # on one axis; beyond it the sigma points would wrap around


def displaced(mean: Array, offsets: Array) -> Array:
    turned = compose_rows(np.tile(mean[:4], (len(offsets), 1)), from_rotation_vector(offsets[:, :3]))
    return np.concatenate([turned, mean[4:] + offsets[:, 3:]], axis=1)


def offsets_from(mean: Array, states: Array) -> Array:
    turns = compose_rows(np.tile(inverse(mean[:4]), (len(states), 1)), np.ascontiguousarray(states[:, :4]))
    return np.concatenate([to_rotation_vector(turns), states[:, 4:] - mean[4:]], axis=1)


@dataclass(frozen=True)
class Belief:
    time_s: float
    mean: Array
    covariance: Array

    def sigma_points(self) -> tuple[Array, Array]:
        """The centre and twelve points of equal weight: their offsets, and their states."""
        size = np.sqrt(np.diag(self.covariance))
        values, vectors = np.linalg.eigh(self.covariance / np.outer(size, size))
        size[:3] = np.minimum(size[:3], _WIDEST_RAD)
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
        covariance = after.T @ after / 12 + noise
        size = np.sqrt(np.diag(covariance))
        gain = (
            np.linalg.solve(covariance / np.outer(size, size) + 1e-12 * np.eye(6), (after / size).T @ before[1:] / 12).T
            / size
        )
        return type(self)(time_s, moved[0], covariance), gain

    def shifted(self, offset: Array, covariance: Array) -> Self:
        return type(self)(self.time_s, displaced(self.mean, offset[None])[0], (covariance + covariance.T) / 2)

    def updated(self, offsets: Array, cross: Array, innovation: Array, spread: Array) -> Self:
        """Kalman's update, where `cross` is the covariance of state and measurement and `spread` the innovation's."""
        gain = np.linalg.solve(spread, cross.T).T
        return self.shifted(gain @ innovation, offsets.T @ offsets / 12 - gain @ spread @ gain.T)


def process_noise(rate_noise_rad_s: float, step_s: float) -> Array:
    """Of a rate that wanders at random by `rate_noise_rad_s` in one second."""
    return rate_noise_rad_s**2 * np.kron([[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]], np.eye(3))
