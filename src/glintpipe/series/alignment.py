"""Bring periods to one harmonic: a body that looks symmetric in one pass may not in the next."""

import numpy as np

from glintpipe.data.arrays import Array

_RATIOS = np.array([1, 2, 1 / 2, 3, 1 / 3, 4, 1 / 4, 6, 1 / 6])
_TOLERANCE = 0.1  # in log period: under half the step between the closest ratios, 3 and 4
_RECENT_PASSES = 3
_LEAST_SUPPORT = 0.15  # the share of the passes that must show a harmonic for it to be adopted; empirical


def harmonic_factors(period_s: Array, ambiguous: Array) -> Array:
    """Return the factors that bring periods, given in order of time, to the longest harmonic that enough show."""
    factors = np.ones(len(period_s))
    for k in range(1, len(period_s)):
        recent = slice(max(k - _RECENT_PASSES, 0), k)
        usual = np.sort(factors[recent])[len(factors[recent]) // 2]
        options = usual * _RATIOS
        # Any recent pass will do as the match, so that neither one stray nor a jump breaks the chain.
        misfit = np.abs(np.log(np.outer(options * period_s[k], 1 / (factors[recent] * period_s[recent])))).min(axis=1)
        matches = np.flatnonzero(misfit < _TOLERANCE)
        factors[k] = options[matches[0]] if len(matches) else usual
    values, group = np.unique(factors.round(9), return_inverse=True)
    support = np.bincount(group, np.where(ambiguous, 0.5, 1.0))
    attested = values[support >= min(_LEAST_SUPPORT * support.sum(), support.max())]
    return (factors / attested[0]).round(6)
