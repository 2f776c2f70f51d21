"""A Fourier series in phase, fitted by least squares."""

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.stages.period.science.curve import LightCurve

_CHOICES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 36)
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


def mean_curve(curve: LightCurve, period_s: float) -> tuple[int, Array]:
    """Return the number of harmonics that the Bayesian information criterion prefers, and their sum at each sample."""
    most = int(np.clip(min(period_s / curve.cadence_s, len(curve) / 8), 1, _CHOICES[-1]))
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
    return best, models[best]
