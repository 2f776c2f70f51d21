"""Places where a light curve falls and stays down, at any pace. They are only proposals for the fit to judge."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from glintpipe.data.significance import DETECTION_SIGMAS
from glintpipe.inference.ranking import distinct
from glintpipe.stages.shadow_ranging.science.falling_curve import FallingCurve

# The Sun sets no faster than the lowest orbit turns, which takes 5.5 s; limb darkening hides a little of that.
SHORTEST_FADE_S = 4.0
LONGEST_FADE_S = 2000.0  # a shallow eclipse of a geostationary object is over by then
# A fade's length times its eclipse's: twice the narrowest penumbra over the greatest acceleration across the edge.
_LEAST_FADE_TIMES_ECLIPSE_S2 = 1500.0
BELOW_OWN_MINIMA = 0.7  # empirical: a fall must go under this share of the object's own recent minima
_EARLIER_FADES = 8  # empirical: those minima are sought this far back
_BINS_PER_FADE = 6  # so that a median over three bins still follows the fade
_MOST_FALLS = 6  # to limit the cost


class Fall(NamedTuple):
    time_s: float  # where the flux goes under half for good
    scale_s: float  # the quickest pace that shows it: about a third of the fade's length
    drop: float  # in flux


def shortest_eclipse_s(fade_s: float) -> float:
    return max(fade_s, _LEAST_FADE_TIMES_ECLIPSE_S2 / fade_s)


def _falls_at_scale(curve: FallingCurve, scale_s: float) -> list[Fall]:
    bins = curve.binned(scale_s / _BINS_PER_FADE)
    flux = median_filter(bins.flux, 3, mode="nearest")
    before = sliding_window_view(np.pad(flux, (2 * _BINS_PER_FADE, 0), "edge"), 2 * _BINS_PER_FADE)[:-1]
    level = np.quantile(before, 0.8, axis=1)
    down = (flux < level / 2) & (level > DETECTION_SIGMAS * bins.noise)
    falls = []
    for row in np.flatnonzero(down & ~np.roll(down, 1)):
        after = flux[row : np.searchsorted(bins.time_s, bins.time_s[row] + shortest_eclipse_s(scale_s))]
        earlier = flux[max(row - _EARLIER_FADES * _BINS_PER_FADE, 0) : max(row - _BINS_PER_FADE, 0)]
        if after.max() < level[row] / 2 and after.min() < BELOW_OWN_MINIMA * earlier.min(initial=level[row]):
            falls.append(Fall(float(bins.time_s[row]), float(scale_s), float(level[row] - after.min())))
    return falls


def find_falls(curve: FallingCurve) -> list[Fall]:
    """The deepest come first, and among like ones the quickest, as its time is the most exact."""
    shortest_s = max(SHORTEST_FADE_S, 2 * curve.cadence_s)
    scales_s = 2.0 ** np.arange(np.log2(shortest_s), np.log2(min(LONGEST_FADE_S, np.ptp(curve.time_s) or 1)))
    falls = [fall for scale_s in scales_s for fall in _falls_at_scale(curve, float(scale_s))]
    falls.sort(key=lambda fall: -np.floor(np.log2(fall.drop)))
    return distinct(falls, lambda a, b: abs(a.time_s - b.time_s) < a.scale_s / _BINS_PER_FADE, _MOST_FALLS)
