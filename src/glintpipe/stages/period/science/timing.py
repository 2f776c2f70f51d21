"""The period to its last digit, and its error, from a Fourier series fitted to the whole pass."""

from dataclasses import dataclass, replace

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.stages.period.science.curve import BINS_A_CYCLE, MOST_SAMPLES, Curve
from glintpipe.stages.period.science.dispersion import Fold, independent_samples, lock, scan
from glintpipe.stages.period.science.fourier import fourier_basis, mean_curve, normal_matrix

_STEPS = 6
_BLOCKS = 12
_ALIAS_CYCLES = 2.5
_ALIAS_CHI2 = 9.0
_PIECES = 8
_MODEL_POINTS = 200
_LONG_GAP_SHARE = 0.2  # of the pass: a shorter gap cannot hide a cycle
_LEAST_SLIP_CYCLES = 0.4  # a nearer dip is the same count of cycles


@dataclass(frozen=True)
class Timing:
    period_s: float
    sigma_s: float
    alias_s: float | None  # a period that counts the cycles across a gap differently, and fits as well
    curve: Curve  # detrended
    phase: Array
    model: Array  # at even steps of phase from 0


def _alias(curve: Curve, locked: Fold) -> tuple[float, float | None]:
    """The best period among neighbouring cycle counts, and the runner-up if it cannot be ruled out."""
    if np.diff(curve.time_s).max() < _LONG_GAP_SHARE * curve.span_s:
        return locked.period_s, None
    slips = np.linspace(-_ALIAS_CYCLES, _ALIAS_CYCLES, 151)
    periods_s = locked.period_s / (1 + slips * min(locked.period_s / curve.span_s, 0.1))
    values = scan(curve, locked, periods_s)
    dips = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:])) + 1
    dips = dips[np.abs(slips[dips]) > _LEAST_SLIP_CYCLES]
    if not len(dips):
        return locked.period_s, None
    other = dips[values[dips].argmin()]
    count = independent_samples(locked.residual, locked.residual)
    chi2 = count * np.log(values[other] / locked.dispersion) / 2
    best_s, second_s = (periods_s[other], locked.period_s) if chi2 < 0 else (locked.period_s, periods_s[other])
    return float(best_s), float(second_s) if abs(chi2) < _ALIAS_CHI2 else None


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


def _time_piece(curve: Curve, period_s: float) -> Timing:
    flat = curve.detrended(period_s)
    period_s, alias_s = _alias(flat, lock(flat, period_s))
    harmonics, elapsed_s = mean_curve(flat, period_s)[0], curve.time_s - curve.time_s[0]
    order = 2 * np.pi * np.arange(1, harmonics + 1)
    frequency_hz, level = 1 / period_s, flat.level
    for _ in range(_STEPS):
        basis = fourier_basis(elapsed_s * frequency_hz, harmonics)
        normal = normal_matrix(basis)
        coefficients = np.linalg.solve(normal, basis.T @ level)
        model = basis @ coefficients
        # With the model taken off first, gaps no longer leak it into the trend.
        level = curve.level - curve.trend(curve.level - model, period_s)
        slope = basis[:, 1::2] @ (order * coefficients[2::2]) - basis[:, 2::2] @ (order * coefficients[1::2])
        lever = slope * (elapsed_s - np.average(elapsed_s, weights=slope**2 + 1e-30))
        lever -= basis @ np.linalg.solve(normal, basis.T @ lever)
        residual = level - model
        step_hz = (lever @ residual) / (lever @ lever + 1e-30)
        frequency_hz += np.clip(step_hz, -0.05 / curve.span_s, 0.05 / curve.span_s)
    sigma_s = _frequency_sigma(elapsed_s * frequency_hz, lever, residual) / frequency_hz**2
    period_s = float(1 / frequency_hz)
    if alias_s is not None:
        sigma_s = max(sigma_s, abs(alias_s - period_s))
    shape = fourier_basis(np.arange(_MODEL_POINTS) / _MODEL_POINTS, harmonics) @ coefficients
    phase = elapsed_s * frequency_hz % 1
    return Timing(period_s, max(float(sigma_s), 1e-9 * period_s), alias_s, Curve(curve.time_s, level), phase, shape)


def time_period(whole: Curve, period_s: float) -> Timing:
    """A pass too long to fit at once is timed in pieces spread along it. The curve returned is the middle one's."""
    curve = whole if len(whole) <= MOST_SAMPLES else whole.binned(period_s / BINS_A_CYCLE)
    if len(curve) <= 2 * MOST_SAMPLES:
        return _time_piece(curve, period_s)
    firsts = np.linspace(0, len(curve) - MOST_SAMPLES, min(len(curve) // MOST_SAMPLES, _PIECES)).astype(int)
    pieces = [_time_piece(curve.take(slice(first, first + MOST_SAMPLES)), period_s) for first in firsts]
    periods_s, sigmas_s = np.array([[piece.period_s, piece.sigma_s] for piece in pieces]).T
    weights = sigmas_s**-2.0
    mean_s = float(np.average(periods_s, weights=weights))
    excess = max(weights @ (periods_s - mean_s) ** 2 / (len(pieces) - 1), 1.0)
    return replace(pieces[len(pieces) // 2], period_s=mean_s, sigma_s=float(np.sqrt(excess / weights.sum())))
