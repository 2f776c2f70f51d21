"""Whether a curve repeats at a trial period better than smoothness, red noise or coincidence would make it."""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.series.merging import roughness
from glintpipe.stages.period.science.curve import Curve
from glintpipe.stages.period.science.dispersion import Fold, best_fold, memory, sharpen, significance

_LEAST_SIGNIFICANCE = 4.6
_LEAST_SIGNAL_SHARE = 0.5
_DETAIL_WEIGHT = 0.8
_PHASE_BINS, _FEATURE_BINS = 40, 9
_LEAST_WITHOUT_FEATURE = 2.5
_AMPLE_REPEATS, _FEWEST_REPEATS = 4.5, 2.7
_SHARE_IF_FEW_REPEATS = 0.85
_BURST_REPEATS, _BURST_SHARE, _FLARE_SHARE = 6, 0.4, 0.3  # so few flares, in so few of the cycles, each this high
_EVEN_PHASE, _EVEN_STEPS = 0.022, 0.3  # the scatter in time of flares that a spin makes
_FAINT_SIGNIFICANCE, _FAINT_WHITE_SHARE, _FAINT_CYCLES = 3.0, 0.5, 6
_LINE_SIDE, _LINE_ODDS = 24, 12.0  # frequencies on each side; the log of the odds against noise, all trials counted


@dataclass(frozen=True)
class Evidence:
    period_s: float
    explained: float
    significance: float
    suffices: bool


def _within_cycles(view: Curve, cycle: Array) -> float:
    """The share of the variance that lies within cycles. It is small where a curve is merely smooth across them."""
    count, total = np.bincount(cycle), np.bincount(cycle, view.level)
    freedom = len(view) - len(count)
    if freedom < len(view) / 2:
        return 1.0
    squares = view.level @ view.level + 1e-30
    return float(np.clip((1 - np.sum(total**2 / count) / squares) * len(view) / freedom, 1e-9, 1))


def _sigmas(best: Fold, rows: Array) -> float:
    """The agreement between cycles, in outline or in fine detail."""
    red, pairs = memory(best.level), rows[1:] & rows[:-1]
    level, predicted = ((values[1:] - red * values[:-1])[pairs] for values in (best.level, best.predicted))
    return max(significance(best.level[rows], best.predicted[rows]), _DETAIL_WEIGHT * significance(level, predicted))


def _is_coincidence(best: Fold, phase: Array, cycle: Array, signal_share: float) -> bool:
    """Any two glints agree at some period: the rest of the cycle must agree too, or the feature come more often."""
    agreement = np.where(best.predicted > 0, best.level * best.predicted, 0)
    cell = (phase * _PHASE_BINS).astype(int) % _PHASE_BINS
    strongest = np.bincount(cell, agreement).argmax()
    feature = (cell - strongest + _FEATURE_BINS // 2) % _PHASE_BINS < _FEATURE_BINS
    by_cycle = np.bincount(cycle[feature], agreement[feature]).clip(0)
    repeats = by_cycle.sum() ** 2 / (by_cycle @ by_cycle + 1e-60)
    if repeats >= (_FEWEST_REPEATS if signal_share > _SHARE_IF_FEW_REPEATS else _AMPLE_REPEATS):
        return False
    return _sigmas(best, best.covered & ~feature) < _LEAST_WITHOUT_FEATURE


def _is_uneven_burst(view: Curve, best: Fold, cycle: Array) -> bool:
    """A few flares in an otherwise quiet pass show a period only if they keep time."""
    tops = np.maximum.reduceat(view.level, np.flatnonzero(np.diff(cycle, prepend=-1)))
    flares = np.flatnonzero(tops > max(_FLARE_SHARE * tops.max(), np.median(tops) + 0.2 * tops.max()))
    if not 2 < len(flares) <= min(_BURST_REPEATS, _BURST_SHARE * len(tops)) or np.ptp(flares) > len(flares):
        return False
    quiet = np.abs(cycle - flares.mean()) > np.ptp(flares) / 2 + 2  # beyond the burst, and what it predicts
    if _sigmas(best, best.covered & quiet) > _LEAST_WITHOUT_FEATURE:
        return False
    period_s = best.period_s
    weights = np.maximum(view.level - tops[cycle] / 2, 0)
    times_s = np.bincount(cycle, weights * view.time_s)[flares] / np.bincount(cycle, weights)[flares]
    turns = np.rint((times_s - times_s[0]) / period_s)
    if not np.ptp(turns):
        return False
    misses_s = times_s - np.polyval(np.polyfit(turns, times_s, 1), turns)
    return bool(
        np.sqrt(misses_s @ misses_s / (len(flares) - 2)) > max(_EVEN_PHASE * period_s, _EVEN_STEPS * view.cadence_s)
    )


def is_spectral_line(curve: Curve, period_s: float) -> bool:
    """Whether a sinusoid towers over the noise on both sides of its frequency, however little it explains."""
    curve = curve.view(period_s)
    cycles, time_s = curve.span_s / period_s, curve.time_s - curve.time_s[0]
    if cycles < _FAINT_CYCLES:
        return False
    steps = np.arange(2, min(max(cycles / 2, 4), _LINE_SIDE) + 1)
    trials = cycles + np.concatenate([np.linspace(-0.4, 0.4, 5), -steps, steps])
    power = np.abs(np.exp(2j * np.pi * np.outer(trials, time_s / curve.span_s)) @ curve.level) ** 2 / len(curve)
    sides = np.median(power[5:].reshape(2, -1), axis=1) / np.log(2)
    noise = max(*sides, np.median(roughness(curve.level)) ** 2)
    return bool(power[:5].max() > noise * (np.log(len(curve)) + _LINE_ODDS))


def weigh(curve: Curve, period_s: float) -> Evidence:
    view = curve.view(period_s).detrended(period_s)
    best = sharpen(view, best_fold(view, period_s, (2 * period_s, np.inf)))
    position = (view.time_s - view.time_s[0]) / best.period_s
    cycle = np.cumsum(np.diff(position.astype(int), prepend=0) > 0)
    explained = 1 - best.dispersion / _within_cycles(view, cycle)
    white = float(np.median(roughness(view.level)) ** 2 / (np.mean(view.level**2) + 1e-30))
    signal_share, sigmas = explained / max(1 - white, 0.15), _sigmas(best, best.covered)
    suffices = sigmas >= _LEAST_SIGNIFICANCE and signal_share >= _LEAST_SIGNAL_SHARE
    if suffices:
        # Cycles are counted from opposite the peak, which would else fall in two of them.
        turns = (position - position[best.predicted.argmax()] % 1 + 1.5).astype(int)
        cycle = np.cumsum(np.diff(turns, prepend=turns[0]) > 0)
        suffices = not (_is_coincidence(best, position % 1, cycle, signal_share) or _is_uneven_burst(view, best, cycle))
    elif sigmas > _FAINT_SIGNIFICANCE and white > _FAINT_WHITE_SHARE:
        suffices = is_spectral_line(curve, best.period_s)
    return Evidence(best.period_s, explained, sigmas, suffices)
