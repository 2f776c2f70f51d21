"""Peaks that stand clear of their surroundings. A diffuse hump does not: its like lie within a few widths."""

from dataclasses import dataclass

import numpy as np

from glintpipe.analyses.series.merging import Series
from glintpipe.data.arrays import Array

GAP_STEPS = 3.5
LEAST_RISE = 0.35  # in level, so about 0.4 mag
_LEAST_SIGMAS = 5.0
_LEAST_RISE_IF_CUT = 1.0
_DEPTHS = (0.15, 0.21, 0.28, 0.36, 0.44, 0.5)  # trial depths of the half-height line, as shares of the peak's flux
_FOOT, _NEAR, _FAR = 1.2, 4.0, 10.0  # distances from the peak, in full widths at half height
_CLEARANCE = 4.0
_BOXY = 1.62  # width at a tenth of the height over that at half: 1.82 for a Gaussian, at most 1.59 for a diffuse facet
_FEWEST_FLANK = 5


@dataclass(frozen=True)
class Peak:
    index: int
    centre_s: float
    full_width_s: float  # at half height, the exposure included
    floor: float  # flux
    significance: float
    lit: int  # samples above a tenth of the height


def _lowest_since_higher(tops: list[float], dips: list[float]) -> list[float]:
    """For each top, the lowest dip since the last higher top. `dips[i]` lies just before `tops[i]`."""
    stack: list[tuple[float, float]] = []
    lowest = []
    for top, dip in zip(tops, dips, strict=True):
        while stack and stack[-1][0] <= top:
            dip = min(dip, stack.pop()[1])
        stack.append((top, dip))
        lowest.append(dip)
    return lowest


def stretches(series: Series) -> Array:
    """The first index of each run of samples without a gap, and the end of the last."""
    gaps = np.flatnonzero(np.diff(series.time_s) > GAP_STEPS * series.cadence_s[1:]) + 1
    return np.concatenate([[0], gaps, [len(series)]])


def prominent(series: Series) -> Array:
    """Indices of the maxima that rise significantly above their saddles. A gap counts as a deep saddle.

    scipy.signal.find_peaks does the same, but importing it costs more than the whole search.
    """
    edges = stretches(series)
    level = np.insert(series.level, edges, -np.inf)
    index = np.insert(np.arange(len(series)), edges, -1)
    tops = np.flatnonzero((level[1:-1] > level[:-2]) & (level[1:-1] >= level[2:])) + 1
    dips = np.minimum.reduceat(level, np.append(0, tops)).tolist()
    heights = level[tops].tolist()
    left = _lowest_since_higher(heights, dips[:-1])
    right = _lowest_since_higher(heights[::-1], dips[:0:-1])[::-1]
    rise = level[tops] - np.maximum(left, right)
    return index[tops][rise > np.maximum(0.7 * LEAST_RISE, 4 * series.noise[index[tops]])]


def _reach(series: Series, index: int, flux: float, step: int, stop: int) -> tuple[float, int, bool]:
    """Walk from a peak until the flux falls below a line: the time taken, the samples passed, and whether it did."""
    size = 16
    while True:
        count = min(size, abs(stop - index))
        below = np.flatnonzero(series.flux[index + step * np.arange(1, count + 1)] < flux)
        if len(below):
            outside = index + step * (int(below[0]) + 1)
            inside = outside - step
            share = (series.level[inside] - np.arcsinh(flux)) / (series.level[inside] - series.level[outside])
            crossing_s = series.time_s[inside] + share * (series.time_s[outside] - series.time_s[inside])
            return abs(crossing_s - series.time_s[index]), int(below[0]), True
        if count < size:
            return abs(series.time_s[stop] - series.time_s[index]), count, False
        size *= 8


def _span(series: Series, index: int, flux: float, ends: tuple[int, int]) -> tuple[float, float, int, int]:
    """Centre, full width and samples above a line, and on how many sides it is crossed. An unseen side is mirrored."""
    before_s, before, left_seen = _reach(series, index, flux, -1, ends[0])
    after_s, after, right_seen = _reach(series, index, flux, 1, ends[1])
    before_s = before_s if left_seen else max(before_s, after_s)
    after_s = after_s if right_seen else max(before_s, after_s)
    centre_s = series.time_s[index] + (after_s - before_s) / 2
    return centre_s, before_s + after_s, before + after + 1, left_seen + right_seen


def _flanks(series: Series, centre_s: float, width_s: float, reach: float) -> list[Array]:
    """The levels on each side beyond the foot, from a handful of samples at least."""
    far_left, left, right, far_right = np.searchsorted(
        series.time_s, centre_s + width_s * np.array([-reach, -_FOOT, _FOOT, reach])
    )
    sides = (
        series.level[max(min(far_left, left - _FEWEST_FLANK), 0) : left],
        series.level[right : max(far_right, right + _FEWEST_FLANK)],
    )
    return [side for side in sides if len(side) >= 2]


def _quantiles(values: Array, *shares: float) -> Array:
    # np.quantile's overhead would dominate the search.
    return np.interp(np.multiply(shares, len(values) - 1), np.arange(len(values)), np.sort(values))


def _stands_clear(top: float, near: list[Array], far: Array, boxy: bool) -> bool:
    """Whether the peak dwarfs the variation beside it or, should that hold another glint, the variation farther out."""
    middle, upper, highest = _quantiles(far, 0.5, 0.8, 0.93)
    if boxy or len(near) < 2:
        return top - middle > _CLEARANCE * (highest - middle)
    if top - middle > _CLEARANCE * (upper - middle) and top - upper > 2 * LEAST_RISE:
        return True
    low, mid, high = np.array([_quantiles(side, 0.2, 0.5, 0.8) for side in near]).T
    return top - mid.mean() > _CLEARANCE * (high - low).mean() / 1.5 and top - high.max() > LEAST_RISE


def isolate(series: Series, index: int, ends: tuple[int, int]) -> Peak | None:
    """The narrowest peak at this maximum that stands clear, if any. `ends` are those of its stretch."""
    top, top_flux = series.level[index], series.flux[index]
    if top_flux <= 0:
        return None
    for depth in _DEPTHS:
        centre_s, width_s, _, sides_seen = _span(series, index, (1 - depth) * top_flux, ends)
        width_s = max(width_s, series.cadence_s[index])
        near = _flanks(series, centre_s, width_s, _NEAR)
        if not sides_seen or not near:
            return None
        floor_level = sum(_quantiles(side, 0.5)[0] for side in near) / len(near)
        floor = float(np.sinh(floor_level))
        if depth < _DEPTHS[-1] and depth * top_flux < 0.45 * (top_flux - floor):
            continue
        rise, noise = top - floor_level, series.noise[index]
        if rise < max(LEAST_RISE if sides_seen == 2 else _LEAST_RISE_IF_CUT, _LEAST_SIGMAS * noise):
            continue
        _, half_s, core, _ = _span(series, index, (top_flux + floor) / 2, ends)
        _, tenth_s, lit, _ = _span(series, index, floor + max(0.1 * (top_flux - floor), 0), ends)
        boxy = core >= 5 and tenth_s < _BOXY * half_s and not series.saturated[index]
        if _stands_clear(top, near, np.concatenate(_flanks(series, centre_s, width_s, _FAR)), boxy):
            return Peak(index, centre_s, width_s, floor, rise / noise, lit)
    return None


def isolate_all(series: Series, indices: Array) -> list[Peak | None]:
    edges = stretches(series)
    following = np.searchsorted(edges, indices, "right")
    return [isolate(series, int(i), (edges[k - 1], edges[k] - 1)) for i, k in zip(indices, following, strict=True)]
