"""Places where a light curve falls towards darkness, at any pace.

The search only proposes falls for the fit to judge. Its thresholds are empirical, and chosen to be generous.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from glintpipe.inference.ranking import distinct
from glintpipe.stages.shadow_ranging.science.falling_curve import Bins, FallingCurve, binned

# The Sun sets no faster than the lowest orbit turns, which takes 5.5 s; limb darkening hides a little of that.
SHORTEST_FADE_S = 4.0
LONGEST_FADE_S = 2000.0  # a shallow eclipse of a geostationary object is over by then
BELOW_OWN_MINIMA = 0.7  # a fall must go under this share of the object's own recent minima
_HALF_LIGHT = 0.5
_MOST_CANDIDATES = 6
_BINS_PER_FADE = 6
_STEADY_LEVEL = 0.55  # of the earlier level: under this the object is already fading
_MOST_ENDS = 4
_GAP_STEPS = 30  # after so many missing samples the object counts as lost
_FULL_BIN_SAMPLES = 20  # the median of so many can stand for them
_HALF_SHORTEST_ORBIT_S = 2500.0
_RETURNED_LEVEL = 0.4  # of the sunlit level: the light is back
_RETURNED_RISE = 2.5  # over the faintest so far, so that the fade's own start does not count


@dataclass(frozen=True)
class Fall:
    time_s: float  # where the flux is first well down
    scale_s: float  # about the fade's length
    level: float  # the flux before
    depth: float = 0.0  # the faintest level soon after, over the fainter levels before


def _falls_at_scale(bins: Bins, scale_s: float) -> list[Fall]:
    n = _BINS_PER_FADE
    if len(bins.flux) < 2 * n:
        return []
    # The two fade lengths that end half a length before each bin; the first bin stands in where there are none.
    before = sliding_window_view(np.pad(bins.flux, (2 * n + n // 2, 0), "edge"), 2 * n)[: len(bins.flux)]
    low, level = np.sort(before, axis=1).T[[2, n]]
    down = (low > 0) & (bins.flux < _HALF_LIGHT * level) & (bins.flux < BELOW_OWN_MINIMA * low)
    # Neither the noise in the dark nor the foot of a slower fade is a level to fall from.
    down &= level > 3 * np.median(np.abs(np.diff(before, axis=1)), axis=1)
    down &= level > _STEADY_LEVEL * level[np.maximum(np.arange(len(level)) - 2 * n, 0)]
    down[: n + n // 2] = False
    rows = np.flatnonzero(down & ~np.roll(down, 1))
    ahead = np.minimum(rows[:, None] + np.arange(n + 1), len(down) - 1)
    soon = bins.time_s[ahead] - bins.time_s[rows, None] <= scale_s
    # The darker half of what follows must be dark: one faint bin in a spin minimum is not enough.
    after = np.nanmedian(np.where(soon, bins.flux[ahead], np.nan), axis=1) if len(rows) else np.zeros(0)
    depth = np.maximum(after, 0) / low[rows]
    return [
        Fall(float(bins.time_s[rows[k]]), scale_s, float(level[rows[k]]), float(depth[k]))
        for k in np.argsort(depth, kind="stable")[:_MOST_CANDIDATES]
        if depth[k] < _HALF_LIGHT
    ]


def deep_falls(curve: FallingCurve) -> list[Fall]:
    """The deepest falls, each at the shortest scale that shows most of its depth."""
    time_s, flux = curve.time_s, curve.flux
    scale_s = max(SHORTEST_FADE_S, 3 * curve.cadence_s)
    found = []
    while scale_s <= LONGEST_FADE_S:
        bins = binned(time_s, flux, scale_s / _BINS_PER_FADE)
        found += _falls_at_scale(bins, scale_s)
        if np.median(bins.counts) > _FULL_BIN_SAMPLES:
            time_s, flux, _ = bins  # medians of medians keep the cost linear
        scale_s *= 2
    found.sort(key=lambda fall: (max(fall.depth, 0.15), fall.scale_s))
    return distinct(found, lambda a, b: abs(a.time_s - b.time_s) <= max(a.scale_s, b.scale_s), _MOST_CANDIDATES)


def falls_at_ends(curve: FallingCurve) -> list[Fall]:
    """Where a track grows faint and stops, as when the object is lost. This needs few samples."""
    step_s = curve.cadence_s
    gaps_s = np.append(np.diff(curve.time_s), np.inf)
    longest = np.argsort(-gaps_s, kind="stable")[:_MOST_ENDS]
    found = []
    for end_s in curve.time_s[longest[gaps_s[longest] > _GAP_STEPS * step_s]]:
        scale_s = max(SHORTEST_FADE_S, 2 * step_s)
        while scale_s <= min(LONGEST_FADE_S, end_s - curve.time_s[0]):
            bins = curve.between(end_s - 2 * scale_s, end_s + step_s).binned(scale_s / _BINS_PER_FADE)
            level = float(np.percentile(bins.flux, 80))
            if bins.flux[-1] < _HALF_LIGHT * level and level > 0:
                half_s = float(bins.time_s[bins.flux >= _HALF_LIGHT * level][-1])
                found.append(Fall(half_s, scale_s, level, max(float(bins.flux[-1]), 0) / level))
            scale_s *= 2
    return sorted(found, key=lambda fall: (round(fall.depth, 1), fall.scale_s))[:_MOST_CANDIDATES]


def return_of_light_s(curve: FallingCurve, fall: Fall) -> float:
    """When the light is back after a fall. It is infinite if the light stays out for half an orbit."""
    after = curve.between(fall.time_s, fall.time_s + max(_HALF_SHORTEST_ORBIT_S, 4 * fall.scale_s))
    bins = after.binned(fall.scale_s / _BINS_PER_FADE)
    level = median_filter(bins.flux / fall.level, 3, mode="nearest")
    back = (level > _RETURNED_LEVEL) & (level > _RETURNED_RISE * np.minimum.accumulate(level))
    return float(np.min(bins.time_s[back], initial=np.inf))
