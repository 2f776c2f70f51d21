"""Find a tumbler's two periods, and fit a two-dimensional Fourier series as Pravec et al. (2005) do for asteroids."""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference.correlation import variance_inflation
from glintpipe.inference.periodogram import sinusoids
from glintpipe.inference.ranking import distinct
from glintpipe.stages.period.science.aliases import is_even
from glintpipe.stages.period.science.curve import MOST_SAMPLES, LightCurve
from glintpipe.stages.period.science.fourier import strongest_lines
from glintpipe.stages.period.science.lattice import best_pair, one_period_log_odds, terms_to

# Odds of 50, set on 200 real and simulated passes of other objects. benchmarks/motions.py counts the false alarms.
_STRONG_LOG_BAYES = 3.9
_POINTS = 3000
_POINTS_A_CYCLE = 16  # of the strongest line
_TREND_SHARE = 0.2  # of the pass: slower changes come from the view
_LINES = 14
_FALSE_ALARM = 0.05  # of a line, over all frequencies
_FEWEST_LINES = 4  # two periods can fit any two
# The changing view moves a line and gives it sidebands. These are polynomials in the bisector's travel in radians,
# highest power first, that give cycles over the pass. They were fitted to simulated spinners and tumblers.
_LINE_SIGMA = (0.5, 0.1, 0.05)
_SIDEBAND_REACH = (2.0, 1.5)
_TERMS = terms_to(4)  # Pravec et al. use orders of 2 to 4
_GAUSS_NEWTON_STEPS = 3
_RIDGE = 0.02  # in samples, times the square of a term's order: it keeps close lines from cancelling each other


@dataclass(frozen=True)
class Tumble:
    periods_s: Array  # the one with the stronger harmonics first
    sigmas_s: Array
    log_bayes_factor: float  # against one period, or none


def _fit_series(curve: LightCurve, frequencies_hz: Array) -> tuple[Array, Array]:
    """Return the two frequencies and their errors. The coefficients are solved for at each Gauss-Newton step."""
    time_s = curve.time_s - curve.time_s.mean()
    ridge = np.diag(np.append(np.repeat(_RIDGE * np.sum(_TERMS**2, axis=1), 2), 0))
    most_hz = 0.05 / curve.span_s
    for _ in range(_GAUSS_NEWTON_STEPS):
        waves = sinusoids(time_s, _TERMS @ frequencies_hz)
        basis = np.column_stack([waves, np.ones(len(curve))])
        normal = basis.T @ basis + ridge
        coefficients = np.linalg.solve(normal, basis.T @ curve.level)
        residual = curve.level - basis @ coefficients
        amplitudes = coefficients[:-1].view(complex).conj()
        jacobian = -2 * np.pi * time_s[:, None] * ((waves.view(complex) * amplitudes).imag @ _TERMS)
        jacobian -= basis @ np.linalg.solve(normal, basis.T @ jacobian)
        covariance = np.linalg.pinv(jacobian.T @ jacobian)
        frequencies_hz = frequencies_hz + (covariance @ jacobian.T @ residual).clip(-most_hz, most_hz)
    variance = residual @ residual / max(len(curve) - len(coefficients), 1) * variance_inflation(residual)
    own_power = [np.sum(np.abs(amplitudes[_TERMS[:, other] == 0]) ** 2) for other in (1, 0)]
    rows = np.argsort(own_power)[::-1]
    return np.abs(frequencies_hz[rows]), np.sqrt(variance * np.diag(covariance))[rows]


def _significant_lines(curve: LightCurve) -> Array:
    """Return the strongest lines that white noise would seldom give, in cycles over the pass."""
    lines_hz, model = strongest_lines(curve, _LINES)
    waves = sinusoids(curve.time_s, lines_hz)
    squares = np.abs(np.linalg.lstsq(waves, model)[0].view(complex)) ** 2
    # Fisher's test: the power of white noise at one frequency is exponential, and there are about as many as samples.
    is_significant = len(curve) * squares / 4 > np.var(curve.level - model) * np.log(len(curve) / _FALSE_ALARM)
    return lines_hz[is_significant] * curve.span_s


def _thinned(whole: LightCurve) -> LightCurve:
    """Bin a long pass as far as its strongest line allows, and then keep its middle."""
    if len(whole) > _POINTS:
        flat = whole.binned(whole.span_s / MOST_SAMPLES).detrended(_TREND_SHARE * whole.span_s)
        bin_s = min(whole.span_s / _POINTS, 1 / (_POINTS_A_CYCLE * strongest_lines(flat, 1)[0][0]))
        whole = whole.binned(bin_s).middle(_POINTS)
    return whole.detrended(_TREND_SHARE * whole.span_s)


def find_tumble(whole: LightCurve, travel_rad: float) -> Tumble | None:
    """Return two independent periods, if the evidence is strong. The bisector moves by `travel_rad` in the pass."""
    curve = _thinned(whole)
    travel_rad *= curve.span_s / whole.span_s
    reach, sigma = (float(np.polyval(each, travel_rad)) for each in (_SIDEBAND_REACH, _LINE_SIGMA))
    lines = np.array(distinct(_significant_lines(curve), lambda a, b: abs(a - b) < reach))
    if len(lines) < _FEWEST_LINES:
        return None
    pair, log_odds = best_pair(lines, sigma)
    sampling = curve.span_s / curve.cadence_s if is_even(curve) else 0.0
    log_bayes_factor = log_odds - max(one_period_log_odds(lines, sigma, sampling), 0)
    if log_bayes_factor < _STRONG_LOG_BAYES:
        return None
    frequencies_hz, sigmas_hz = _fit_series(curve, pair / curve.span_s)
    # The turning bisector shifts each frequency by about its own rate.
    sigmas_hz = np.hypot(sigmas_hz, travel_rad / (2 * np.pi * curve.span_s))
    return Tumble(1 / frequencies_hz, sigmas_hz / frequencies_hz**2, log_bayes_factor)
