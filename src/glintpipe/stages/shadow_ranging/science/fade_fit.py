"""Fit a template to one fall of a light curve. Time runs from light to dark.

Log flux is the object's own, as a Gaussian process, plus the log of the sunlight. The posterior of the moment of half
light is found on a grid, and marginalised over the processes.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import expit

from glintpipe.data.arrays import Array
from glintpipe.errors import InsufficientData
from glintpipe.geometry.sunlight import DARKEST
from glintpipe.inference.gaussian import log_mean_exp, log_sum_exp
from glintpipe.stages.shadow_ranging.science import variation
from glintpipe.stages.shadow_ranging.science.falling_curve import FallingCurve, binned
from glintpipe.stages.shadow_ranging.science.templates import Template

_DARK_FADES = 2.5  # the fitted window ends this long after half light
_BINS_PER_FADE = 22
_FEWEST_BINS = 6  # twice the unknowns: level, slope and moment
_NOISE_FLOOR = 0.015  # empirical, of log flux
_LEAST_SIGNAL_TO_NOISE = 2.0  # a fainter bin has no usable logarithm
_MEDIAN_NOISE = np.sqrt(np.pi / 2)  # the standard error of a median, over that of a mean
_WELL_LIT = 0.25  # empirical, of full light: dimmer bins say more of the fade than of the object
_DEEP = 0.01  # of full light: what is seen below this is mostly sky
_SKY_SCATTER = 0.5  # empirical, of the log of the sky's level
_CLOUD_SHIFTS = np.linspace(-1, 1, 41)  # in fades
_CLOUD_LENGTHS = np.geomspace(0.02, 1.0, 13)  # in fades: the time in which a cloud's edge dims by a factor of e


@dataclass(frozen=True)
class FadeFit:
    half_s: float
    sigma_s: float
    duration_s: float
    evidence: float  # twice the log of the Bayes factor of the shadow over the object's own variation
    cloud_delta_chi2: Callable[[], float]  # how much better the edge of a cloud fits; costly, so found on demand
    sky: float  # the share of full light that stays in the deep shadow
    time_s: Array  # of the bins, as are the rest
    flux: Array
    own: Array  # the object's flux in full sunlight
    light: Array  # the share of sunlight


def _usable_bins(curve: FallingCurve, half_s: float, template: Template) -> tuple[Array, Array, Array]:
    """Times, fluxes, and the standard errors of the fluxes' logarithms."""
    duration_s = template.duration_s
    window = curve.between(half_s - template.sunlit_fades * duration_s, half_s + _DARK_FADES * duration_s)
    time_s, flux, counts = window.binned(duration_s / _BINS_PER_FADE)
    error = _MEDIAN_NOISE * binned(window.time_s, window.noise, duration_s / _BINS_PER_FADE).flux / np.sqrt(counts)
    kept = np.flatnonzero(flux > _LEAST_SIGNAL_TO_NOISE * error)
    if len(kept) < _FEWEST_BINS:
        raise InsufficientData("too few samples in sunlight and in the fade")
    return time_s[kept], flux[kept], np.hypot(error[kept] / flux[kept], _NOISE_FLOOR)


def _log_likelihoods(covariances: list[Array], residuals: Array) -> Array:
    """A row for each covariance and a column for each row of `residuals`. A constant is left out."""
    # The trials agree in the bins before the fade, so those are whitened only once.
    same = int(np.argmax(np.ptp(residuals, axis=0) > 0))
    rows = []
    for factor in np.linalg.cholesky(covariances):
        first = solve_triangular(factor, residuals[0], lower=True, check_finite=False)
        differences = (residuals[:, same:] - residuals[0, same:]).T
        late = first[same:, None] + solve_triangular(factor[same:, same:], differences, lower=True, check_finite=False)
        chi2 = first[:same] @ first[:same] + np.einsum("ij,ij->j", late, late)
        rows.append(-chi2 / 2 - np.log(np.diag(factor)).sum())
    return np.array(rows)


def _best_cloud(time: Array, level: Array, sky: float, covariances: list[Array]) -> float:
    """The greatest log likelihood of a logistic fall at any pace."""
    edges = expit((_CLOUD_SHIFTS[:, None, None] - time) / _CLOUD_LENGTHS[:, None]).reshape(-1, len(time))
    residuals = level - np.log(edges + max(sky, DARKEST))
    return float(_log_likelihoods(covariances, residuals).max())


def fit_fade(curve: FallingCurve, half_s: float, template: Template, reach: float) -> FadeFit:
    """Seek half light within `reach` fades of `half_s`. The duration is fitted too, if the template leaves it free."""
    time_s, flux, error = _usable_bins(curve, half_s, template)
    since_s = time_s - half_s
    time = since_s / template.duration_s
    light = template.light(since_s)

    level = np.log(flux * template.range_factor(since_s))
    bright = light >= light.max() / 2
    full_level = np.median(level[bright] - np.log(light[bright]))
    level -= full_level
    deep = light < _DEEP
    sky = max(float(np.median(np.exp(level[deep]) - light[deep])), 0.0) if deep.any() else 0.0

    white = np.diag(error**2 + (_SKY_SCATTER * sky / (light + sky)) ** 2)
    noise = white + template.covariance(since_s, sky)
    processes = variation.covariances(time, level - np.log(light + sky), light > _WELL_LIT)

    shifts, log_stretches = (reach * grid.ravel() for grid in np.meshgrid(template.shifts, template.log_stretches))
    lights = template.light(template.duration_s * (time - shifts[:, None]) / np.exp(log_stretches[:, None]))
    residuals = level - np.log(lights + sky)
    covariances = [own + noise for own in processes]
    shadowed = _log_likelihoods(covariances, residuals)
    sunlit = _log_likelihoods([own + white for own in processes], level[None])

    posterior = np.exp(log_sum_exp(shadowed, axis=0) - log_sum_exp(shadowed))
    shift = posterior @ shifts
    log_stretch = posterior @ log_stretches
    variance = posterior @ (shifts - shift) ** 2 + (shifts[1] - shifts[0]) ** 2 / 12
    nearest = np.hypot(shifts - shift, log_stretches - log_stretch).argmin()
    own = processes[log_sum_exp(shadowed, axis=1).argmax()]
    own_level = own @ np.linalg.solve(own + noise, residuals[nearest])
    return FadeFit(
        half_s=half_s + float(shift) * template.duration_s,
        sigma_s=float(np.sqrt(variance)) * template.duration_s,
        duration_s=float(np.exp(log_stretch)) * template.duration_s,
        # The prior lets the moment lie a fade either way, however narrowly it is now sought.
        evidence=2 * float(log_mean_exp(shadowed) + np.log(reach) - log_mean_exp(sunlit)),
        cloud_delta_chi2=lambda: 2 * (_best_cloud(time, level, sky, covariances) - float(shadowed.max())),
        sky=sky,
        time_s=time_s,
        flux=flux,
        own=np.exp(own_level + full_level) / template.range_factor(since_s),
        light=lights[nearest],
    )
