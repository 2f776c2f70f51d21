"""The passes' sidereal rates, which depend on the axis, against one smooth history."""

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference.gaussian import log_normal, log_sum_exp
from glintpipe.stages.spin_axis.science.any_shape.dynamics import SeasonDynamics
from glintpipe.stages.spin_axis.science.any_shape.evidence.timing import TimingFit

_LEVEL_SIGMA = 0.3  # of the log rate: wide enough to say nothing


def fit_rates(
    dynamics: SeasonDynamics,
    fits: dict[int, TimingFit],
    log_rate: Array,
    decay_sigma: Array,
    wander_sigma: Array,
    scatter: Array,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The log likelihood of each trial, and a draw (passes, n) of the log rates from its posterior.

    `fits` has the timing of each pass, the surest first. The history is linear in its terms, so a Kalman filter
    takes the passes in one by one. Which hypothesis holds for a pass is drawn as it comes (sequential imputation; Kong,
    Liu and Wong 1994), which leaves the likelihood right on average.
    """
    terms, rest = dynamics.rate_wander
    design = np.column_stack([np.ones(len(terms)), dynamics.days, terms])
    count = len(decay_sigma)
    sigmas = np.array([np.full(count, _LEVEL_SIGMA), decay_sigma, *[wander_sigma] * terms.shape[1]])
    # The covariance is kept as a square root, since the first pass shrinks it by ten orders of magnitude.
    mean = np.zeros(sigmas.shape)
    root = np.eye(len(sigmas))[..., None] * sigmas
    total = np.zeros(count)
    for k, fit in fits.items():
        projected = np.tensordot(design[k], root, 1)
        predicted = np.sum(projected**2, axis=0)
        noises = fit.log_rate_variances + rest[k] * wander_sigma**2 + scatter**2
        innovations = fit.log_rates - log_rate - design[k] @ mean
        joint = fit.log_likelihoods + log_normal(innovations, predicted + noises)
        total += (marginal := log_sum_exp(joint, axis=0))
        chosen = (np.cumsum(np.exp(joint - marginal), axis=0)[:-1] < rng.random(count)).sum(axis=0), np.arange(count)
        gain = np.sum(root * projected, axis=1) / (predicted + noises[chosen])
        mean += gain * innovations[chosen]
        # Potter's update of the square root.
        root -= (gain / (1 + np.sqrt(noises[chosen] / (predicted + noises[chosen]))))[:, None] * projected
    drawn = mean + np.sum(root * rng.normal(size=sigmas.shape), axis=1)
    own_sigmas = np.sqrt(rest[:, None] * wander_sigma**2 + scatter**2)
    return total, log_rate + design @ drawn + own_sigmas * rng.normal(size=(len(rest), count))
