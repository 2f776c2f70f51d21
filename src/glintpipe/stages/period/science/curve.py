"""The light curve that the period search folds, with stars clipped, and ways to bin and detrend it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array, bin_means
from glintpipe.series.merging import Series, spikes
from glintpipe.series.trains import FALSE_ALARM, train_false_alarm

MOST_SAMPLES = 12_000  # in one fold or fit, to limit the cost
BINS_A_CYCLE = 128
FLAT_LEVEL = 1e-9  # a curve that varies less is constant but for rounding
_LEAST_CLIP = 0.3  # in level; empirical
_TREND_CYCLES = 2
_TREND_SAMPLES = 20
_NARROWEST_BIN_STEPS = 1.5  # narrower bins would hold one sample each


@dataclass(frozen=True)
class LightCurve:
    time_s: Array
    level: Array

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def span_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])

    @cached_property
    def cadence_s(self) -> float:
        return float(np.median(np.diff(self.time_s)))

    def take(self, rows: Array | slice) -> Self:
        return type(self)(self.time_s[rows], self.level[rows])

    def binned(self, width_s: float) -> Self:
        if width_s < _NARROWEST_BIN_STEPS * self.cadence_s:
            return self
        starts = np.flatnonzero(np.diff((self.time_s - self.time_s[0]) // width_s, prepend=-1))
        return type(self)(bin_means(self.time_s, starts), bin_means(self.level, starts))

    def middle(self, count: int = MOST_SAMPLES) -> Self:
        first = max(len(self) - count, 0) // 2
        return self.take(slice(first, first + count))

    def excerpt(self, period_s: float) -> Self:
        """Return enough of the curve to judge a period by, so that the cost does not grow with the pass."""
        if len(self) <= MOST_SAMPLES:
            return self
        width_s = period_s / BINS_A_CYCLE
        return self.middle(int(MOST_SAMPLES * max(width_s / self.cadence_s, 1))).binned(width_s)

    def trend(self, values: Array, period_s: float) -> Array:
        """Return a running mean over whole cycles, which leaves whatever repeats at this period untouched."""
        cycles = max(_TREND_CYCLES, np.ceil(_TREND_SAMPLES * self.cadence_s / period_s))
        width_s = min(cycles * period_s, self.span_s)
        start_s = np.clip(self.time_s - width_s / 2, self.time_s[0], self.time_s[-1] - width_s)
        first = np.minimum(np.searchsorted(self.time_s, start_s), np.arange(len(self)))
        last = np.maximum(np.searchsorted(self.time_s, start_s + width_s), np.arange(len(self)) + 1)
        total = np.append(0, np.cumsum(values))
        return (total[last] - total[first]) / (last - first)

    def detrended(self, period_s: float) -> Self:
        return type(self)(self.time_s, self.level - self.trend(self.level, period_s))


def curve_of(series: Series) -> LightCurve:
    """Clip the spikes that do not recur, since they are likely to be stars, and subtract a straight line."""
    level = series.level.copy()
    padded = np.pad(series.level, 2, "reflect")
    ceiling = np.maximum(6 * series.noise, _LEAST_CLIP)
    highest = (level > padded[1:-3]) & (level >= padded[3:-1])
    flashes = np.flatnonzero(highest & (level > np.maximum(padded[:-4], padded[4:]) + ceiling))
    flashes_s = series.time_s[flashes]
    for k in np.flatnonzero(spikes(series)[flashes]).tolist():
        row = flashes[k]
        if train_false_alarm(k, flashes_s, series.time_s, series.cadence_s[row]) >= FALSE_ALARM:
            level[row] = min(level[row], (padded[row + 1] + padded[row + 3]) / 2 + ceiling[row])
    x = series.time_s - series.time_s.mean()
    return LightCurve(series.time_s, level - level.mean() - x * (x @ level) / (x @ x))
