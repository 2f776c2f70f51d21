"""Compare fits whose errors are mostly the stand-in's, and so far from independent."""

from collections.abc import Iterable

import numpy as np

from glintpipe.data.arrays import angle_between
from glintpipe.stages.spin_axis.science.any_shape.curves import Curves
from glintpipe.stages.spin_axis.science.any_shape.fit import Fit

# The stand-in errs alike in every turn, and much alike in every pass. benchmarks/any_shape.py checks these.
_INDEPENDENT_IN_A_PASS, _MOST_INDEPENDENT = 30, 300
_SAME_POLE_RAD = np.radians(5)
_SAME_RATE_SHARE = 0.1
_SAME_COUNT_RAD = 1.0


def redundancy(curves: Curves) -> float:
    """How many samples count as one."""
    return max(len(curves) / min(_INDEPENDENT_IN_A_PASS * len(curves.present), _MOST_INDEPENDENT), 1.0)


def behind(fit: Fit, best: Fit) -> float:
    """In chi-squared, for two fits of the same samples."""
    return (fit.cost(best.scatter) - best.cost(best.scatter)) / redundancy(best.curves)


def counts_differently(fit: Fit, other: Fit) -> bool:
    """Whether each has one count of turns through all passes, and not the same."""
    counted = len(fit.spin.phases_rad) == len(other.spin.phases_rad) == 1
    return counted and abs(fit.spin.rate_rad_s[0] - other.spin.rate_rad_s[0]) * fit.spin.half_span_s > _SAME_COUNT_RAD


def alike(fit: Fit, other: Fit, within_rad: float = _SAME_POLE_RAD) -> bool:
    apart_rad = np.median(angle_between(fit.spin.poles, other.spin.poles)[fit.curves.present])
    rates = [each.spin.by_pass[fit.curves.present, 3].mean() for each in (fit, other)]
    close = apart_rad < within_rad and abs(rates[0] / rates[1] - 1) < _SAME_RATE_SHARE
    return bool(close and not counts_differently(fit, other))


def best_of(fits: Iterable[Fit], count: int = 1) -> list[Fit]:
    """So many of the best, and of those that are alike only one."""
    fits, kept = list(fits), list[Fit]()
    scale = min(fit.scatter for fit in fits)
    for fit in sorted(fits, key=lambda fit: fit.cost(scale)):
        if len(kept) < count and not any(alike(fit, other) for other in kept):
            kept.append(fit)
    return kept
