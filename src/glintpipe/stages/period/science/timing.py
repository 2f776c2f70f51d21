"""Find the final period and its error, by fitting a Fourier series to the whole pass."""

from dataclasses import dataclass, replace

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.significance import SIGNIFICANT_SIGMAS
from glintpipe.inference.correlation import effective_sample_size
from glintpipe.inference.periodogram import local_maxima
from glintpipe.inference.resampling import birge_ratio, consecutive_groups
from glintpipe.stages.period.science.curve import BINS_A_CYCLE, MOST_SAMPLES, LightCurve
from glintpipe.stages.period.science.dispersion import PhaseFold, phase_connect, scan
from glintpipe.stages.period.science.fourier import fourier_basis, mean_curve, normal_matrix

FEWEST_CYCLES = 2.0  # a period shows only where the curve repeats
_UNEQUAL_HALVES = 0.2  # the usual difference of each half of a turn from their mean, over its amplitude
_ITERATIONS = 6
_JACKKNIFE_BLOCKS = 12
_ALIAS_CYCLES = 2.5
_PIECES = 8
_MODEL_POINTS = 200
_LONG_GAP_SHARE = 0.2  # of the pass: a shorter gap cannot hide a cycle; empirical
_LEAST_SLIP_CYCLES = 0.4  # a nearer dip is the same count of cycles


@dataclass(frozen=True)
class FourierFit:
    period_s: float
    sigma_s: float
    alias_s: float | None  # a period that counts the cycles across a gap differently, and fits as well
    curve: LightCurve  # detrended
    phase: Array
    model: Array  # at even steps of phase from 0

    def repeated(self, count: int) -> "FourierFit":
        """The same fit, with so many cycles counted as one."""
        period_s = count * self.period_s
        phase = (self.curve.time_s - self.curve.time_s[0]) / period_s % 1
        return replace(
            self, period_s=period_s, sigma_s=count * self.sigma_s, phase=phase, model=np.tile(self.model, count)
        )


def _alias(curve: LightCurve, connected: PhaseFold) -> tuple[float, float | None]:
    """Return the best period among neighbouring cycle counts, and the runner-up if it cannot be ruled out."""
    if np.diff(curve.time_s).max() < _LONG_GAP_SHARE * curve.span_s:
        return connected.period_s, None
    slips = np.linspace(-_ALIAS_CYCLES, _ALIAS_CYCLES, 151)
    periods_s = connected.period_s / (1 + slips * min(connected.period_s / curve.span_s, 0.1))
    dispersions = scan(curve, connected, periods_s)
    dips = local_maxima(-dispersions)
    dips = dips[np.abs(slips[dips]) > _LEAST_SLIP_CYCLES]
    if not len(dips):
        return connected.period_s, None
    other = dips[dispersions[dips].argmin()]
    count = effective_sample_size(connected.residual, connected.residual)
    delta_chi2 = count * np.log(dispersions[other] / connected.dispersion) / 2
    both_s = connected.period_s, periods_s[other]
    best_s, second_s = both_s[::-1] if delta_chi2 < 0 else both_s
    return float(best_s), float(second_s) if abs(delta_chi2) < SIGNIFICANT_SIGMAS**2 else None


def _frequency_sigma(cycle: Array, jacobian: Array, residual: Array) -> float:
    """Return the larger of the error for stationary noise and that from a jackknife over blocks of cycles."""
    information = jacobian @ jacobian + 1e-30
    inflation = len(jacobian) / max(effective_sample_size(jacobian, residual), 1)
    formal = np.sqrt(np.mean(residual**2) * max(inflation, 1) / information)
    block = consecutive_groups(cycle.astype(int), _JACKKNIFE_BLOCKS)
    remaining = np.maximum(information - np.bincount(block, jacobian**2), 0.2 * information)
    shifts = np.bincount(block, jacobian * residual) / remaining
    # Few cycles leave few degrees of freedom, and so long tails. The factor is empirical.
    return float(max(formal, np.sqrt(shifts @ shifts)) * (1 + 1.5 / len(shifts)))


def _fit_piece(curve: LightCurve, period_s: float) -> FourierFit:
    """Take Gauss-Newton steps in the frequency, and solve for the Fourier coefficients at each."""
    flat = curve.detrended(period_s)
    period_s, alias_s = _alias(flat, phase_connect(flat, period_s))
    harmonics = mean_curve(flat, period_s).harmonics
    elapsed_s = curve.time_s - curve.time_s[0]
    order = 2 * np.pi * np.arange(1, harmonics + 1)
    frequency_hz = 1 / period_s
    level = flat.level
    for _ in range(_ITERATIONS):
        basis = fourier_basis(elapsed_s * frequency_hz, harmonics)
        normal = normal_matrix(basis)
        coefficients = np.linalg.solve(normal, basis.T @ level)
        model = basis @ coefficients
        # With the model taken off first, gaps no longer leak it into the trend.
        level = curve.level - curve.trend(curve.level - model, period_s)
        slope = basis[:, 1::2] @ (order * coefficients[2::2]) - basis[:, 2::2] @ (order * coefficients[1::2])
        jacobian = slope * (elapsed_s - np.average(elapsed_s, weights=slope**2 + 1e-30))
        jacobian -= basis @ np.linalg.solve(normal, basis.T @ jacobian)
        residual = level - model
        step_hz = (jacobian @ residual) / (jacobian @ jacobian + 1e-30)
        frequency_hz += np.clip(step_hz, -0.05 / curve.span_s, 0.05 / curve.span_s)
    sigma_s = _frequency_sigma(elapsed_s * frequency_hz, jacobian, residual) / frequency_hz**2
    period_s = float(1 / frequency_hz)
    if (cycles := curve.span_s / period_s) < 2 * FEWEST_CYCLES:
        # The pass is too short to test the double. If successive cycles differ, the fit takes that for a shift in time.
        shift_s = _UNEQUAL_HALVES * np.std(model) / (np.std(slope) + 1e-30) * period_s
        sigma_s = np.hypot(sigma_s, min(6 * shift_s / max(cycles**2 - 1, 1), period_s))
    if alias_s is not None:
        sigma_s = max(sigma_s, abs(alias_s - period_s))
    shape = fourier_basis(np.arange(_MODEL_POINTS) / _MODEL_POINTS, harmonics) @ coefficients
    phase = elapsed_s * frequency_hz % 1
    return FourierFit(
        period_s, max(float(sigma_s), 1e-9 * period_s), alias_s, LightCurve(curve.time_s, level), phase, shape
    )


def fit_period(whole: LightCurve, period_s: float) -> FourierFit:
    """A pass too long to fit at once is fitted in pieces spread along it. The curve returned is the middle one's."""
    curve = whole if len(whole) <= MOST_SAMPLES else whole.binned(period_s / BINS_A_CYCLE)
    if len(curve) <= 2 * MOST_SAMPLES:
        return _fit_piece(curve, period_s)
    firsts = np.linspace(0, len(curve) - MOST_SAMPLES, min(len(curve) // MOST_SAMPLES, _PIECES)).astype(int)
    pieces = [_fit_piece(curve.take(slice(first, first + MOST_SAMPLES)), period_s) for first in firsts]
    periods_s, sigmas_s = np.array([[piece.period_s, piece.sigma_s] for piece in pieces]).T
    weights = sigmas_s**-2.0
    mean_s = float(np.average(periods_s, weights=weights))
    sigma_s = birge_ratio(weights @ (periods_s - mean_s) ** 2, len(pieces) - 1) / np.sqrt(weights.sum())
    return replace(pieces[len(pieces) // 2], period_s=mean_s, sigma_s=float(sigma_s))
