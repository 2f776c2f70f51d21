"""Cut a series into the straight stretches that describe it best."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array

NIGHT_DAYS = 0.6  # passes closer than this tell nothing of the slope
_BREAK_CHI2 = 20.0


@dataclass(frozen=True)
class Points:
    """In order of time."""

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
class Line:
    centre_days: float
    value: float
    value_sigma: float
    slope: float  # a day
    slope_sigma: float

    def at(self, days: float) -> float:
        return self.value + self.slope * (days - self.centre_days)

    def sigma_at(self, days: float) -> float:
        return float(np.hypot(self.value_sigma, self.slope_sigma * (days - self.centre_days)))


def typical_slope(points: Points) -> float:
    """The median slope between passes up to a quarter of the series apart, which a jump or a stray hardly moves."""
    slopes = []
    for lag in {1, 2, max(len(points) // 4, 1)}:
        apart_days, change = points.days[lag:] - points.days[:-lag], points.value[lag:] - points.value[:-lag]
        slopes += (change[apart_days > NIGHT_DAYS] / apart_days[apart_days > NIGHT_DAYS]).tolist()
    return float(np.median(slopes)) if slopes else 0.0


def fit_line(points: Points, slope: float | None = None) -> Line:
    """Weighted least squares, its errors raised where the points scatter more than theirs say.

    A given slope is taken on trust, with an error as large as itself.
    """
    weight = points.sigma**-2.0
    centre_days, value = np.average(points.days, weights=weight), np.average(points.value, weights=weight)
    x, y = points.days - centre_days, points.value - value
    fitted = (weight * x) @ y / (weight @ x**2) if slope is None else slope
    freedom = len(points) - (2 if slope is None else 1)
    excess = np.sqrt(max(weight @ (y - fitted * x) ** 2 / freedom, 1.0)) if freedom > 0 else 1.0
    slope_sigma = excess / np.sqrt(weight @ x**2) if slope is None else abs(slope)
    return Line(*map(float, (centre_days, value, excess / np.sqrt(weight.sum()), fitted, slope_sigma)))


def _misfits(points: Points, nights: Array, slope: float) -> Array:
    """Chi-squared of a line through the last point and each earlier start. Under three nights, the slope is given."""
    x = points.days[::-1] - points.days[-1]
    y = points.value[::-1] - points.value[-1] - slope * x
    w, wx, wy, wxx, wxy, wyy = np.cumsum(points.sigma[::-1] ** -2.0 * [x**0, x, y, x * x, x * y, y * y], axis=1)
    # Where one point outweighs the rest by far, rounding may leave the times no spread.
    spread = wxx - wx**2 / w
    free = (nights[-1] - nights[::-1] >= 2) & (spread > 0)
    explained = np.divide((wxy - wx * wy / w) ** 2, spread, out=np.zeros(len(x)), where=free)
    return (wyy - wy**2 / w - explained)[::-1]


def partition(points: Points, slope: float) -> list[slice]:
    """The stretches that minimise chi-squared plus a price for each, by dynamic programming."""
    price, nights = _BREAK_CHI2 + 2 * np.log(len(points)), points.night
    cost, start = np.zeros(len(points) + 1), np.zeros(len(points) + 1, int)
    for end in range(1, len(points) + 1):
        totals = cost[:end] + _misfits(points.take(slice(end)), nights[:end], slope) + price
        start[end], cost[end] = totals.argmin(), totals.min()
    stretches, end = [], len(points)
    while end:
        stretches.append(slice(int(start[end]), end))
        end = int(start[end])
    return stretches[::-1]
