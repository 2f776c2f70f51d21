"""Count the turns between passes, where one period bridges them."""

from dataclasses import replace

import numpy as np

from glintpipe.stages.spin_axis.science.any_shape.errors import formal_covariance
from glintpipe.stages.spin_axis.science.any_shape.fit import Fit
from glintpipe.stages.spin_axis.science.any_shape.ranking import behind
from glintpipe.stages.spin_axis.science.candidate import SEPARATED_CHI2

_BRIDGED_RAD = 0.15  # the largest error of a foretold phase: then even a quarter turn is five of them away
_MOST_MISS_SIGMAS = 4.0


def linked(fit: Fit) -> Fit:
    """Gaps are bridged from the surest on, each sharpening the period for the next. One miss undoes them all."""
    spin = fit.spin
    if spin.linked or spin.moves:
        return fit
    whole = replace(spin, chain=np.zeros_like(spin.chain), phases_rad=np.zeros(1))
    # For each gap, the later phase less the earlier one and the turn between them is linear in the unknowns.
    slips, rate = np.diff(spin.ties[:, 2], axis=0), spin.places[1]
    slips[:, rate] -= np.diff(whole.ties[:, 2, rate], axis=0)
    x, covariance = spin.unknowns, formal_covariance(fit)
    open_ = np.ones(len(slips), bool)
    while (variances := np.where(open_, np.sum(slips @ covariance * slips, axis=1), np.inf)).min() < _BRIDGED_RAD**2:
        gap = int(variances.argmin())
        miss, gain = (slips[gap] @ x + np.pi) % (2 * np.pi) - np.pi, covariance @ slips[gap] / variances[gap]
        if miss**2 > _MOST_MISS_SIGMAS**2 * variances[gap]:
            return fit
        x, covariance, open_[gap] = x - gain * miss, covariance - np.outer(gain, gain) * variances[gap], False
    if open_.all():
        return fit
    spin, chain = spin.with_unknowns(x), np.append(0, np.cumsum(open_))
    joined, first = replace(spin, chain=chain, phases_rad=np.zeros(chain[-1] + 1)), np.append(True, open_)
    joined = replace(joined, phases_rad=(spin.by_pass - joined.by_pass)[first, 2] % (2 * np.pi))
    trial = replace(fit, spin=joined).improved(6)
    return trial if behind(trial, fit) < SEPARATED_CHI2 else fit
