"""Places where a light curve falls towards darkness, at any pace. Time is reversed to look for exits."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from glintpipe.data.arrays import Array

# The Sun sets no faster than the lowest orbit turns, which takes 5.5 s; limb darkening hides a little of that.
SHORTEST_FADE_S = 4.0
LONGEST_FADE_S = 2000.0
DEEP_ENOUGH = 0.5  # of the level before
MOST_CANDIDATES = 6
_BINS_PER_FADE = 6
_BELOW_OWN_MINIMA = 0.7  # a fall must go under the object's own recent minima
_STEADY_LEVEL_SHARE = 0.55  # of the earlier level: under this the object is already fading
_MOST_ENDS, _GAP_STEPS = 4, 30
_FULL_BIN_SAMPLES = 20  # the median of so many can stand for them


@dataclass(frozen=True)
class Bins:
    time_s: Array
    flux: Array
    count: Array

    def take(self, rows: Array) -> "Bins":
        return Bins(self.time_s[rows], self.flux[rows], self.count[rows])


@dataclass(frozen=True)
class Candidate:
    time_s: float  # where the flux is first well down
    scale_s: float  # about the fade's length
    level: float  # the flux before
    depth: float  # the faintest level soon after, over the fainter levels before


def binned(time_s: Array, flux: Array, width_s: float) -> Bins:
    """Medians, so that glints and stars do not count. Times are sorted; empty bins are left out."""
    if not len(time_s):
        return Bins(time_s, flux, np.zeros(0, int))
    index = ((time_s - time_s[0]) // width_s).astype(np.int64)
    starts = np.flatnonzero(np.diff(index, prepend=-1))
    count = np.diff(starts, append=len(index))
    ordered = flux[np.lexsort((flux, index))]
    middle = (ordered[starts + (count - 1) // 2] + ordered[starts + count // 2]) / 2
    return Bins(np.add.reduceat(time_s, starts) / count, middle, count)


def between(time_s: Array, start_s: float, stop_s: float) -> slice:
    return slice(*np.searchsorted(time_s, [start_s, stop_s]))


def cadence_s(time_s: Array) -> float:
    steps = np.diff(time_s)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf


def _at_scale(bins: Bins, scale_s: float) -> list[Candidate]:
    n = _BINS_PER_FADE
    if len(bins.flux) < 2 * n:
        return []
    # The two fade lengths that end half a length before each bin; the first bin stands in where there are none.
    before = sliding_window_view(np.pad(bins.flux, (2 * n + n // 2, 0), "edge"), 2 * n)[: len(bins.flux)]
    ranked = np.sort(before, axis=1)
    level, low = ranked[:, n], ranked[:, 2]
    down = (low > 0) & (bins.flux < DEEP_ENOUGH * level) & (bins.flux < _BELOW_OWN_MINIMA * low)
    # Neither the noise in the dark nor the foot of a slower fade is a level to fall from.
    down &= level > 3 * np.median(np.abs(np.diff(before, axis=1)), axis=1)
    down &= level > _STEADY_LEVEL_SHARE * level[np.maximum(np.arange(len(level)) - 2 * n, 0)]
    down[: n + n // 2] = False
    rows = np.flatnonzero(down & ~np.roll(down, 1))
    ahead = np.minimum(rows[:, None] + np.arange(n + 1), len(down) - 1)
    soon = bins.time_s[ahead] - bins.time_s[rows, None] <= scale_s
    # The darker half of what follows must be dark: one faint bin in a spin minimum is not enough.
    after = np.nanmedian(np.where(soon, bins.flux[ahead], np.nan), axis=1) if len(rows) else np.zeros(0)
    depth = np.maximum(after, 0) / low[rows]
    best = np.argsort(depth, kind="stable")[:MOST_CANDIDATES]
    return [
        Candidate(float(bins.time_s[rows[k]]), scale_s, float(level[rows[k]]), float(depth[k]))
        for k in best
        if depth[k] < DEEP_ENOUGH
    ]


def find_candidates(time_s: Array, flux: Array) -> list[Candidate]:
    """The deepest falls, each at the shortest scale that shows most of its depth."""
    scale_s, found = max(SHORTEST_FADE_S, 3 * cadence_s(time_s)), []
    while scale_s <= LONGEST_FADE_S and len(time_s):
        bins = binned(time_s, flux, scale_s / _BINS_PER_FADE)
        found += _at_scale(bins, scale_s)
        # Medians of medians keep the cost linear.
        time_s, flux = (bins.time_s, bins.flux) if np.median(bins.count) > _FULL_BIN_SAMPLES else (time_s, flux)
        scale_s *= 2
    kept: list[Candidate] = []
    for candidate in sorted(found, key=lambda one: (max(one.depth, 0.15), one.scale_s)):
        if all(abs(candidate.time_s - other.time_s) > max(candidate.scale_s, other.scale_s) for other in kept):
            kept.append(candidate)
    return kept[:MOST_CANDIDATES]


def falls_at_ends(time_s: Array, flux: Array) -> list[Candidate]:
    """Where a track grows faint and stops, as when the object is lost. It needs few samples, and proves nothing."""
    step_s, found = cadence_s(time_s), list[Candidate]()
    gaps = np.append(np.diff(time_s), np.inf)
    longest = np.argsort(-gaps, kind="stable")[:_MOST_ENDS]
    for end in longest[gaps[longest] > _GAP_STEPS * step_s]:
        scale_s = max(SHORTEST_FADE_S, 2 * step_s)
        while scale_s <= min(LONGEST_FADE_S, time_s[end] - time_s[0]):
            rows = slice(np.searchsorted(time_s, time_s[end] - 2 * scale_s), end + 1)
            bins = binned(time_s[rows], flux[rows], scale_s / _BINS_PER_FADE)
            level = float(np.percentile(bins.flux, 80))
            if bins.flux[-1] < DEEP_ENOUGH * level and level > 0:
                half_s = float(bins.time_s[bins.flux >= DEEP_ENOUGH * level][-1])
                found.append(Candidate(half_s, scale_s, level, max(float(bins.flux[-1]), 0) / level))
            scale_s *= 2
    return sorted(found, key=lambda one: (round(one.depth, 1), one.scale_s))[:MOST_CANDIDATES]
