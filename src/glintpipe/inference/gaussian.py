"""Gaussian densities and processes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from glintpipe.data.arrays import Array

_LEAST_LOG_GAIN = 0.3  # less than the 0.5 by which one standard error lowers a log-likelihood


def log_sum_exp(values: ArrayLike, axis: int | tuple[int, ...] | None = None) -> Array:
    """As SciPy's, which the nightly jobs cannot afford to import, and which is slow on small arrays."""
    values = np.asarray(values)
    largest = np.maximum(values.max(axis=axis, keepdims=True), -1e30)
    # The exponential is slow where it underflows.
    return np.log(np.exp(np.maximum(values - largest, -80)).sum(axis=axis)) + np.squeeze(largest, axis)


def log_mean_exp(values: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    total = log_sum_exp(values, axis)
    return total - np.log(values.size / total.size)


def log_normal(residual: ArrayLike, variance: ArrayLike) -> Array:
    """The logarithm of a Gaussian density."""
    return -(np.square(residual) / variance + np.log(2 * np.pi * np.asarray(variance))) / 2


def matern(places: Array, length: float, others: Array | None = None) -> Array:
    """The correlation between all pairs of places, of a random curve that has a slope everywhere (Matérn 3/2)."""
    apart = np.sqrt(3) * np.abs(np.subtract.outer(places, places if others is None else others)) / length
    return (1 + apart) * np.exp(-apart)


def whitener(covariance: Array) -> tuple[Array, float]:
    """The matrix that turns residuals of this covariance into independent unit ones, and the log determinant."""
    factor = np.linalg.cholesky(covariance)
    return np.linalg.inv(factor), 2 * float(np.log(np.diag(factor)).sum())


def profile_log_likelihood(values: Array, covariance: Array) -> float:
    """That of a Gaussian process at the scale that suits it best, up to a constant that depends on the count alone."""
    # The last row of the bordered matrix's factor is the whitened values, and NumPy has no triangular solver.
    bordered = np.block([[covariance, values[:, None]], [values, np.array([1e30])]])
    factor = np.linalg.cholesky(bordered)
    whitened = factor[-1, :-1]
    return float(-len(values) / 2 * np.log(whitened @ whitened + 1e-30) - np.log(np.diag(factor)[:-1]).sum())


def compass_search(evidence: Callable[[Array], float], logs: Array, least: Array, most: Array) -> tuple[Array, float]:
    """The logarithms of the hyperparameters that make the evidence largest, roughly, and that evidence."""
    best = evidence(logs)
    for step in (1.4, 0.6):
        for axis in np.eye(len(logs)):
            for move in (step * axis, -step * axis):
                start = best
                while (value := evidence(trial := np.clip(logs + move, least, most))) > best + _LEAST_LOG_GAIN:
                    logs = trial
                    best = value
                if best > start:
                    break
    return logs, best
