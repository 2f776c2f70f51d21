"""Decide from the frequencies of a curve's strongest lines whether it has two periods.

A spinner's lines lie at the harmonics of one frequency. A tumbler's lie on the lattice j f1 + k f2, for small whole
j and k. The lines of noise lie anywhere. All frequencies here are in cycles over the pass.
"""

from itertools import combinations, product

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.significance import REJECTION_SIGMAS
from glintpipe.stages.period.science.timing import FEWEST_CYCLES


def terms_to(order: int) -> Array:
    """Return the pairs j, k up to this order. Of a pair and its negative only one is needed."""
    return np.mgrid[: order + 1, -order : order + 1].reshape(2, -1).T[order + 1 :]


_STRAY_SHARE = 0.25  # of the lines, under either model: noise, a mount's wobble, or a term of high order
# Low orders are likelier to be among the strongest lines. These priors were fitted to simulated objects.
_HARMONICS = np.arange(1, 41)
_HARMONIC_PRIOR = np.exp(-_HARMONICS / 4) + 0.02 / _HARMONICS
_TERMS = terms_to(6)
_TERM_PRIOR = np.exp(-np.abs(_TERMS).sum(axis=1) / 1.5)
# The terms that two of the strongest lines may be.
_LOW_TERMS = _TERMS[np.abs(_TERMS).sum(axis=1) <= 3]
_ORDERS = np.array([(a, sign * b) for a, b, sign in product(_LOW_TERMS, _LOW_TERMS, (1, -1))])
_ORDERS = _ORDERS[np.isin(np.abs(np.linalg.det(_ORDERS)).round(), (1, 2, 3, 4))]
_STARTING_LINES = 4
_REFINED = 30


def _log_ratios(lines: Array, predicted: Array, prior: Array, sigma: float) -> Array:
    """Return, for each row of predicted frequencies, the log likelihood ratio of the lines against noise."""
    z = (np.abs(predicted)[:, None, :] - lines[:, None]).astype(np.float32) / np.float32(sigma)
    density = np.exp(-np.minimum(z**2, 60) / 2) @ prior.astype(np.float32)
    density /= np.sqrt(2 * np.pi) * sigma * prior.sum()
    # A stray is evenly spread in the logarithm of the frequency, as red noise gives.
    stray = 1 / (lines * np.log(lines.max() / lines.min() + 2))
    return np.log(_STRAY_SHARE + (1 - _STRAY_SHARE) * density / stray).sum(axis=1)


def _log_occam(frequencies: Array, sigma: float) -> Array:
    """The share of a log-uniform prior, over a factor of 100, that a fitted frequency keeps."""
    return np.log(sigma / (np.abs(frequencies) * np.log(100)))


def _polished(lines: Array, frequencies: Array, orders: Array, sigma: float) -> Array:
    """Fit each row of frequencies to the lines that lie near its terms."""
    predicted = frequencies @ orders.T
    misses = lines[:, None] - np.abs(predicted)[:, None, :]
    nearest = (misses**2 / sigma**2 + np.abs(orders).sum(axis=1)).argmin(axis=2)
    miss = np.take_along_axis(misses, nearest[..., None], 2)
    signs = np.sign(np.take_along_axis(predicted, nearest, 1))[..., None]
    design = orders[nearest] * signs * (np.abs(miss) < REJECTION_SIGMAS * sigma)
    return frequencies + (np.linalg.pinv(design) @ miss)[..., 0]


def one_period_log_odds(lines: Array, sigma: float, sampling: float) -> float:
    """Against noise. `sampling` is the frequency of an even cadence, about which harmonics fold, or else zero."""
    trials = np.outer(lines, 1 / _HARMONICS[:12]).reshape(-1, 1)
    trials = _polished(lines, trials, _HARMONICS[:, None], sigma)
    predicted = trials * _HARMONICS
    if sampling:
        predicted = (predicted + sampling / 2) % sampling - sampling / 2
    return float(np.max(_log_ratios(lines, predicted, _HARMONIC_PRIOR, sigma) + _log_occam(trials[:, 0], sigma)))


def best_pair(lines: Array, sigma: float) -> tuple[Array, float]:
    """Return the two frequencies whose lattice suits the lines best, and its log odds against noise."""
    pairs = np.array(list(combinations(lines[:_STARTING_LINES], 2)))
    trials = np.sort(np.abs(np.linalg.inv(_ORDERS) @ pairs.T).transpose(0, 2, 1).reshape(-1, 2))
    trials = np.unique(trials[trials[:, 0] > FEWEST_CYCLES].round(3), axis=0)
    coarse = _log_ratios(lines, trials @ _TERMS.T, _TERM_PRIOR, 2 * sigma)
    trials = _polished(lines, trials[np.argsort(-coarse)[:_REFINED]], _TERMS, 2 * sigma)
    odds = _log_ratios(lines, trials @ _TERMS.T, _TERM_PRIOR, sigma) + _log_occam(trials, sigma).sum(axis=1)
    # One frequency that is a harmonic of the other, within its error, is no second period.
    slower, faster = np.sort(trials).T
    odds[np.abs(faster / np.rint(faster / slower) - slower) < sigma] = -np.inf
    return trials[odds.argmax()], float(odds.max())
