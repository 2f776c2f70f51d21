"""Take a fit of a few passes to all of them, and let the axis and the rate change only as far as they must."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from glintpipe.data.arrays import Array
from glintpipe.stages.spin_axis.science.any_shape.curves import Curves
from glintpipe.stages.spin_axis.science.any_shape.errors import spin_covariance
from glintpipe.stages.spin_axis.science.any_shape.fit import Fit
from glintpipe.stages.spin_axis.science.any_shape.lobes import sharpened
from glintpipe.stages.spin_axis.science.any_shape.phasing import with_passes

# The passes that so many terms need, in the polynomials of the axis and of the rate.
_PASSES_FOR_TERMS = {(1, 1): 1, (1, 2): 3, (2, 2): 4, (2, 3): 6, (3, 3): 9, (4, 4): 14}
_GROWTH_SHARE = 0.4  # of the passes that a fit has: so many more can be phased by it at once
# The chance of keeping a term that is not there. Spins often slow, and a term of the rate costs little.
_FALSE_AXIS_TERM, _FALSE_RATE_TERM = 0.003, 0.05


def with_terms(fit: Fit, axis: int, rate: int) -> Fit:
    return replace(fit, spin=fit.spin.with_terms(axis, rate, fit.curves.present))


def freed(fit: Fit) -> Fit:
    """With all the terms that its passes can bear."""
    richest = max(terms for terms, needed in _PASSES_FOR_TERMS.items() if needed <= len(fit.curves.present))
    return with_terms(fit, *richest).improved(4)


def grown(fit: Fit, curves: Curves, *, moving: bool) -> Fit:
    """To all the passes of `curves`, the nearest in time first."""
    fit = replace(fit, curves=curves.of_passes(fit.curves.present))
    while True:
        have = fit.curves.present
        fit = sharpened(freed(fit) if moving else fit, 1, 4)
        if not len(rest := np.setdiff1d(curves.present, have)):
            return fit
        away_s = np.abs(curves.middles_s[rest] - curves.middles_s[have].mean())
        nearest = rest[np.argsort(away_s, kind="stable")[: int(np.ceil(_GROWTH_SHARE * len(have)))]]
        fit = with_passes(fit, curves, nearest).improved(1, hold_spin=True)


def _needless(fit: Fit) -> tuple[int, int]:
    """How many of the last terms of the axis and of the rate the data do not ask for."""
    covariance, (tilt, rate, _) = spin_covariance(fit), fit.spin.places

    def count(places: Array, width: int, chance: float) -> int:
        for kept in range(width, len(places), width):
            x, own = fit.spin.unknowns[places[kept:]], covariance[np.ix_(places[kept:], places[kept:])]
            size = np.sqrt(np.diag(own))
            if x / size @ np.linalg.solve(own / np.outer(size, size), x / size) < chdtri(len(x), chance):
                return len(x) // width
        return 0

    return count(tilt, 2, _FALSE_AXIS_TERM), count(rate, 1, _FALSE_RATE_TERM)


def simplified(fit: Fit) -> Fit:
    """With as few terms as the data allow. The rate goes first, as its terms can hide those of the axis."""
    while any(needless := _needless(fit)):
        axis, rate = fit.spin.terms
        fit = with_terms(fit, axis - (0 if needless[1] else needless[0]), rate - needless[1]).improved(4)
    return fit
