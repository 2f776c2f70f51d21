"""Pick a cone's two peaks from a pass's families of flashes."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from numpy.polynomial import Polynomial, legendre

from glintpipe.data.arrays import Array, wrapped
from glintpipe.inference.clipping import clipped_fit
from glintpipe.stages.flashes.science.result import FlashFamily, PassFlashes
from glintpipe.stages.flashes.science.ridges import FEWEST_FLASHES

_STEADY_WIDTH_SHARE = 0.15  # overlapping peaks bias the half angle by about this, on simulated stages


@dataclass(frozen=True)
class PeakPairs:
    """One pass's pairs of peaks, with a row for each turn in which both were measured."""

    time_s: Array  # midway between the two
    interval_s: Array
    half_angle_rad: Array  # half the turn between the two; the paper's theta_r
    sigma_rad: Array
    bisector: Array
    period_s: float  # apparent, from the pairs themselves
    width_rad: float  # the peaks' Gaussian sigma, as an angle of turn
    bias_rad: float = 0.0  # the likely size of an error common to all the half angles


def _are_alike(first: FlashFamily, second: FlashFamily) -> bool:
    """Whether two families agree in height and in width to a factor of two."""
    ours, theirs = (np.median([each.height, each.width_rad], axis=1) for each in (first, second))
    return bool(np.abs(np.log2(ours / theirs)).max() < 1)


def _paired(flashes: PassFlashes, first: FlashFamily, second: FlashFamily, middle_s: float) -> PeakPairs | None:
    """Pair each flash of the first family with that of the second which follows within half a turn.

    A cone's half angle follows the bisector smoothly, so a pair whose half angle scatters is refused.
    """
    apart_s = np.abs(np.subtract.outer(first.time_s, second.time_s))
    partners = apart_s.argmin(axis=1)
    half_rad = wrapped(second.phase_rad[partners] - first.phase_rad) / 2
    rows = np.flatnonzero((apart_s.min(axis=1) < np.diff(first.time_s).min() / 2) & (half_rad > 0))
    if len(rows) < FEWEST_FLASHES:
        return None
    degree = min(1 + len(rows) // 6, 3)
    trend = legendre.legvander(first.time_s[rows] / flashes.path.time_s[-1], degree)
    _, kept, scatter_rad = clipped_fit(trend, half_rad[rows])
    rows = rows[kept]
    sigma_rad = np.hypot(first.phase_sigma_rad, second.phase_sigma_rad[partners])[rows] / 2
    width_rad = float(np.median([*first.width_rad, *second.width_rad]))
    if scatter_rad > np.clip(2 * np.median(sigma_rad), _STEADY_WIDTH_SHARE * width_rad, width_rad):
        return None
    within_cycle = flashes.origin + first.phase_rad[rows] / (2 * np.pi)
    cycle = np.rint(first.time_s[rows] / flashes.period_s - within_cycle)
    time_s = (cycle + within_cycle + half_rad[rows] / (2 * np.pi)) * flashes.period_s
    periods_s = Polynomial.fit(cycle, time_s, degree).deriv()(cycle)
    return PeakPairs(
        time_s=middle_s + time_s,
        interval_s=half_rad[rows] / np.pi * periods_s,
        half_angle_rad=half_rad[rows],
        sigma_rad=sigma_rad,
        bisector=flashes.path.at(time_s),
        period_s=float(periods_s.mean()),
        width_rad=width_rad,
    )


def sharpest_pairs(flashes: PassFlashes, middle_s: float, widest_rad: float) -> PeakPairs | None:
    """Of two like families whose half angle is under `widest_rad`. `middle_s` is the time of the pass's middle."""
    alike = (pair for pair in permutations(flashes.families, 2) if _are_alike(*pair))
    found = filter(None, (_paired(flashes, first, second, middle_s) for first, second in alike))
    possible = (pairs for pairs in found if np.median(pairs.half_angle_rad) < widest_rad)
    return min(possible, key=lambda pairs: pairs.width_rad, default=None)
