"""Errors from the data themselves: leave-one-out, the jackknife, and the scatter about a fit."""

from collections.abc import Callable

import numpy as np

from glintpipe.data.arrays import Array


def leave_one_out(statistic: Callable[[Array], float], values: Array, usable: Array | bool = True) -> Array:
    """For each value, the statistic of all the other usable ones."""
    index = np.arange(len(values))
    return np.array([statistic(values[usable & (index != k)]) for k in index])


def consecutive_groups(labels: Array, most: int) -> Array:
    """Number at most `most` groups from 0, by merging neighbouring labels, such as passes or cycles."""
    present, index = np.unique(labels, return_inverse=True)
    return index * min(most, len(present)) // len(present)


def shift_without(normal: Array, gradient: Array, group_normal: Array, group_gradient: Array) -> Array:
    """How a least-squares solution moves when a group of samples is left out. It is exact for a linear model.

    `normal` is J' W J and `gradient` is J' W r, over all samples and with any prior; the gradient is zero if the fit
    has converged. The other two are the group's own terms. J is the Jacobian of the residuals r.
    """
    rest = normal - group_normal
    size = np.sqrt(np.abs(np.diag(rest)) + 1e-30)  # the unknowns may differ in size by many decades
    return np.linalg.solve(rest / np.outer(size, size), (group_gradient - gradient) / size) / size


def jackknife_covariance(estimates: Array) -> Array:
    """The covariance of an estimate, from its values (or shifts) with each group left out in turn, one in each row."""
    return np.cov(estimates, rowvar=False, bias=True) * (len(estimates) - 1)


def birge_ratio(chi2: float, degrees_of_freedom: float) -> float:
    """The factor on errors that brings the reduced chi-square down to 1. Errors are never made smaller."""
    return float(np.sqrt(max(chi2 / degrees_of_freedom, 1.0))) if degrees_of_freedom > 0 else 1.0
