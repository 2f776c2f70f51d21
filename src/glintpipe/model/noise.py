"""The errors of a light curve's samples, from those stated and from the curve's own scatter."""

import math

import numpy as np

from glintpipe.data.arrays import Array, robust_sigma

_NOMINAL_ERROR = 0.01  # relative; where nothing tells the noise, it only sets the unit of the residuals
_LEAST_ERROR = 1e-4
_LOWEST_THIRD = 0.4307  # a third of a unit Gaussian lies within this of zero
# These two are empirical.
_FEWEST_SAMPLES = 50  # a quantile of fewer differences is too rough
_MOST_NOISE_SHARE = 0.25  # of the curve's spread: more may be signal that the cadence misses


def _relative_scatter(flux: Array) -> float | None:
    """Measure the noise by high differences, if the curve is sampled finely enough to tell it from signal."""
    level = np.log(flux[flux > 0])
    if len(level) < _FEWEST_SAMPLES:
        return None
    # Glints and gaps spoil many differences, so the smallest third of them is used.
    noise = min(
        float(np.quantile(np.abs(np.diff(level, n)), 1 / 3)) / (_LOWEST_THIRD * math.sqrt(math.comb(2 * n, n)))
        for n in (3, 5)
    )
    return noise if noise < _MOST_NOISE_SHARE * robust_sigma(level) else None


def flux_errors(flux: Array, stated: Array | None) -> tuple[Array, bool]:
    """Return the errors, and whether they are known. Stated ones are raised if the scatter is over twice as large."""
    level = np.hypot(flux, 0.02 * np.median(np.abs(flux)))
    scatter = _relative_scatter(flux)
    if stated is None or not (given := stated > 0).any():
        return level * max(scatter or _NOMINAL_ERROR, _LEAST_ERROR), scatter is not None
    typical = float(np.median(stated[given] / level[given]))
    missing = np.sqrt(scatter**2 - typical**2) if scatter and scatter > 2 * typical else 0.0
    return np.hypot(np.where(given, stated, typical * level), max(missing, _LEAST_ERROR) * level), True
