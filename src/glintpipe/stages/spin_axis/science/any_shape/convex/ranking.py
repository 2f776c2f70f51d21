"""Compare fits whose errors are mostly the model's, and so far from independent."""

from collections.abc import Iterable

import numpy as np

from glintpipe.data.arrays import angle_between
from glintpipe.inference.ranking import distinct
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import ConvexFit
from glintpipe.stages.spin_axis.science.candidate import apart

_SAME_POLE_RAD = np.radians(5)  # quick fits that have found one minimum end nearer than this
_SAME_COUNT_RAD = 1.0  # of phase at the first and last pass; another count of turns slips by pi


def delta_chi2(fit: ConvexFit, best: ConvexFit) -> float:
    """For two fits of the same samples."""
    return (fit.cost(best.scatter) - best.cost(best.scatter)) / best.curves.variance_inflation


def same_turn(fit: ConvexFit, other: ConvexFit) -> bool:
    """Whether they have one length of the turn, or one count of turns where that runs through all passes."""
    if fit.spin.phase_count == fit.spin.passes:
        return bool(fit.spin.path.period_s == other.spin.path.period_s)
    return bool(abs(fit.spin.speed_rad_s - other.spin.speed_rad_s) * np.ptp(fit.spin.middles_s) / 2 < _SAME_COUNT_RAD)


def alike(fit: ConvexFit, other: ConvexFit, within_rad: float = _SAME_POLE_RAD) -> bool:
    return bool(np.median(angle_between(fit.spin.poles, other.spin.poles)) < within_rad) and same_turn(fit, other)


def one_line(fit: ConvexFit, other: ConvexFit, within_rad: float) -> bool:
    """Whether they have one axis, in either sense."""
    return bool(np.median(apart(fit.spin.poles, other.spin.poles, as_lines=True)) < within_rad)


def best_of(fits: Iterable[ConvexFit], count: int) -> list[ConvexFit]:
    """So many of the best, and of those that are alike only one."""
    fits = list(fits)
    scale = min(fit.scatter for fit in fits)
    return distinct(sorted(fits, key=lambda fit: fit.cost(scale)), alike, count)
