"""The period to its last digit, and its error, from a Fourier series fitted to the whole pass."""

from dataclasses import dataclass

import numpy as np

from glintpipe.analyses.period.curve import MOST_SAMPLES, Curve
from glintpipe.analyses.period.dispersion import Fold, best_fold, fold, independent_samples, scan, sharpen
from glintpipe.data.arrays import Array

_MOST_HARMONICS = 24
_STEPS = 6
_BLOCKS = 12
_ALIAS_CYCLES = 2.5
_ALIAS_CHI2 = 9.0
_MODEL_POINTS = 200


@dataclass(frozen=True)
class Timing:
    period_s: float
    sigma_s: float
    alias_s: float | None  # a period that counts the cycles across a gap differently, and fits as well
    curve: Curve  # detrended
    model: Array  # at even steps of phase from 0


def _thinned(curve: Curve, period_s: float) -> Curve:
    """The whole span, in a bounded number of samples: binned, then in evenly spread stretches."""
    if len(curve) <= MOST_SAMPLES:
        return curve
    curve = curve.binned(period_s / 128).detrended(period_s)
    stride, length = -(-len(curve) // MOST_SAMPLES), max(round(4 * period_s / curve.cadence_s), 100)
    return curve.take(np.arange(len(curve)) // length % stride == 0)


def _lock(curve: Curve, period_s: float) -> Fold:
    """Widen the reach by steps until it spans the pass, so that no cycle is miscounted on the way."""
    current = sharpen(curve, best_fold(curve, period_s, (2 * period_s, np.inf)))
    while current.reach_s < curve.span_s:
        current = sharpen(curve, fold(curve, current.period_s, current.bins, 3 * current.reach_s))
    return current


def _alias(curve: Curve, locked: Fold) -> tuple[float, float | None]:
    """The best period among neighbouring cycle counts, and the runner-up if it cannot be ruled out."""
    if np.diff(curve.time_s).max() < 0.2 * curve.span_s:
        return locked.period_s, None
    slips = np.linspace(-_ALIAS_CYCLES, _ALIAS_CYCLES, 151)
    periods_s = locked.period_s / (1 + slips * min(locked.period_s / curve.span_s, 0.1))
    values = scan(curve, locked, periods_s)
    dips = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:])) + 1
    dips = dips[np.abs(slips[dips]) > 0.4]
    if not len(dips):
        return locked.period_s, None
    other = dips[values[dips].argmin()]
    count = independent_samples(locked.residual, locked.residual)
    chi2 = count * np.log(values[other] / locked.dispersion) / 2
    best_s, second_s = (periods_s[other], locked.period_s) if chi2 < 0 else (locked.period_s, periods_s[other])
    return float(best_s), float(second_s) if abs(chi2) < _ALIAS_CHI2 else None


def _basis(phase: Array, harmonics: int) -> Array:
    """Columns: 1, then the cosine and sine of each harmonic."""
    waves = np.cumprod(np.broadcast_to(np.exp(2j * np.pi * phase)[:, None], (len(phase), harmonics)), axis=1)
    return np.column_stack([np.ones(len(phase)), waves.view(float)])


def _solve(basis: Array, values: Array) -> Array:
    """Least squares, with a penalty on roughness that keeps the series tame across unobserved phases."""
    order = (np.arange(basis.shape[1]) + 1) // 2
    return np.linalg.solve(basis.T @ basis + np.diag(0.02 * order**2 + 1e-9), basis.T @ values)


def _harmonics(curve: Curve, period_s: float) -> int:
    """As many as the Bayesian information criterion supports."""
    most = int(np.clip(min(0.6 * period_s / curve.cadence_s + 2, len(curve) / 8), 1, _MOST_HARMONICS))
    basis = _basis((curve.time_s - curve.time_s[0]) / period_s, most)

    def criterion(count: int) -> float:
        part = basis[:, : 2 * count + 1]
        residual = curve.level - part @ _solve(part, curve.level)
        return len(curve) * np.log(residual @ residual + 1e-30) + 2 * count * np.log(len(curve))

    return min({min(count, most) for count in (1, 2, 3, 4, 6, 8, 12, 16, 24)}, key=criterion)


def _frequency_sigma(cycle: Array, lever: Array, residual: Array) -> float:
    """The larger of the error for stationary noise, and that from leaving out one block of cycles at a time."""
    information = lever @ lever + 1e-30
    inflation = len(lever) / max(independent_samples(lever, residual), 1)
    formal = np.sqrt(np.mean(residual**2) * max(inflation, 1) / information)
    cycles = np.unique(cycle.astype(int), return_inverse=True)[1]
    block = cycles * min(_BLOCKS, cycles[-1] + 1) // (cycles[-1] + 1)
    score, weight = np.bincount(block, lever * residual), np.bincount(block, lever**2)
    shifts = score / np.maximum(information - weight, 0.2 * information)
    # Few cycles leave few degrees of freedom, and so long tails.
    return float(max(formal, np.sqrt(shifts @ shifts)) * (1 + 1.5 / len(score)))


def time_period(whole: Curve, period_s: float) -> Timing:
    curve = _thinned(whole, period_s)
    if curve is not whole:
        period_s = _lock(whole.view(period_s).detrended(period_s), period_s).period_s
    flat = curve.detrended(period_s)
    period_s, alias_s = _alias(flat, _lock(flat, period_s))
    harmonics, elapsed_s = _harmonics(flat, period_s), curve.time_s - curve.time_s[0]
    order = 2 * np.pi * np.arange(1, harmonics + 1)
    frequency_hz, level = 1 / period_s, flat.level
    for _ in range(_STEPS):
        basis = _basis(elapsed_s * frequency_hz, harmonics)
        coefficients = _solve(basis, level)
        model = basis @ coefficients
        # With the model taken off first, gaps no longer leak it into the trend.
        level = curve.level - curve.trend(curve.level - model, period_s)
        slope = basis[:, 1::2] @ (order * coefficients[2::2]) - basis[:, 2::2] @ (order * coefficients[1::2])
        lever = slope * (elapsed_s - np.average(elapsed_s, weights=slope**2 + 1e-30))
        lever -= basis @ _solve(basis, lever)
        residual = level - model
        step_hz = (lever @ residual) / (lever @ lever + 1e-30)
        frequency_hz += np.clip(step_hz, -0.05 / curve.span_s, 0.05 / curve.span_s)
    sigma_s = _frequency_sigma(elapsed_s * frequency_hz, lever, residual) / frequency_hz**2
    period_s = float(1 / frequency_hz)
    if alias_s is not None:
        sigma_s = max(sigma_s, abs(alias_s - period_s))
    shape = _basis(np.arange(_MODEL_POINTS) / _MODEL_POINTS, harmonics) @ coefficients
    return Timing(period_s, float(sigma_s), alias_s, Curve(curve.time_s, level), shape)
