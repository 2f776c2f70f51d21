"""Cut a series into the straight segments that describe it best."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference.resampling import birge_ratio

NIGHT_DAYS = 0.6  # passes closer than this tell nothing of the slope
_BREAK_CHI2 = 20.0  # the penalty for a further segment, besides 2 log n for the choice of its place; empirical


@dataclass(frozen=True)
class PeriodSeries:
    """Periods and their standard errors, in order of time."""

    days: Array
    value: Array
    sigma: Array

    def __len__(self) -> int:
        return len(self.days)

    def take(self, rows: Array | slice) -> Self:
        return type(self)(self.days[rows], self.value[rows], self.sigma[rows])

    @property
    def night(self) -> Array:
        return np.cumsum(np.diff(self.days, prepend=self.days[0]) > NIGHT_DAYS)


@dataclass(frozen=True)
class LinearTrend:
    centre_days: float
    value: float
    value_sigma: float
    slope: float  # a day
    slope_sigma: float

    def at(self, days: float) -> float:
        return self.value + self.slope * (days - self.centre_days)

    def sigma_at(self, days: float) -> float:
        return float(np.hypot(self.value_sigma, self.slope_sigma * (days - self.centre_days)))


def typical_slope(points: PeriodSeries) -> float:
    """Return the median slope between nearby passes (after Theil and Sen), which a jump or an outlier hardly moves."""
    slopes = []
    for lag in {1, 2, max(len(points) // 4, 1)}:
        apart_days = points.days[lag:] - points.days[:-lag]
        change = points.value[lag:] - points.value[:-lag]
        slopes += (change[apart_days > NIGHT_DAYS] / apart_days[apart_days > NIGHT_DAYS]).tolist()
    return float(np.median(slopes)) if slopes else 0.0


def fit_line(points: PeriodSeries, slope: float | None = None) -> LinearTrend:
    """Fit by weighted least squares, and scale the errors up to a reduced chi-square of 1.

    A given slope is taken on trust, with an error as large as itself.
    """
    weight = points.sigma**-2.0
    centre_days, value = np.average([points.days, points.value], axis=1, weights=weight)
    x = points.days - centre_days
    y = points.value - value
    fitted = (weight * x) @ y / (weight @ x**2) if slope is None else slope
    excess = birge_ratio(weight @ (y - fitted * x) ** 2, len(points) - (2 if slope is None else 1))
    slope_sigma = excess / np.sqrt(weight @ x**2) if slope is None else abs(slope)
    return LinearTrend(*map(float, (centre_days, value, excess / np.sqrt(weight.sum()), fitted, slope_sigma)))


def _chi2_from_each_start(points: PeriodSeries, nights: Array, slope: float) -> Array:
    """Return the chi-square of a line from each point to the last. With under three nights, the slope is given."""
    x = points.days[::-1] - points.days[-1]
    y = points.value[::-1] - points.value[-1] - slope * x
    w, wx, wy, wxx, wxy, wyy = np.cumsum(points.sigma[::-1] ** -2.0 * [x**0, x, y, x * x, x * y, y * y], axis=1)
    # Where one point outweighs the rest by far, rounding may leave the times no spread.
    spread = wxx - wx**2 / w
    free = (nights[-1] - nights[::-1] >= 2) & (spread > 0)
    explained = np.divide((wxy - wx * wy / w) ** 2, spread, out=np.zeros(len(x)), where=free)
    return (wyy - wy**2 / w - explained)[::-1]


def partition(points: PeriodSeries, slope: float) -> list[slice]:
    """Return the segments that minimise chi-square plus a penalty for each, by dynamic programming."""
    penalty = _BREAK_CHI2 + 2 * np.log(len(points))
    nights = points.night
    cost = np.zeros(len(points) + 1)
    start = np.zeros(len(points) + 1, int)
    for end in range(1, len(points) + 1):
        totals = cost[:end] + _chi2_from_each_start(points.take(slice(end)), nights[:end], slope) + penalty
        start[end] = totals.argmin()
        cost[end] = totals.min()
    segments = []
    end = len(points)
    while end:
        segments.append(slice(int(start[end]), end))
        end = int(start[end])
    return segments[::-1]
