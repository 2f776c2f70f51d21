"""A Gaussian estimate of attitude and rate, with the steps of an unscented Kalman filter.

A state is a row of seven: the quaternion, then the body rate. An offset from it is a row of six: a small turn in
body axes, then the change of rate. Covariances are those of the offsets.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.kernels.rotation import compose_rows
from glintpipe.kernels.torqued import Dynamics, integrate
from glintpipe.model.motion import from_rotation_vector, inverse, to_rotation_vector

SIGMA_POINTS = 12  # two for each dimension, of equal weight, around the centre
_WIDEST_RAD = 1.1  # the points lie sqrt(6) sigma out, and must not wrap around at pi
_TURN, _MIXED, _RATE = (np.kron(block, np.eye(3)) for block in ([[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]))


def displaced(mean: Array, offsets: Array) -> Array:
    turned = compose_rows(mean[None, :4].repeat(len(offsets), 0), from_rotation_vector(offsets[:, :3]))
    return np.concatenate([turned, mean[4:] + offsets[:, 3:]], axis=1)


def offsets_from(mean: Array, states: Array) -> Array:
    turns = compose_rows(inverse(mean[None, :4]).repeat(len(states), 0), np.ascontiguousarray(states[:, :4]))
    return np.concatenate([to_rotation_vector(turns), states[:, 4:] - mean[4:]], axis=1)


@dataclass(frozen=True)
class StateEstimate:
    time_s: float
    mean: Array
    covariance: Array
    fastest_rad_s: float  # a lost filter's rate would otherwise run away, and take for ever to integrate

    def sigma_points(self) -> tuple[Array, Array]:
        """Return the offsets and the states of the centre and, after it, of the sigma points."""
        sigmas = np.sqrt(np.abs(np.diag(self.covariance)) + 1e-30)
        values, vectors = np.linalg.eigh(self.covariance / np.outer(sigmas, sigmas))
        sigmas = np.minimum(sigmas, [_WIDEST_RAD] * 3 + [self.fastest_rad_s / 6] * 3)
        # The symmetric root spreads every point over all axes, whatever their order.
        root = (vectors * np.sqrt(6 * np.maximum(values, 1e-14))) @ vectors.T * sigmas
        offsets = np.concatenate([np.zeros((1, 6)), root, -root])
        return offsets, displaced(self.mean, offsets)

    def predicted(self, dynamics: Dynamics, time_s: float, noise: Array | float = 0.0) -> tuple[Self, Array]:
        """Return the estimate at another time, with process noise added, and the smoother's gain for the step."""
        before, states = self.sigma_points()
        moved = integrate(dynamics, states, self.time_s, np.array([time_s]))[0]
        # Measuring from the centre point keeps the mean on a true trajectory.
        after = offsets_from(moved[0], moved[1:])
        covariance = after.T @ after / SIGMA_POINTS + noise
        sigmas = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(sigmas, sigmas) + 1e-12 * np.eye(6)
        gain = np.linalg.solve(correlation, (after / sigmas).T @ before[1:] / SIGMA_POINTS).T / sigmas
        return replace(self, time_s=time_s, mean=moved[0], covariance=covariance), gain

    def shifted(self, offset: Array, covariance: Array) -> Self:
        mean = displaced(self.mean, offset[None])[0]
        mean[4:] = np.minimum(np.maximum(mean[4:], -self.fastest_rad_s), self.fastest_rad_s)
        return replace(self, mean=mean, covariance=(covariance + covariance.T) / 2)

    def updated(self, offsets: Array, cross_covariance: Array, innovation: Array, innovation_covariance: Array) -> Self:
        """Apply Kalman's update. `offsets` are those of the sigma points, without the centre."""
        gain = np.linalg.solve(innovation_covariance, cross_covariance.T).T
        prior_covariance = offsets.T @ offsets / SIGMA_POINTS
        return self.shifted(gain @ innovation, prior_covariance - gain @ innovation_covariance @ gain.T)


def process_noise(rate_noise_rad_s: float, step_s: float) -> Array:
    """Return the covariance that one step adds, if the rate walks at random by `rate_noise_rad_s` in one second."""
    return rate_noise_rad_s**2 * step_s * (step_s**2 / 3 * _TURN + step_s / 2 * _MIXED + _RATE)
