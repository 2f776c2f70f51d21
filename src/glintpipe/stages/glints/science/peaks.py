"""Find the isolated peaks of a curve. A diffuse hump is not isolated: others like it lie within a few widths."""

from dataclasses import dataclass

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.significance import DETECTION_SIGMAS
from glintpipe.inference.periodogram import prominences
from glintpipe.series.merging import GAP_STEPS, Series

_LEAST_RISE = 0.35  # in level, so about 0.4 mag; empirical
ISOLATED_RISE = 0.5  # above the variation nearby; empirical
_DEPTHS = (0.15, 0.21, 0.28, 0.36, 0.44, 0.5)  # trial depths of the half-height line, as shares of the peak's flux
_LEAST_DEPTH_SHARE = 0.45  # of the rise: a shallower cut has not yet reached the half height
# Distances from the peak, in full widths at half height. A Gaussian is down to 2 % at the first. The rest are
# empirical.
_FOOT, _NEAR, _WIDE, _FAR = 1.2, 3.5, 6.0, 12.0
_BOXY = 1.62  # width at a tenth of the height over that at half: 1.82 for a Gaussian, at most 1.59 for a diffuse facet
_FEWEST_BOXY_SAMPLES = 5  # with fewer above half height, a Gaussian looks boxy too
_FEWEST_FLANK = 5  # samples
_MOST_SORTED = 1000  # samples, to limit the cost
# Judged from farther out, a peak must stand clearer, since the floor may have changed on the way. Both are empirical.
_FAR_SPREADS = 3.0
_FAR_RISE = 2 * ISOLATED_RISE


@dataclass(frozen=True)
class RawPeak:
    """A maximum as it is read off the samples, before any fit."""

    index: int
    centre_s: float
    full_width_s: float  # at half height, the exposure included
    floor: float  # flux
    rise: float  # in level, above the floor
    significance: float
    foot_s: float = 0.0  # from the first to the last sample that it lifts above the floor
    boxy: bool = False  # shaped like a diffuse facet's hump
    isolated: bool = False  # if not, it is a glint only if the pass has isolated ones as narrow


def _run_edges(series: Series) -> Array:
    """Return the first index of each run of samples without a gap, and the end of the last."""
    gaps = np.flatnonzero(np.diff(series.time_s) > GAP_STEPS * series.cadence_s[1:]) + 1
    return np.concatenate([[0], gaps, [len(series)]])


def prominent(series: Series) -> Array:
    """Return the indices of the maxima whose prominence is significant. A gap counts as a deep saddle."""
    edges = _run_edges(series)
    tops, prominence = prominences(np.insert(series.level, edges, -np.inf))
    rows = np.insert(np.arange(len(series)), edges, -1)[tops]
    return rows[prominence > np.maximum(_LEAST_RISE, DETECTION_SIGMAS * series.noise[rows])]


def _walk_down(series: Series, index: int, flux: float, step: int, stop: int) -> tuple[float, int, bool]:
    """Walk from a peak until it falls below `flux`. Return the time taken, the samples passed, and whether it fell.

    The time is infinite if the walk meets a higher peak first. Giving up there keeps the cost nearly linear.
    """
    size = 16
    while True:
        count = min(size, abs(stop - index))
        ahead = series.flux[index + step * np.arange(1, count + 1)]
        below = np.flatnonzero(ahead < flux)
        if len(below):
            outside = index + step * (int(below[0]) + 1)
            inside = outside - step
            share = (series.level[inside] - np.arcsinh(flux)) / (series.level[inside] - series.level[outside])
            crossing_s = series.time_s[inside] + share * (series.time_s[outside] - series.time_s[inside])
            return abs(crossing_s - series.time_s[index]), int(below[0]), True
        if count < size:
            return abs(series.time_s[stop] - series.time_s[index]), count, False
        if ahead.max() > series.flux[index]:
            return np.inf, count, False
        size *= 8


def _width_at(series: Series, index: int, flux: float, ends: tuple[int, int]) -> tuple[float, float, int, int]:
    """Return the centre, full width and samples above `flux`, and the sides seen. An unseen side is mirrored."""
    before_s, before, left_seen = _walk_down(series, index, flux, -1, ends[0])
    after_s, after, right_seen = _walk_down(series, index, flux, 1, ends[1])
    if np.isinf(before_s + after_s):
        return series.time_s[index], np.inf, before + after + 1, 0
    before_s = before_s if left_seen else max(before_s, after_s)
    after_s = after_s if right_seen else max(before_s, after_s)
    centre_s = series.time_s[index] + (after_s - before_s) / 2
    return centre_s, before_s + after_s, before + after + 1, left_seen + right_seen


def _flanks(series: Series, centre_s: float, width_s: float, reach: float, fewest: int = _FEWEST_FLANK) -> list[Array]:
    """Return the levels on each side from the foot out to `reach` widths, and at least `fewest` of them."""
    far_left, left, right, far_right = np.searchsorted(
        series.time_s, centre_s + width_s * np.array([-reach, -_FOOT, _FOOT, reach])
    )
    sides = (
        series.level[max(min(far_left, left - fewest), 0) : left],
        series.level[right : max(far_right, right + fewest)],
    )
    return [side for side in sides if len(side) >= 2]


def _quantiles(values: Array, *shares: float) -> Array:
    # np.quantile's overhead would dominate the search.
    ordered = np.sort(values[:: len(values) // _MOST_SORTED + 1])
    return np.interp(np.multiply(shares, len(ordered) - 1), np.arange(len(ordered)), ordered)


def is_isolated(series: Series, top: float, centre_s: float, width_s: float, boxy: bool) -> bool:
    """Whether the peak dwarfs the variation beside it or, should that hold another glint, the variation farther out."""
    wide, far = (_flanks(series, centre_s, width_s, reach) for reach in (_WIDE, _FAR))
    seen_widths = sum(map(len, far)) * np.interp(centre_s, series.time_s, series.cadence_s) / width_s
    middle, upper, highest = _quantiles(np.concatenate(far), 0.5, 0.85, 0.95)
    upper = highest if boxy or len(wide) < 2 else upper
    if seen_widths > _WIDE and top - middle > _FAR_SPREADS * (upper - middle) and top - upper > _FAR_RISE:
        return True
    if boxy or len(wide) < 2 or seen_widths < _WIDE:
        return False
    low, mid, high = np.array([_quantiles(side, 0.1, 0.5, 0.9) for side in wide]).T
    return top - mid.mean() > 2 * (high - low).mean() and top - high.max() > ISOLATED_RISE


def _foot_s(series: Series, index: int, centre_s: float, width_s: float, ends: tuple[int, int]) -> float:
    """Return how long the peak stays above its floor. The shorter side limits the other, so a slope adds nothing."""
    floor_level = _quantiles(np.concatenate(_flanks(series, centre_s, width_s, _NEAR, 3 * _FEWEST_FLANK)), 0.5)[0]
    lifted = max(_LEAST_RISE, 3 * series.noise[index], 0.15 * (series.level[index] - floor_level))
    line = min(float(np.sinh(floor_level + lifted)), series.flux[index])
    before, after = (_walk_down(series, index, line, step, end)[1] for step, end in zip((-1, 1), ends, strict=True))
    before, after = min(before, after + 1), min(after, before + 1)
    return float(series.time_s[index + after] - series.time_s[index - before])


def _peak_at(series: Series, index: int, ends: tuple[int, int]) -> RawPeak | None:
    """Return the narrowest peak at this maximum that rises above both flanks. `ends` bound its run of samples."""
    top = series.level[index]
    top_flux = series.flux[index]
    if top_flux <= 0:
        return None
    found = None
    for depth in _DEPTHS:
        centre_s, width_s, _, sides_seen = _width_at(series, index, (1 - depth) * top_flux, ends)
        width_s = max(width_s, series.cadence_s[index])
        if not sides_seen or not (near := _flanks(series, centre_s, width_s, _NEAR)):
            break
        sides = [_quantiles(side, 0.5)[0] for side in near]
        floor_level = sum(sides) / len(sides)
        floor = float(np.sinh(floor_level))
        if depth < _DEPTHS[-1] and depth * top_flux < _LEAST_DEPTH_SHARE * (top_flux - floor):
            continue
        rise = top - floor_level
        if (z_score := rise / series.noise[index]) < DETECTION_SIGMAS:
            continue
        _, half_s, core, _ = _width_at(series, index, (top_flux + floor) / 2, ends)
        _, tenth_s, _, _ = _width_at(series, index, floor + 0.1 * (top_flux - floor), ends)
        boxy = core >= _FEWEST_BOXY_SAMPLES and tenth_s < _BOXY * half_s and not series.saturated[index]
        isolated = is_isolated(series, top, centre_s, width_s, boxy)
        if isolated or (not found and not boxy and sides_seen == 2 and top - max(sides) > 2 * _LEAST_RISE):
            foot_s = _foot_s(series, index, centre_s, width_s, ends)
            found = RawPeak(index, centre_s, width_s, floor, rise, z_score, foot_s, boxy, isolated)
        if isolated:
            break
    return found


def peaks_at(series: Series, indices: Array) -> list[RawPeak]:
    edges = _run_edges(series)
    following = np.searchsorted(edges, indices, "right")
    peaks = (_peak_at(series, int(i), (edges[k - 1], edges[k] - 1)) for i, k in zip(indices, following, strict=True))
    return [peak for peak in peaks if peak]
