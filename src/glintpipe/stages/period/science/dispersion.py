"""Phase dispersion, cross-validated: each cycle is predicted from other cycles, so more bins earn nothing by chance.

The predicting cycles may be limited to a window of time, since the curve's shape and phase change during a low pass.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.stages.period.science.curve import LightCurve

_FEWEST_BINS = 6  # three for each maximum of a double-peaked curve
_MOST_BINS = 400
_SHRINKAGE = 0.02  # in samples: an almost empty bin predicts the mean
_MOST_CELLS_A_SAMPLE = 8  # beyond this the table is mostly empty, and costs more than closing it up
_LEAST_WEIGHT = 0.1  # of other cycles in a bin, for them to predict it; empirical


@dataclass(frozen=True)
class PhaseFold:
    """A curve folded at a trial period, and what the other cycles within the window predict for each sample."""

    period_s: float
    bins: int
    window_s: float
    level: Array
    predicted: Array  # zero, the mean, where no other cycle covers the phase
    covered: Array

    @property
    def residual(self) -> Array:
        return self.level - self.predicted

    @property
    def dispersion(self) -> float:
        """The share of the variance left unpredicted: near 0 for a true period, and 1 or more for none."""
        residual = self.residual
        return float(residual @ residual / max(self.level @ self.level, 1e-30))


def _sum_of_others(tables: Array, reach: int) -> Array:
    """Return, for each row of each table, the sum of the other rows within `reach` of it."""
    rows = tables.shape[1]
    if reach >= rows:
        return tables.sum(axis=1, keepdims=True) - tables
    total = tables.cumsum(axis=1)
    nearby = np.empty_like(tables)
    nearby[:, :-reach] = total[:, reach:]
    nearby[:, -reach:] = total[:, -1:]
    nearby -= tables
    nearby[:, reach + 1 :] -= total[:, : -reach - 1]
    return nearby


def _folds(curve: LightCurve, period_s: float, bins: int, windows_s: tuple[float, ...]) -> Iterator[PhaseFold]:
    """Samples are shared between their two nearest bins, so the dispersion varies smoothly with the period."""
    position = (curve.time_s - curve.time_s[0]) * (bins / period_s)
    cell = position.astype(int)
    share = position - cell
    if cell[-1] > _MOST_CELLS_A_SAMPLE * len(cell) + 4 * bins:
        # Close up the empty cycles of a sparse curve, keeping each bin's phase.
        skipped = np.maximum(np.diff(cell // bins, prepend=0) - 2, 0)
        cell = cell - bins * np.cumsum(skipped)
    size = ((cell[-1] + 1) // bins + 1) * bins
    rest = 1 - share
    following = cell + 1
    # The sum of the levels, and the sum of the weights, in each bin of each cycle.
    tables = np.empty((2, size))
    np.add(np.bincount(cell, curve.level * rest, size), np.bincount(following, curve.level * share, size), tables[0])
    np.add(np.bincount(cell, rest, size), np.bincount(following, share, size), tables[1])
    for window_s in windows_s:
        reach = max(round(min(window_s / period_s, size)), 1)
        others = _sum_of_others(tables.reshape(2, -1, bins), reach).reshape(2, -1)
        total, weight = others.take(cell, 1) * rest + others.take(following, 1) * share
        yield PhaseFold(period_s, bins, window_s, curve.level, total / (weight + _SHRINKAGE), weight > _LEAST_WEIGHT)


def fold(curve: LightCurve, period_s: float, bins: int, window_s: float) -> PhaseFold:
    return next(_folds(curve, period_s, bins, (window_s,)))


def best_fold(curve: LightCurve, period_s: float, *more_windows_s: float) -> PhaseFold:
    """Choose the bins and the window that predict best. Windows of two cycles and of the whole pass are tried."""
    windows_s = (2 * period_s, *more_windows_s, np.inf)
    finest = int(min(max(2 * period_s / curve.cadence_s, 16), _MOST_BINS))
    choices = [bins for k in range(7) if (bins := round(finest / 2.5**k)) >= _FEWEST_BINS]
    folds = (trial for bins in choices for trial in _folds(curve, period_s, bins, windows_s))
    return min(folds, key=lambda trial: trial.dispersion)


def scan(curve: LightCurve, like: PhaseFold, periods_s: Array) -> Array:
    return np.array([fold(curve, period_s, like.bins, like.window_s).dispersion for period_s in periods_s])


def refine_period(curve: LightCurve, start: PhaseFold) -> PhaseFold:
    """Find the nearby period that folds best, on a coarse grid and then a fine one."""
    best = start
    half_range = 0.12 * start.period_s / min(start.window_s, curve.span_s / 2)
    for _ in range(2):
        periods_s = best.period_s * (1 + half_range * np.linspace(-1, 1, 7))
        best = fold(curve, float(periods_s[scan(curve, best, periods_s).argmin()]), best.bins, best.window_s)
        half_range /= 4
    return best


def phase_connect(curve: LightCurve, period_s: float) -> PhaseFold:
    """Widen the window by steps until it spans the pass, so that no cycle is miscounted on the way."""
    current = refine_period(curve, best_fold(curve, period_s))
    while current.window_s < curve.span_s:
        current = refine_period(curve, fold(curve, current.period_s, current.bins, 3 * current.window_s))
    return current
