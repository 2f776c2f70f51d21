"""Compare fits whose errors are mostly the model's, and so far from independent."""

from collections.abc import Iterable

import numpy as np

from glintpipe.data.arrays import angle_between
from glintpipe.inference.ranking import distinct
from glintpipe.stages.spin_axis.science.any_shape.convex.curves import Curves
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import ConvexFit

# The model errs alike in every turn, and much alike in every pass. benchmarks/any_shape.py checks these.
_INDEPENDENT_IN_A_PASS, _MOST_INDEPENDENT = 30, 300
_SAME_POLE_RAD = np.radians(5)
_SAME_RATE_SHARE = 0.1  # well under the step from one harmonic to the next
_SAME_COUNT_RAD = 1.0  # of phase at the first and last pass; another count of turns slips by pi


def samples_per_independent(curves: Curves) -> float:
    """How many samples count as one."""
    return max(len(curves) / min(_INDEPENDENT_IN_A_PASS * len(curves.present), _MOST_INDEPENDENT), 1.0)


def delta_chi2(fit: ConvexFit, best: ConvexFit) -> float:
    """For two fits of the same samples."""
    return (fit.cost(best.scatter) - best.cost(best.scatter)) / samples_per_independent(best.curves)


def counts_differently(fit: ConvexFit, other: ConvexFit) -> bool:
    """Whether each has one count of turns through all passes, and not the same."""
    slip_rad = abs(fit.spin.rate_rad_s - other.spin.rate_rad_s) * np.ptp(fit.curves.middles_s) / 2
    return bool(not fit.spin.dynamics.moves and slip_rad > _SAME_COUNT_RAD)


def alike(fit: ConvexFit, other: ConvexFit, within_rad: float = _SAME_POLE_RAD) -> bool:
    apart_rad = np.median(angle_between(fit.spin.poles, other.spin.poles)[fit.curves.present])
    close = apart_rad < within_rad and abs(fit.spin.rate_rad_s / other.spin.rate_rad_s - 1) < _SAME_RATE_SHARE
    return bool(close and not counts_differently(fit, other))


def best_of(fits: Iterable[ConvexFit], count: int = 1, within_rad: float = _SAME_POLE_RAD) -> list[ConvexFit]:
    """So many of the best, and of those that are alike only one."""
    fits = list(fits)
    scale = min(fit.scatter for fit in fits)
    return distinct(
        sorted(fits, key=lambda fit: fit.cost(scale)), lambda one, other: alike(one, other, within_rad), count
    )
