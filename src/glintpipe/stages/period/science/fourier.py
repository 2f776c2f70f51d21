"""A Fourier series in phase, fitted by least squares."""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference.periodogram import highest_peaks, lomb_scargle, sinusoids
from glintpipe.stages.period.science.curve import LightCurve

_CHOICES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 36)
_OVERSAMPLING = 4
_ROUGHNESS_PENALTY = 0.005
_FREE_HARMONICS = 6  # so many are tried however coarse the sampling


def fourier_basis(phase: Array, harmonics: int) -> Array:
    """Return a column of ones, and then the cosine and the sine of each harmonic."""
    waves = np.cumprod(np.broadcast_to(np.exp(2j * np.pi * phase)[:, None], (len(phase), harmonics)), axis=1)
    return np.column_stack([np.ones(len(phase)), waves.view(float)])


def normal_matrix(basis: Array) -> Array:
    """Include a penalty on roughness, which keeps the series from ringing across unobserved phases."""
    order = (np.arange(basis.shape[1]) + 1) // 2
    return basis.T @ basis + np.diag(_ROUGHNESS_PENALTY * order**2 + 1e-9)


@dataclass(frozen=True)
class MeanCurve:
    harmonics: int
    level: Array  # at each sample
    bic: float  # the Bayesian information criterion: the lower, the better and simpler the curve


def mean_curve(curve: LightCurve, period_s: float) -> MeanCurve:
    """Fit the number of harmonics that the Bayesian information criterion prefers."""
    most = int(np.clip(min(max(period_s / curve.cadence_s, _FREE_HARMONICS), len(curve) / 8), 1, _CHOICES[-1]))
    basis = fourier_basis((curve.time_s - curve.time_s[0]) / period_s, most)
    normal = normal_matrix(basis)
    projection = basis.T @ curve.level
    models = {}
    for count in {min(count, most) for count in _CHOICES}:
        size = 2 * count + 1
        models[count] = basis[:, :size] @ np.linalg.solve(normal[:size, :size], projection[:size])

    def criterion(count: int) -> float:
        return len(curve) * np.log(np.sum((curve.level - models[count]) ** 2) + 1e-30) + 2 * count * np.log(len(curve))

    # Harmonics past the Nyquist frequency can mimic anything, so they must continue a series that is still strong.
    sampled = [count for count in models if count <= max(period_s / (2 * curve.cadence_s), _FREE_HARMONICS)]
    best = min(sampled, key=criterion)
    if best == max(sampled):
        best = min(models, key=criterion)
    return MeanCurve(best, models[best], float(criterion(best)))


def strongest_lines(curve: LightCurve, count: int) -> tuple[Array, Array]:
    """Return the frequencies of the strongest sinusoids and their sum. Each is taken off before the next is sought."""
    step_hz = 1 / (_OVERSAMPLING * curve.span_s)
    multiples = np.arange(
        _OVERSAMPLING, _OVERSAMPLING * (min(curve.span_s / (2 * curve.cadence_s), 2 * len(curve)) + 2), dtype=int
    )
    frequencies_hz = np.zeros(0)
    level = curve.level - curve.level.mean()
    model = np.zeros(len(curve))
    for _ in range(count):
        power = lomb_scargle(curve.time_s, level - model, step_hz, multiples)
        top = highest_peaks(np.pad(power, 1, constant_values=-1e-9), 1)[0] - 1
        frequencies_hz = np.append(frequencies_hz, step_hz * (multiples[0] + top))
        waves = sinusoids(curve.time_s, frequencies_hz)
        model = waves @ np.linalg.lstsq(waves, level)[0]
    return frequencies_hz, model
