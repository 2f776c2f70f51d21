"""Test whether a curve repeats at a trial period better than smoothness, red noise or coincidence would make it."""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.significance import SIGNIFICANT_SIGMAS
from glintpipe.inference.correlation import effective_sample_size, lag_one_correlation
from glintpipe.inference.periodogram import fourier_power
from glintpipe.series.merging import point_to_point_noise
from glintpipe.stages.period.science.curve import FLAT_LEVEL, LightCurve
from glintpipe.stages.period.science.dispersion import PhaseFold, best_fold, refine_period

# With these thresholds, benchmarks/periods.py finds a false period in under 1 % of its aperiodic curves. They are
# empirical: the nominal false-alarm rate of 4.6 sigma, 2e-6, ignores the search over periods and ways of folding.
_LEAST_Z_SCORE = 4.6
_LEAST_SIGNAL_SHARE = 0.5  # of the variance that is not white noise
_WHITENED_WEIGHT = 0.8  # the penalty for a second test, on the whitened curve
_FEWEST_CORRELATED = 8  # Fisher's z is not normal for fewer samples
# A curve with one dominant feature.
_PHASE_BINS = 40
_FEATURE_BINS = 9
_LEAST_Z_SCORE_ELSEWHERE = 2.5
_AMPLE_REPEATS = 4.5  # with the lower limit alone, four glints at random times get a period in 5 % of passes, not 3 %
_FEWEST_REPEATS = 2.7
_SHARE_IF_FEW_REPEATS = 0.85
# A burst of flares.
_MOST_FLARES = 6
_FLARE_HEIGHT = 0.2  # of the highest, above the top of the usual cycle
_FLARE_JITTER = 0.022  # of the period: the most that a spin's flares scatter in time
_FLARE_JITTER_STEPS = 0.3  # the same, from the sampling
# A sinusoid in white noise.
_LINE_WHITE_SHARE = 0.5
_LINE_CYCLES = 6
_LINE_SIDE = 24  # frequencies on each side, which give the noise
_LINE_LOG_FALSE_ALARM = -12.0  # over all frequencies, if the noise were known exactly


@dataclass(frozen=True)
class TrialPeriod:
    period_s: float
    explained: float  # the share of the variance that other cycles predict
    significance: float  # the z-score of that prediction
    detected: bool


def _within_cycles(excerpt: LightCurve, cycle: Array) -> float:
    """Return the share of the variance that lies within cycles. It is small if a curve is merely smooth."""
    count = np.bincount(cycle)
    total = np.bincount(cycle, excerpt.level)
    freedom = len(excerpt) - len(count)
    if freedom < len(excerpt) / 2:
        return 1.0
    squares = excerpt.level @ excerpt.level + 1e-30
    return float(np.clip((1 - np.sum(total**2 / count) / squares) * len(excerpt) / freedom, 1e-9, 1))


def _fisher_z_score(level: Array, predicted: Array) -> float:
    """Return the significance of their correlation. Each pair of samples enters twice, hence the half."""
    if len(level) < _FEWEST_CORRELATED or min(np.ptp(level), np.ptp(predicted)) < FLAT_LEVEL:
        return 0.0
    correlation = np.clip(np.corrcoef(level, predicted)[0, 1], 0, 0.9999)
    return float(np.arctanh(correlation) * np.sqrt(max(effective_sample_size(level, predicted) - 3, 0) / 2))


def _z_score(best: PhaseFold, rows: Array) -> float:
    """Return the significance of the agreement between cycles, as they are or whitened for AR(1) noise."""
    correlation = lag_one_correlation(best.level)
    pairs = rows[1:] & rows[:-1]
    whitened = ((values[1:] - correlation * values[:-1])[pairs] for values in (best.level, best.predicted))
    return max(_fisher_z_score(best.level[rows], best.predicted[rows]), _WHITENED_WEIGHT * _fisher_z_score(*whitened))


def _is_coincidence(best: PhaseFold, phase: Array, cycle: Array, signal_share: float) -> bool:
    """Any two glints agree at some period: the rest of the cycle must agree too, or the feature come more often."""
    agreement = np.where(best.predicted > 0, best.level * best.predicted, 0)
    cell = (phase * _PHASE_BINS).astype(int) % _PHASE_BINS
    strongest = np.bincount(cell, agreement).argmax()
    feature = (cell - strongest + _FEATURE_BINS // 2) % _PHASE_BINS < _FEATURE_BINS
    by_cycle = np.bincount(cycle[feature], agreement[feature]).clip(0)
    repeats = by_cycle.sum() ** 2 / (by_cycle @ by_cycle + 1e-60)
    if repeats >= (_FEWEST_REPEATS if signal_share > _SHARE_IF_FEW_REPEATS else _AMPLE_REPEATS):
        return False
    return _z_score(best, best.covered & ~feature) < _LEAST_Z_SCORE_ELSEWHERE


def _is_uneven_burst(excerpt: LightCurve, best: PhaseFold, cycle: Array) -> bool:
    """A few flares in an otherwise quiet pass show a period only if they keep time."""
    tops = np.maximum.reduceat(excerpt.level, np.flatnonzero(np.diff(cycle, prepend=-1)))
    flares = np.flatnonzero(tops > np.median(tops) + _FLARE_HEIGHT * tops.max())
    if not 2 < len(flares) <= _MOST_FLARES or np.ptp(flares) > len(flares):
        return False
    quiet = np.abs(cycle - flares.mean()) > np.ptp(flares) / 2 + 2  # beyond the burst, and what it predicts
    if _z_score(best, best.covered & quiet) > _LEAST_Z_SCORE_ELSEWHERE:
        return False
    weights = np.maximum(excerpt.level - tops[cycle] / 2, 0)
    times_s = np.bincount(cycle, weights * excerpt.time_s)[flares] / np.bincount(cycle, weights)[flares]
    turns = np.rint((times_s - times_s[0]) / best.period_s)
    if not np.ptp(turns):
        return False
    residuals_s = times_s - np.polyval(np.polyfit(turns, times_s, 1), turns)
    jitter_s = np.sqrt(residuals_s @ residuals_s / (len(flares) - 2))
    return bool(jitter_s > max(_FLARE_JITTER * best.period_s, _FLARE_JITTER_STEPS * excerpt.cadence_s))


def is_spectral_line(curve: LightCurve, period_s: float) -> bool:
    """Whether a sinusoid stands far above the noise on both sides of its frequency, even if it explains little."""
    curve = curve.excerpt(period_s)
    cycles = curve.span_s / period_s
    if cycles < _LINE_CYCLES:
        return False
    steps = np.arange(2, min(max(cycles / 2, 4), _LINE_SIDE) + 1)
    trials = cycles + np.concatenate([np.linspace(-0.4, 0.4, 5), -steps, steps])
    power = fourier_power(curve.time_s, curve.level, trials / curve.span_s) * (curve.level @ curve.level) / 2
    # The power of noise is exponentially distributed, so its median is ln 2 times its mean.
    sides = np.median(power[5:].reshape(2, -1), axis=1) / np.log(2)
    noise = max(*sides, np.median(point_to_point_noise(curve.level)) ** 2)
    return bool(power[:5].max() > noise * (np.log(len(curve)) - _LINE_LOG_FALSE_ALARM))


def assess_period(curve: LightCurve, period_s: float) -> TrialPeriod:
    """Refine a trial period, and decide whether the curve repeats at it."""
    excerpt = curve.excerpt(period_s).detrended(period_s)
    best = refine_period(excerpt, best_fold(excerpt, period_s))
    position = (excerpt.time_s - excerpt.time_s[0]) / best.period_s
    cycle = np.cumsum(np.diff(position.astype(int), prepend=0) > 0)
    explained = 1 - best.dispersion / _within_cycles(excerpt, cycle)
    white = float(np.median(point_to_point_noise(excerpt.level)) ** 2 / (np.mean(excerpt.level**2) + 1e-30))
    signal_share = explained / max(1 - white, 0.15)
    z_score = _z_score(best, best.covered)
    detected = z_score >= _LEAST_Z_SCORE and signal_share >= _LEAST_SIGNAL_SHARE
    if detected:
        # Cycles are counted from opposite the peak, which would else fall in two of them.
        turns = (position - position[best.predicted.argmax()] % 1 + 1.5).astype(int)
        cycle = np.cumsum(np.diff(turns, prepend=turns[0]) > 0)
        detected = not (
            _is_coincidence(best, position % 1, cycle, signal_share) or _is_uneven_burst(excerpt, best, cycle)
        )
    elif z_score > SIGNIFICANT_SIGMAS and white > _LINE_WHITE_SHARE:
        detected = is_spectral_line(curve, best.period_s)
    return TrialPeriod(best.period_s, explained, z_score, detected)
