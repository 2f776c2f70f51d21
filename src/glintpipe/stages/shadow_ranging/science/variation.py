"""How an object's own brightness varies, learnt in sunlight so that it can be carried through the fade.

Log flux is a trend, a periodic part where there is one, a slow wander and white noise. Time is in fade lengths.
"""

from dataclasses import dataclass, replace

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference.gaussian import matern

TREND_PRIOR = np.array([10.0, 0.2, 0.02])  # standard deviations of the level, slope and curvature
FEWEST_CYCLES = 2.2
MOST_HARMONICS = 6
LEAST_WANDER = 0.01  # extinction is never steadier than this
LEAST_TEACHING_LIGHT = 0.25  # dimmer samples say more of the fade than of the object
_USUAL_AMPLITUDE = 0.1  # of a harmonic
_PERIOD_SEARCH_COST = 12.0  # twice the log of the number of frequencies tried
_WANDER_LENGTHS = (0.08, 0.2, 0.5, 1.2)
_WANDER_RATIOS = np.geomspace(1e-2, 1e4, 25)  # of its variance to the white noise's
_FEWEST_BINS = 20  # a period can be found in fewer by chance
_CYCLE_SLACK = 0.25  # two steps of the grid of frequencies


@dataclass(frozen=True)
class Variation:
    frequency: float
    harmonics: int  # none if no period was found
    coefficients: Array
    wander: float
    wander_length: float
    white: float
    doubt: float = 0.0  # how far the periodic part may fail to repeat

    def covariance(self, time: Array) -> Array:
        """Of the wander."""
        measured = self.wander**2 * matern(time, self.wander_length)
        return measured + (LEAST_WANDER**2 + self.doubt**2) * matern(time, 1.0)


def basis(time: Array, frequency: float, harmonics: int) -> Array:
    phase = 2 * np.pi * frequency * np.multiply.outer(time, np.arange(1, harmonics + 1))
    return np.hstack([np.vander(time, 3, increasing=True), np.cos(phase), np.sin(phase)])


def priors(harmonics: int) -> Array:
    return np.concatenate([TREND_PRIOR, np.ones(2 * harmonics)])


def _regress(time: Array, log_flux: Array, frequency: float, harmonics: int) -> tuple[Array, Array]:
    """Coefficients and residuals. The priors weigh as if the scatter were 0.1, to tame a short stretch."""
    design = basis(time, frequency, harmonics)
    coefficients = np.linalg.solve(design.T @ design + np.diag((0.1 / priors(harmonics)) ** 2), design.T @ log_flux)
    return coefficients, log_flux - design @ coefficients


def periodic_part(time: Array, log_flux: Array) -> tuple[float, int]:
    """The frequency and number of harmonics that pay for themselves."""
    residual = _regress(time, log_flux, 0.0, 0)[1]
    count, span = len(time), time[-1] - time[0]
    frequencies = np.arange(FEWEST_CYCLES, count / 2.5, 0.125) / span
    if count < _FEWEST_BINS:
        return 0.0, 0
    peak = frequencies[np.abs(np.exp(2j * np.pi * np.multiply.outer(frequencies, time)) @ residual).argmax()]

    def cost(frequency: float, harmonics: int) -> float:
        left = _regress(time, log_flux, frequency, harmonics)[1]
        return count * np.log(left @ left + 1e-12) + 4 * harmonics * np.log(count)

    peak = min(peak + np.linspace(-0.25, 0.25, 11) / span, key=lambda frequency: cost(frequency, 2))
    # The strongest line may be the second harmonic of the spin.
    trials = [
        (peak / overtone, harmonics)
        for overtone in (1, 2)
        for harmonics in range(overtone, min(MOST_HARMONICS, count // 10) + 1)
        if peak / overtone * span >= FEWEST_CYCLES - _CYCLE_SLACK and harmonics * peak / overtone * span < count / 2
    ]
    best = min(trials, key=lambda trial: cost(*trial), default=(0.0, 0))
    return best if cost(*best) < cost(0.0, 0) else (0.0, 0)


def _with_wander(time: Array, log_flux: Array, frequency: float, harmonics: int) -> tuple[float, Variation]:
    """The likeliest wander and noise, and -2 log of the marginal likelihood."""
    coefficients, residual = _regress(time, log_flux, frequency, harmonics)
    # What the regression absorbed says nothing of the wander, so the likelihood is that of the rest.
    design = basis(time, frequency, harmonics)
    rest = np.linalg.qr(design, "complete")[0][:, design.shape[1] :]
    occam = np.linalg.slogdet(design.T @ design)[1] + 2 * harmonics * (np.log(_USUAL_AMPLITUDE**2) - 1)
    trials = []
    for length in _WANDER_LENGTHS:
        values, vectors = np.linalg.eigh(rest.T @ matern(time, length) @ rest)
        spectrum = 1 + np.multiply.outer(_WANDER_RATIOS, np.maximum(values, 0))
        white = np.mean((residual @ rest @ vectors) ** 2 / spectrum, axis=1) + 1e-8
        costs = len(values) * np.log(white) + np.log(spectrum).sum(axis=1)
        k = costs.argmin()
        trials.append((costs[k], np.sqrt(white[k] * _WANDER_RATIOS[k]), length, np.sqrt(white[k])))
    cost, wander, length, noise = map(float, min(trials))
    # A few swings tell the wander's size poorly.
    margin = 1.3 + 1.5 / max(np.ptp(time), 1)
    return cost + occam, Variation(frequency, harmonics, coefficients, margin * wander, length, noise)


def learn(time: Array, log_flux: Array) -> Variation:
    """From sunlit bins, whose log flux is about zero."""
    cost, aperiodic = _with_wander(time, log_flux, 0.0, 0)
    frequency, harmonics = periodic_part(time, log_flux)
    if not harmonics:
        return aperiodic
    # A wander has a strongest line too. Carried into the fade as a period, it would make sigma too small.
    periodic_cost, periodic = _with_wander(time, log_flux, frequency, harmonics)
    if periodic_cost + _PERIOD_SEARCH_COST > cost:
        return aperiodic
    # A few cycles may repeat by chance.
    swing = np.sqrt(np.sum(periodic.coefficients[3:] ** 2) / 2)
    return replace(periodic, doubt=float(swing * (2 / (frequency * np.ptp(time))) ** 2))
