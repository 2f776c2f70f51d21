"""Phase dispersion, cross-validated: each cycle is predicted from other cycles, so more bins earn nothing by chance.

The predicting cycles may be only the nearest, since a low pass changes the curve's shape and phase as it goes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.stages.period.science.curve import Curve

ALL_CYCLES = 10**9
_FEWEST_BINS, _MOST_BINS = 6, 400
_SHRINKAGE = 0.02  # in samples: an almost empty bin predicts the mean
_MOST_CELLS_A_SAMPLE = 8  # beyond this the table is mostly empty, and costs more than closing it up
_LEAST_WEIGHT = 0.1  # of other cycles in a bin, for them to predict it
_FEWEST_CORRELATED = 8  # Fisher's z is not normal for fewer samples
FLAT_LEVEL = 1e-9  # a curve that varies less is constant but for rounding


@dataclass(frozen=True)
class Fold:
    """A trial period, the way of folding that suits it best, and what that predicts."""

    period_s: float
    bins: int
    reach_s: float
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


def _others(tables: Array, reach: int) -> Array:
    """For each row of each table, the sum of the other rows within reach."""
    rows = tables.shape[1]
    if reach >= rows:
        return tables.sum(axis=1, keepdims=True) - tables
    total, nearby = tables.cumsum(axis=1), np.empty_like(tables)
    nearby[:, :-reach], nearby[:, -reach:] = total[:, reach:], total[:, -1:]
    nearby -= tables
    nearby[:, reach + 1 :] -= total[:, : -reach - 1]
    return nearby


def _folds(curve: Curve, period_s: float, bins: int, reaches_s: tuple[float, ...]) -> Iterator[Fold]:
    """Samples are shared between their two nearest bins, so the dispersion varies smoothly with the period."""
    position = (curve.time_s - curve.time_s[0]) * (bins / period_s)
    cell = position.astype(int)
    share = position - cell
    if cell[-1] > _MOST_CELLS_A_SAMPLE * len(cell) + 4 * bins:
        # Close up the empty cycles of a sparse curve, keeping each bin's phase.
        skipped = np.maximum(np.diff(cell // bins, prepend=0) - 2, 0)
        cell = cell - bins * np.cumsum(skipped)
    size, rest, following = ((cell[-1] + 1) // bins + 1) * bins, 1 - share, cell + 1
    tables = np.empty((2, size))
    np.add(np.bincount(cell, curve.level * rest, size), np.bincount(following, curve.level * share, size), tables[0])
    np.add(np.bincount(cell, rest, size), np.bincount(following, share, size), tables[1])
    for reach_s in reaches_s:
        others = _others(tables.reshape(2, -1, bins), max(round(min(reach_s / period_s, ALL_CYCLES)), 1)).reshape(2, -1)
        total, weight = others.take(cell, 1) * rest + others.take(following, 1) * share
        yield Fold(period_s, bins, reach_s, curve.level, total / (weight + _SHRINKAGE), weight > _LEAST_WEIGHT)


def fold(curve: Curve, period_s: float, bins: int, reach_s: float) -> Fold:
    return next(_folds(curve, period_s, bins, (reach_s,)))


def best_fold(curve: Curve, period_s: float, reaches_s: tuple[float, ...]) -> Fold:
    """The resolution and reach that predict best."""
    finest = int(min(max(2 * period_s / curve.cadence_s, 16), _MOST_BINS))
    choices = [bins for k in range(7) if (bins := round(finest / 2.5**k)) >= _FEWEST_BINS]
    folds = (trial for bins in choices for trial in _folds(curve, period_s, bins, reaches_s))
    return min(folds, key=lambda trial: trial.dispersion)


def scan(curve: Curve, like: Fold, periods_s: Array) -> Array:
    return np.array([fold(curve, period_s, like.bins, like.reach_s).dispersion for period_s in periods_s])


def sharpen(curve: Curve, start: Fold) -> Fold:
    """The nearby period that folds best."""
    best, half_range = start, 0.12 * start.period_s / min(start.reach_s, curve.span_s / 2)
    for _ in range(2):
        periods_s = best.period_s * (1 + half_range * np.linspace(-1, 1, 7))
        best = fold(curve, float(periods_s[scan(curve, best, periods_s).argmin()]), best.bins, best.reach_s)
        half_range /= 4
    return best


def lock(curve: Curve, period_s: float) -> Fold:
    """Widen the reach by steps until it spans the pass, so that no cycle is miscounted on the way."""
    current = sharpen(curve, best_fold(curve, period_s, (2 * period_s, np.inf)))
    while current.reach_s < curve.span_s:
        current = sharpen(curve, fold(curve, current.period_s, current.bins, 3 * current.reach_s))
    return current


def independent_samples(a: Array, b: Array) -> float:
    """Bartlett's count for the correlation of two series, from the central lobes of their autocorrelations."""
    size = 2 ** int(np.ceil(np.log2(2 * len(a))))
    first, second = (np.fft.irfft(np.abs(np.fft.rfft(x - x.mean(), size)) ** 2)[: len(a)] for x in (a, b))
    if min(first[0], second[0]) <= 0:
        return 0.0
    lobe = slice(1, int(np.argmax((first <= 0) | (second <= 0))))
    return float(len(a) / (1 + 2 * (first[lobe] @ second[lobe]) / (first[0] * second[0])))


def memory(values: Array) -> float:
    """The correlation of each sample with the one before. Taking off that much of it whitens red noise."""
    return float(values[1:] @ values[:-1] / (values @ values + 1e-30))


def significance(level: Array, predicted: Array) -> float:
    """Fisher's z of their correlation, in standard errors. Each pair of samples enters twice, hence the half."""
    if len(level) < _FEWEST_CORRELATED or min(np.ptp(level), np.ptp(predicted)) < FLAT_LEVEL:
        return 0.0
    correlation = np.clip(np.corrcoef(level, predicted)[0, 1], 0, 0.9999)
    return float(np.arctanh(correlation) * np.sqrt(max(independent_samples(level, predicted) - 3, 0) / 2))
