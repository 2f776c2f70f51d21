"""Fit the penumbra's profile to one fall of a light curve. Time runs from light to dark."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.ndimage import median_filter
from scipy.optimize import least_squares

from glintpipe.data.arrays import Array
from glintpipe.errors import InsufficientData
from glintpipe.stages.shadow_ranging.science import variation
from glintpipe.stages.shadow_ranging.science.candidates import Bins, Candidate, between, binned

SUNLIT_FADES = 7.0  # how many fade lengths of sunlight teach the object's own variation
SHORT_TRACK_FADES = 3.5
BINS_PER_FADE = 24
FEWEST_SUNLIT_BINS = 8
SHAPE_ERROR = 0.01  # of full light, in each bin: the Sun's disc is not uniform
STRETCH_PER_WANDER = 0.5  # set by the coverage in benchmarks/ranging.py
OUTLIER = 3.5  # standard deviations
BEND_PRIOR, MOST_BEND = 0.08, 0.25
_GLINT_MARGIN = 0.15  # in fades and in sunlight: the first guess may be this far off
_BELOW_OWN_MINIMA = 0.7  # a fade must go under the object's own minima
_SURELY_SUNLIT = -0.75  # in fades from half light: half as early again as the fade's start
_SETTLED_SHARE = 0.05  # of the duration: a smaller move changes no bin
_SURE_TIMING = 0.02  # of the duration: such a fit needs no rival
_HOPELESS_TIMING = 0.15  # and such a fit is refused anyway
_RIVAL_SCATTER_SHARE = 0.8  # a longer fade must fit clearly better


@dataclass(frozen=True)
class Profile:
    half_s: float
    sigma_s: float
    duration_s: float
    bins: Bins
    own: Array  # the object's fitted brightness in full sunlight, at each bin
    trend: Array  # the same without its periodic part
    light: Array  # the fitted share of sunlight
    bend: float
    periodic: bool
    scatter: float  # of a sunlit bin about `own`, as a share of it
    white: float  # the part of the scatter that changes from bin to bin

    @property
    def full_sigma_s(self) -> float:
        """A wander can also stretch the whole fade, which the fit's local error does not see."""
        wander = np.sqrt(max(self.scatter**2 - self.white**2, 0))
        return float(np.hypot(self.sigma_s, STRETCH_PER_WANDER * wander * self.duration_s))


def sunlight(time: Array, bend: float = 0.0) -> Array:
    """The share of a uniform disc above a straight limb, at a time in fade lengths from half light.

    `bend` lets the pace change, as it does in a shallow eclipse.
    """
    sunk = np.clip(2 * time, -2, 2)
    sunk = np.clip(sunk + bend * sunk**2, -1, 1)
    return (np.arccos(sunk) - sunk * np.sqrt(1 - sunk**2)) / np.pi


def _first_guess(time_s: Array, flux: Array, candidate: Candidate) -> tuple[float, float]:
    """Half light and duration for a steady object, on a grid."""
    scale = candidate.scale_s
    rows = between(time_s, candidate.time_s - 6 * scale, candidate.time_s + 2 * scale)
    bins = binned(time_s[rows], flux[rows], scale / 16)
    level = np.minimum(bins.flux / candidate.level, 2)
    halves, durations = np.meshgrid(
        candidate.time_s + scale * np.linspace(-2, 0.6, 40), scale * np.geomspace(0.2, 5, 16)
    )
    light = sunlight((bins.time_s - halves[..., None]) / durations[..., None])
    best = np.argmax(np.maximum(light @ level, 0) ** 2 / (np.sum(light**2, axis=-1) + 1e-9))
    return float(halves.flat[best]), float(durations.flat[best])


def _without_glints(bins: Bins, time: Array, sunlit: Array) -> Array:
    """The bins that do not stand far above a smooth trend, even if the fade comes a little later than thought."""
    slope = np.polyfit(time[sunlit], np.log(bins.flux[sunlit]), 1)
    level = bins.flux / np.exp(np.polyval(slope, np.clip(time, time[sunlit][0], time[sunlit][-1])))
    middle, lower = np.percentile(level[sunlit], [50, 16])
    ceiling = middle * (1.25 + 4 * np.log(middle / lower))
    return level < ceiling * np.minimum(sunlight(time - _GLINT_MARGIN) + _GLINT_MARGIN, 1)


def _check_unmatched(time_s: Array, flux: Array, half_s: float, duration_s: float) -> None:
    """Spare the fit for the minima of a spinning object, which come again and again."""
    rows = between(time_s, half_s - 4 * duration_s, half_s + duration_s)
    bins = binned(time_s[rows], flux[rows], duration_s / BINS_PER_FADE)
    smooth, sunlit = median_filter(bins.flux, 3, mode="nearest"), bins.time_s < half_s - duration_s / 2
    if sunlit.all() or not sunlit.any() or smooth[~sunlit].min() > _BELOW_OWN_MINIMA * smooth[sunlit].min():
        raise InsufficientData("the object was as faint just before")


def _refine(time_s: Array, flux: Array, half_s: float, duration_s: float, bend: float | None = None) -> Profile:
    """Generalised least squares, with the object's wander as correlated noise.

    Given the `bend` of an earlier fit, the brighter part of the fade teaches the object's variation too.
    """
    rows = between(time_s, half_s - (SUNLIT_FADES + 0.5) * duration_s, half_s + duration_s)
    # A short track gets finer bins, as many as a long one.
    covered = np.ptp(time_s[rows]) / (SUNLIT_FADES + 1.5) / duration_s
    bins = binned(time_s[rows], flux[rows], duration_s / BINS_PER_FADE * np.clip(1.5 * covered, 0.4, 1))
    time = (bins.time_s - half_s) / duration_s
    sunlit = (time < -0.5) & (bins.flux > 0)
    if sunlit.sum() >= FEWEST_SUNLIT_BINS:
        kept = _without_glints(bins, time, sunlit)
        bins, time, sunlit = bins.take(kept), time[kept], sunlit[kept]
    if sunlit.sum() < FEWEST_SUNLIT_BINS or np.sum(time > -0.5) < 2:
        raise InsufficientData("too few samples in sunlight and in the fade")
    unit_flux = np.median(bins.flux[sunlit])
    level = bins.flux / unit_flux
    # If the fade is longer than thought, its start must not be learnt as the object's own doing.
    early = sunlit & (time < _SURELY_SUNLIT)
    taught = early if early.sum() >= 2 * BINS_PER_FADE else sunlit
    lit = np.ones(len(time)) if bend is None else sunlight(time, bend)
    taught = taught if bend is None else (lit > variation.LEAST_TEACHING_LIGHT) & (level > 0)
    own = variation.learn(time[taught], np.log(level[taught] / lit[taught]))
    span = time[-1] - time[0]

    # The parameters: half light, log duration, bend, cycles gained over the window, then the variation's own.
    def parts(values: Array) -> tuple[Array, Array]:
        design = variation.basis(time, own.frequency + values[3] / span, own.harmonics)
        return np.exp(np.clip(design @ values[4:], -30, 30)), sunlight(
            (time - values[0]) / np.exp(values[1]), values[2]
        )

    spread = np.concatenate([[10.0, 10.0, BEND_PRIOR, 0.3], variation.priors(own.harmonics)])
    limit = np.concatenate([[1.0, 1.0, MOST_BEND, 1.0], np.full(len(own.coefficients), np.inf)])
    values = np.concatenate([np.zeros(4), own.coefficients])
    brightness, light = parts(values)
    # The noise is not taken to fall with the flux, since the sky's does not.
    white = own.white**2 * np.median(bins.count) / np.minimum(bins.count, np.median(bins.count))
    noise = brightness**2 * (white + SHAPE_ERROR**2 * (light < 1))
    covariance = np.outer(brightness * light, brightness * light) * own.covariance(time) + np.diag(noise)

    def residuals(trial: Array) -> Array:
        return np.concatenate([whitener @ (level - np.multiply(*parts(trial))), trial / spread])

    for _ in range(2):
        whitener = solve_triangular(np.linalg.cholesky(covariance), np.eye(len(time)), lower=True)
        fit = least_squares(residuals, values, bounds=(-limit, limit), max_nfev=25, ftol=1e-4)
        # A bin that its neighbours do not predict, such as a glint's shoulder, is given the variance that it shows.
        precision = np.sum(whitener**2, axis=0)
        surprise = (whitener.T @ fit.fun[: len(time)]) ** 2 / precision
        if surprise.max() < OUTLIER**2:
            break
        values, covariance = fit.x, covariance + np.diag(np.where(surprise < OUTLIER**2, 0, surprise / precision))
    brightness, light = parts(fit.x)
    fading = fit.fun[: len(time)][(light < 1) & (light > 0)]
    misfit = max(float(np.mean(fading**2)), 1.0) if len(fading) else 1.0
    return Profile(
        half_s=float(half_s + fit.x[0] * duration_s),
        sigma_s=float(duration_s * np.sqrt(misfit * np.linalg.pinv(fit.jac.T @ fit.jac, hermitian=True)[0, 0])),
        duration_s=float(duration_s * np.exp(fit.x[1])),
        bins=bins,
        own=brightness * unit_flux,
        trend=np.exp(np.clip(variation.basis(time, 0.0, 0) @ fit.x[4:7], -30, 30)) * unit_flux,
        light=light,
        bend=float(fit.x[2]),
        white=own.white,
        periodic=own.harmonics > 0,
        scatter=float(np.std(np.log(level / brightness, where=sunlit, out=np.zeros(len(time)))[sunlit])),
    )


def _settle(time_s: Array, flux: Array, half_s: float, duration_s: float) -> Profile:
    """Refit until the window and the sunlit stretch suit the fade that was found."""
    for _ in range(3):
        _check_unmatched(time_s, flux, half_s, duration_s)
        profile = _refine(time_s, flux, half_s, duration_s)
        moved = abs(profile.half_s - half_s) + abs(profile.duration_s - duration_s) / 2
        half_s, duration_s = profile.half_s, profile.duration_s
        if moved < _SETTLED_SHARE * duration_s:
            break
    return profile


def fit_profile(time_s: Array, flux: Array, candidate: Candidate) -> Profile:
    """Raises InsufficientData if no steady sunlit stretch comes before the fall."""
    profile = _settle(time_s, flux, *_first_guess(time_s, flux, candidate))
    if _SURE_TIMING < profile.sigma_s / profile.duration_s < _HOPELESS_TIMING:
        # A fade that begins on a rise of the object's own can pass for a shorter one, with the same dark end.
        with suppress(InsufficientData):
            rival = _settle(time_s, flux, profile.half_s - 0.25 * profile.duration_s, 1.5 * profile.duration_s)
            profile = rival if rival.scatter < _RIVAL_SCATTER_SHARE * profile.scatter else profile
    if profile.half_s - profile.bins.time_s[0] > SHORT_TRACK_FADES * profile.duration_s:
        return profile
    # A short track holds few turns in sunlight, but the spin goes on in the fade.
    longer = _refine(time_s, flux, profile.half_s, profile.duration_s, profile.bend)
    return _refine(time_s, flux, longer.half_s, longer.duration_s, longer.bend) if longer.periodic else profile
