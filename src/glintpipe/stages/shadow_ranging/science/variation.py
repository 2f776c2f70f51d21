"""How an object's own log flux may vary, as a set of Gaussian processes. Time is in fade lengths.

Each process is a linear trend plus red noise, and perhaps the harmonics of a period. The priors are empirical.
"""

from itertools import product

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference.gaussian import matern
from glintpipe.inference.periodogram import fourier_power, sinusoids

_LEVEL_SIGMA = 10.0
_SLOPE_SIGMA = 0.15
_HARMONIC_SIGMA = 0.15
_RED_NOISE_SIGMAS = (0.03, 0.07, 0.15, 0.3, 0.6, 1.2)
_CORRELATION_TIMES = (0.08, 0.3, 1.0, 3.0)
_RIDGE = np.array([0.01, 0.5, 5.0]) ** 2  # holds the period search's quadratic trend steady on a short stretch
_FEWEST_CYCLES = 2.2  # a period must be seen to repeat
_FEWEST_BINS = 20  # empirical: fewer show a period by chance
_MOST_HARMONICS = 6


def _harmonics(time: Array, frequency: float, count: int) -> Array:
    return sinusoids(time, frequency * np.arange(1, count + 1))


def _residuals(time: Array, log_flux: Array, frequency: float, harmonics: int) -> Array:
    """What a quadratic trend and these harmonics leave."""
    design = np.hstack([np.vander(time, 3, increasing=True), _harmonics(time, frequency, harmonics)])
    ridge = np.diag(np.append(_RIDGE, np.full(2 * harmonics, 0.01)))
    return log_flux - design @ np.linalg.solve(design.T @ design + ridge, design.T @ log_flux)


def _period(time: Array, log_flux: Array) -> tuple[float, int]:
    """The frequency and the number of harmonics, by the Bayesian information criterion with its penalty doubled."""
    count = len(time)
    if count < _FEWEST_BINS:
        return 0.0, 0
    span = np.ptp(time)
    frequencies = np.arange(_FEWEST_CYCLES, count / 2.5, 0.125) / span
    power = fourier_power(time, _residuals(time, log_flux, 0.0, 0), frequencies)

    def criterion(frequency: float, harmonics: int) -> float:
        left = _residuals(time, log_flux, frequency, harmonics)
        return count * np.log(left @ left + 1e-12) + 4 * harmonics * np.log(count)

    nearby = frequencies[power.argmax()] + np.linspace(-0.25, 0.25, 11) / span
    peak = min(nearby, key=lambda frequency: criterion(frequency, 2))
    # The strongest line may be the second harmonic of the spin, if two whole turns are in view.
    trials = [
        (peak / overtone, harmonics)
        for overtone in (1, 2)
        for harmonics in range(overtone, min(_MOST_HARMONICS, count // 10) + 1)
        if peak / overtone * span >= _FEWEST_CYCLES - 0.25 and harmonics * peak / overtone * span < count / 2
    ]
    return min([(0.0, 0), *trials], key=lambda trial: criterion(*trial))


def covariances(time: Array, log_flux: Array, well_lit: Array) -> list[Array]:
    """The covariance of each process. A period is sought in the rows that are `well_lit`."""
    trend = _LEVEL_SIGMA**2 + _SLOPE_SIGMA**2 * np.outer(time, time)
    waves = _HARMONIC_SIGMA * _harmonics(time, *_period(time[well_lit], log_flux[well_lit]))
    smooth = [trend, trend + waves @ waves.T] if waves.size else [trend]
    correlations = [matern(time, length) for length in _CORRELATION_TIMES]
    return [base + sigma**2 * each for base, sigma, each in product(smooth, _RED_NOISE_SIGMAS, correlations)]
