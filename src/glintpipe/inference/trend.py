"""A straight line whose slope wanders, with the sizes of the slope and of its wander unknown."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference.gaussian import log_sum_exp, whitener

_QUANTILES = np.array([0.025, 0.5, 0.975])
_QUANTILE_SIGMAS = 3.92  # between the first and the last, for a Gaussian


def wander_covariance(times: Array, correlation_time: float) -> Array:
    """Of the integral from time 0 of an Ornstein-Uhlenbeck process of unit variance."""

    def squared_change(lag: Array) -> Array:
        scaled = np.abs(lag) / correlation_time
        return 2 * correlation_time**2 * (scaled + np.expm1(-scaled))

    from_zero = squared_change(times)
    return (np.add.outer(from_zero, from_zero) - squared_change(np.subtract.outer(times, times))) / 2


def median_and_sigma(values: Array, weights: Array) -> tuple[float, float]:
    """The sigma is that of a Gaussian with the same central 95 % interval, so that long tails count."""
    low, middle, high = np.quantile(values, _QUANTILES, weights=weights, method="inverted_cdf")
    return float(middle), float(high - low) / _QUANTILE_SIGMAS


@dataclass(frozen=True)
class MixturePrediction:
    """A mixture of Gaussians: a row for each hypothesis, and a column for each quantity."""

    log_weights: Array  # of prior times likelihood
    means: Array
    sigmas: Array

    @property
    def log_evidence(self) -> float:
        return float(log_sum_exp(self.log_weights))

    def summary(self) -> Array:
        """Rows of median and sigma."""
        z = np.linspace(-5, 5, 401)
        weights = np.exp(self.log_weights[:, None] - self.log_evidence - z**2 / 2).ravel()
        columns = zip(self.means.T, self.sigmas.T, strict=True)
        return np.array(
            [median_and_sigma((mean[:, None] + sigma[:, None] * z).ravel(), weights) for mean, sigma in columns]
        )


def predict(values: Array, noise: Array, hypotheses: Iterable[tuple[float, Array]]) -> MixturePrediction:
    """Gaussian process regression with an unknown mean (kriging), under each hypothesis.

    A hypothesis is a log prior and a covariance, whose first rows belong to the data and the rest to what is wanted.
    """
    count = len(values)
    rows = []
    for log_prior, covariance in hypotheses:
        whiten, log_determinant = whitener(covariance[:count, :count] + noise)
        data = whiten @ (values - values.mean())
        ones = whiten.sum(axis=1)
        across = whiten @ covariance[:count, count:]
        level = ones @ data / (ones @ ones)
        residuals = data - level * ones
        unexplained = 1 - ones @ across
        variances = np.diag(covariance)[count:] - np.sum(across**2, axis=0) + unexplained**2 / (ones @ ones)
        log_weight = log_prior - (residuals @ residuals + log_determinant + np.log(ones @ ones)) / 2
        rows.append((log_weight, values.mean() + level + residuals @ across, np.sqrt(np.abs(variances))))
    return MixturePrediction(*map(np.array, zip(*rows, strict=True)))
