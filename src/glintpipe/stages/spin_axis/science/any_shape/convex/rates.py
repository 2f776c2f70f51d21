"""The rate at which each pass repeats, whether or not it has a period of its own."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from glintpipe.data.arrays import Array, angle_between
from glintpipe.stages.spin_axis.science.any_shape.convex.curves import Curves

_HARMONICS = np.arange(1, 7)
_STEP_RAD = 0.2  # between trial rates, in phase over a pass
_GUESS_SHARE = 0.02  # how far a neighbour's rate may be from a pass's own
_MOST_SAMPLES = 1500
_AT_ONCE = 400


def _power(since_s: Array, level: Array, rates_rad_s: Array) -> Array:
    """The share of the variation that repeats at each rate."""
    powers = []
    for rates in np.array_split(rates_rad_s, -(-len(rates_rad_s) // _AT_ONCE)):
        angles = np.float32(rates[:, None] * since_s)
        first = np.cos(angles) + 1j * np.sin(angles)
        wave, power = np.ones_like(first), np.zeros(len(rates))
        for _ in _HARMONICS:
            wave *= first
            power += np.abs(wave @ level.astype(np.complex64)) ** 2
        powers.append(power)
    return 2 * np.concatenate(powers) / max(len(level) * level @ level, 1e-30)


def _sweeps_rad_s(curves: Curves) -> Array:
    """How fast the bisector moves in each pass: the scale of the synodic shift."""
    bisector = curves.data.bisector
    ends = np.array([(rows.start, rows.stop - 1) for rows in curves.rows])
    return angle_between(bisector[ends[:, 0]], bisector[ends[:, 1]]) / np.maximum(curves.spans_s, 1e-9)


def from_range(curves: Curves, period_s: tuple[float, float]) -> float:
    """The rough rate that suits all passes best, each being allowed its synodic shift."""
    curves, step = curves.thinned(_MOST_SAMPLES // 3), _STEP_RAD / np.median(curves.spans_s)
    rates, level = (
        np.arange(2 * np.pi / period_s[1], 2 * np.pi / period_s[0] + step, step),
        curves.variation(period_s[1]),
    )
    total = sum(
        maximum_filter1d(_power(curves.since_s[rows], level[rows], rates), 2 * int(sweep / step) + 1)
        for rows, sweep in zip(curves.rows, _sweeps_rad_s(curves), strict=True)
    )
    return float(rates[np.argmax(total)])


def apparent_rates(curves: Curves, rough_rad_s: Array) -> Array:
    curves, found = curves.thinned(_MOST_SAMPLES), []
    level, reaches = curves.variation(2 * np.pi / np.median(rough_rad_s)), 2 * _sweeps_rad_s(curves)
    for rows, rough, reach, span_s in zip(curves.rows, rough_rad_s, reaches, curves.spans_s, strict=True):
        best, width = rough, min(reach + _GUESS_SHARE * rough, rough / 5)
        for step in np.array([1, 0.1]) * min(_STEP_RAD / max(span_s, 1e-9), width):
            trials = best + np.arange(-np.ceil(width / step), np.ceil(width / step) + 1) * step
            best, width = trials[_power(curves.since_s[rows], level[rows], trials).argmax()], step
        found.append(best)
    return np.array(found)
