"""The rate at which each pass repeats, whether or not it has a period of its own."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from glintpipe.data.arrays import Array, angle_between
from glintpipe.inference.periodogram import fourier_power
from glintpipe.stages.spin_axis.science.any_shape.convex.curves import Curves

_HARMONICS = 6
_STEP_RAD = 0.2  # between trial rates, in phase over a pass
_GUESS_SHARE = 0.02  # how far a neighbour's rate may be from a pass's own; empirical
_MOST_SAMPLES = 1500  # of a pass, to limit the cost


def _bisector_rates_rad_s(curves: Curves) -> Array:
    """Return how fast the bisector moves in each pass, which is the scale of the synodic shift."""
    bisector = curves.data.bisector
    first, last = np.array([(rows.start, rows.stop - 1) for rows in curves.rows]).T
    return angle_between(bisector[first], bisector[last]) / np.maximum(curves.spans_s, 1e-9)


def from_range(curves: Curves, period_s: tuple[float, float]) -> float:
    """Return the rate with the most power summed over the passes, each being allowed its synodic shift."""
    curves = curves.thinned(_MOST_SAMPLES // 3)
    level = curves.variation(period_s[1])
    step = _STEP_RAD / np.median(curves.spans_s)
    rates = np.arange(2 * np.pi / period_s[1], 2 * np.pi / period_s[0] + step, step)
    total = np.zeros(len(rates))
    for rows, shift in zip(curves.rows, _bisector_rates_rad_s(curves), strict=True):
        power = fourier_power(curves.since_s[rows], level[rows], rates / (2 * np.pi), _HARMONICS)
        total += maximum_filter1d(power, 2 * int(shift / step) + 1)
    return float(rates[total.argmax()])


def apparent_rates(curves: Curves, rough_rad_s: Array) -> Array:
    """Return the peak of each pass's periodogram near its rough rate, from a coarse grid and then a fine one."""
    curves = curves.thinned(_MOST_SAMPLES)
    level = curves.variation(2 * np.pi / np.median(rough_rad_s))
    half_ranges = np.minimum(2 * _bisector_rates_rad_s(curves) + _GUESS_SHARE * rough_rad_s, rough_rad_s / 5)
    found = []
    for rows, rate, half_range, span_s in zip(curves.rows, rough_rad_s, half_ranges, curves.spans_s, strict=True):
        for step in np.array([1, 0.1]) * min(_STEP_RAD / max(span_s, 1e-9), half_range):
            count = np.ceil(half_range / step)
            trials = rate + step * np.arange(-count, count + 1)
            rate = trials[fourier_power(curves.since_s[rows], level[rows], trials / (2 * np.pi), _HARMONICS).argmax()]
            half_range = step
        found.append(rate)
    return np.array(found)
