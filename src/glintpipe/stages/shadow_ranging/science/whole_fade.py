"""Time a fade through real air. The orbit sets its pace and the air its shape, so only its moment is unknown.

Log flux is the object's own, as a Gaussian process, plus the log of the sunlight. Time runs from light to dark.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import expit, logsumexp

from glintpipe.data.arrays import Array
from glintpipe.errors import InsufficientData
from glintpipe.geometry.sunlight import DARKEST, DEPTH_SIGMA
from glintpipe.inference.gaussian import matern
from glintpipe.stages.shadow_ranging.science import variation
from glintpipe.stages.shadow_ranging.science.candidates import between, binned

SUNLIT_FADES, DARK_FADES = 3.5, 2.5
_BINS_PER_FADE = 22
_FEWEST_BINS = 6
_SHIFTS = np.linspace(-1, 1, 161)
_WANDERS = (0.03, 0.07, 0.15, 0.3, 0.6, 1.2)  # of the object's own log flux
_WANDER_LENGTHS = (0.08, 0.3, 1.0, 3.0)  # in fades
_LEVEL_SIGMA, _SLOPE_SIGMA, _HARMONIC_SIGMA = 10.0, 0.15, 0.15
_LEAST_NOISE = 0.015
_MOST_NOISE = 0.5  # a bin that is noisier holds only sky
_UNEVEN_AIR = 0.06  # of the dimming: layers of aerosol and cloud
_DEEP = 0.01  # of full light: what is seen below this is mostly sky
_SKY_SCATTER = 0.5  # of the log of a sky level
_CLOUD_LENGTHS = np.geomspace(0.02, 1.0, 13)  # in fades: the time in which a cloud's edge dims by a factor of e
_MEDIAN_NOISE = 1.25  # a median's over a mean's


@dataclass(frozen=True)
class Course:
    """What an orbit that crosses at time zero gives."""

    time_s: Array
    share: Array  # of sunlight
    range_km: Array
    fade_s: float


@dataclass(frozen=True)
class Timing:
    half_s: float
    sigma_s: float
    evidence: float  # twice the log of the odds that this is the shadow, and not the object's own doing
    cloud_lead: float  # the same for the best edge of a cloud, over the shadow
    sky: float  # the share of full light that stays in the deep shadow
    time_s: Array  # of the bins, as are the rest
    flux: Array
    own: Array
    light: Array


def _binned(time_s: Array, flux: Array, noise: Array, half_s: float, fade_s: float) -> tuple[Array, Array, Array]:
    rows = between(time_s, half_s - SUNLIT_FADES * fade_s, half_s + DARK_FADES * fade_s)
    bins, noises = (binned(time_s[rows], each[rows], fade_s / _BINS_PER_FADE) for each in (flux, noise))
    error = _MEDIAN_NOISE * noises.flux / np.sqrt(bins.count)
    seen = error < _MOST_NOISE * bins.flux
    if seen.sum() < _FEWEST_BINS:
        raise InsufficientData("too few samples in sunlight and in the fade")
    return bins.time_s[seen], bins.flux[seen], np.hypot(error[seen] / bins.flux[seen], _LEAST_NOISE)


def _own_covariances(time: Array, level: Array, light: Array) -> list[Array]:
    """One for each kind of object that is tried."""
    trend = _LEVEL_SIGMA**2 + _SLOPE_SIGMA**2 * np.outer(time, time)
    lit = light > variation.LEAST_TEACHING_LIGHT
    frequency, harmonics = variation.periodic_part(time[lit], level[lit]) if lit.sum() > _FEWEST_BINS else (0.0, 0)
    waves = _HARMONIC_SIGMA * variation.basis(time, frequency, harmonics)[:, 3:]
    steady = [trend, trend + waves @ waves.T] if harmonics else [trend]
    shapes = [matern(time, length) for length in _WANDER_LENGTHS]
    return [base + size**2 * shape for base, size, shape in product(steady, _WANDERS, shapes)]


def _log_likelihoods(covariance: Array, residuals: Array) -> Array:
    factor = cho_factor(covariance, check_finite=False)
    misfits = np.sum(residuals * cho_solve(factor, residuals.T, check_finite=False).T, axis=1)
    return -misfits / 2 - np.log(np.diag(factor[0])).sum()


def _best_cloud(time: Array, level: Array, sky: float, covariances: list[Array]) -> float:
    """The log likelihood of a smooth fall at any pace."""
    edges = expit((_SHIFTS[::4, None, None] - time) / _CLOUD_LENGTHS[:, None]).reshape(-1, len(time))
    residuals = level - np.log(edges + max(sky, DARKEST))
    return max(float(_log_likelihoods(each, residuals).max()) for each in covariances)


def time_fade(time_s: Array, flux: Array, noise: Array, half_s: float, course: Course, reach: float) -> Timing:
    """`noise` is each flux's. Half light is sought within `reach` fades of `half_s`."""
    times_s, seen, error = _binned(time_s, flux, noise, half_s, course.fade_s)
    time, shifts_s = (times_s - half_s) / course.fade_s, reach * course.fade_s * _SHIFTS
    at_one_range = (np.interp(times_s - half_s, course.time_s, course.range_km) / np.median(course.range_km)) ** 2
    level = np.log(seen * at_one_range)
    lights = np.exp(np.interp(times_s - half_s - shifts_s[:, None], course.time_s, np.log(course.share)))
    light = lights[len(lights) // 2]
    bright, deep = light >= light.max() / 2, light < _DEEP
    level -= (usual := np.median(level[bright] - np.log(light[bright])))
    sky = max(float(np.median(np.exp(level[deep]) - light[deep])), 0.0) if deep.any() else 0.0
    dimming = -np.log(light + sky)
    air = np.outer(dimming, dimming) * (DEPTH_SIGMA**2 + _UNEVEN_AIR**2 * matern(time, 0.3))
    white = np.diag(error**2 + (_SKY_SCATTER * sky / (light + sky)) ** 2)

    kinds, residuals = _own_covariances(time, level + dimming, light), level - np.log(lights + sky)
    shadowed = np.array([_log_likelihoods(own + air + white, residuals) for own in kinds])
    sunlit = [_log_likelihoods(own + white, level[None]) for own in kinds]
    weights = np.exp(logsumexp(shadowed, axis=0) - logsumexp(shadowed))
    shift_s = float(weights @ shifts_s)
    spread_s = np.sqrt(weights @ (shifts_s - shift_s) ** 2 + (shifts_s[1] - shifts_s[0]) ** 2 / 12)
    own, nearest = kinds[int(logsumexp(shadowed, axis=1).argmax())], int(np.abs(shifts_s - shift_s).argmin())
    own_level = own @ np.linalg.solve(own + air + white, residuals[nearest])
    # The moment could have been anywhere within a fade either way, however narrowly it is now sought.
    evidence = 2 * float(logsumexp(shadowed) + np.log(reach / len(_SHIFTS)) - logsumexp(sunlit))
    cloud_lead = 2 * (_best_cloud(time, level, sky, [each + air + white for each in kinds]) - float(shadowed.max()))
    own_flux = np.exp(own_level + usual) / at_one_range
    return Timing(
        half_s + shift_s, float(spread_s), evidence, cloud_lead, sky, times_s, seen, own_flux, lights[nearest]
    )
