"""The materials' coefficients, from light curves whose attitude is known or nearly so."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from glintpipe.data.arrays import Array, even_indices, rows_by
from glintpipe.data.filters import by_wavelength, main_filter
from glintpipe.data.significance import SIGNIFICANT_SIGMAS
from glintpipe.errors import InsufficientData
from glintpipe.inference import robust
from glintpipe.inference.fitting.by_filter import fit_by_filter
from glintpipe.inference.fitting.coefficients import Coefficients, limits
from glintpipe.inference.fitting.freedom import KNOWN_MOTION
from glintpipe.inference.fitting.grid import grid_search, require_bright_enough
from glintpipe.inference.fitting.joint import JointFit, Setup, fit_jointly, fit_once
from glintpipe.inference.fitting.profile import alternatives, fit_globally
from glintpipe.inference.fitting.rough import with_clutter, with_model_error
from glintpipe.inference.ranking import REJECTION_CHI2
from glintpipe.model.body.model import Body
from glintpipe.model.observations import pearson_r
from glintpipe.settings.body import BodySigma

_LEAST_CORRELATION = 0.5  # between model and data; empirical
_SAMPLES_A_COEFFICIENT = 3  # the least that leaves residuals from which to tell the noise
_SMALL_SIGMA = 0.03  # a share of the light that is known so well is constrained, even if it is near zero
_MOST_ROUGH_SAMPLES = 6000  # clutter makes each sample dearer, and the errors hardly shrink with more
_UNCORRELATED_ITERATIONS = 10


@dataclass(frozen=True)
class CoefficientValues:
    value: Array
    sigma: Array
    correlation: Array


@dataclass(frozen=True)
class Reflectances:
    coefficients: Coefficients
    joint: CoefficientValues
    nightly: dict[str, CoefficientValues]
    coarse: Body  # with the grid's coefficients
    grid_model: Array
    fit: JointFit[Any]
    night: Array  # of each sample

    @property
    def grid_values(self) -> Array:
        return self.coefficients.values(self.coarse.materials)

    @property
    def constrained(self) -> Array:
        """Whether each coefficient is three sigma from zero, or has a small error anyway."""
        floor = np.where(self.coefficients.logarithmic, 0, _SMALL_SIGMA)
        # A lobe as wide or as narrow as can be is one that the data did not show.
        unseen = self.at_limit & self.coefficients.logarithmic
        return (self.joint.sigma < np.maximum(self.joint.value / SIGNIFICANT_SIGMAS, floor)) & ~unseen

    @property
    def at_limit(self) -> Array:
        bounds = np.array([limits(name) for _, name in self.coefficients.names])
        return np.isclose(self.joint.value[:, None], bounds, rtol=1e-6, atol=1e-9).any(axis=1)


def coefficient_values(fit: JointFit[Any], covariance: Array | None = None) -> CoefficientValues:
    """Read the coefficients from a fit. Each error is the larger of the covariance's and the profile likelihood's.

    `covariance` replaces the fit's own, where that is a part of a larger one.
    """
    coefficients = fit.setup.coefficients
    value = coefficients.values(fit.body.materials)
    own = slice(fit.first_coefficient, fit.first_coefficient + len(coefficients))
    covariance = (fit.covariance() if covariance is None else covariance)[own, own]
    encoded_sigma = np.sqrt(np.diag(covariance))
    local_sigma = encoded_sigma * np.where(coefficients.logarithmic, value, 1)
    # Other coefficients that fit worse by k sigma must lie within k times the error.
    others, delta_chi2 = alternatives(fit)
    plausible = delta_chi2 < REJECTION_CHI2
    distances = np.abs(coefficients.decode(others)[plausible] - value)
    profile_sigma = (distances / np.sqrt(np.maximum(delta_chi2[plausible], 1))[:, None]).max(axis=0)
    ranges = np.array([np.ptp(limits(name)) for _, name in coefficients.names])
    sigma = np.minimum(np.maximum(local_sigma, profile_sigma), ranges)
    # The shadows' error is much the same in every pass, so more samples do not shrink it.
    sigma = np.hypot(sigma, fit.body.model_error * value)
    return CoefficientValues(value, sigma, covariance / np.outer(encoded_sigma, encoded_sigma))


def estimate_reflectance(
    setup: Setup[Any], nights: list[str], warm_start: Body | None = None, *, has_offsets: bool = False
) -> Reflectances:
    """Fit the coefficients. `nights` has each pass's night. If the motion is fitted too, its errors are included."""
    data = setup.data
    body = setup.body
    motion = setup.motion
    coefficients = setup.coefficients
    if not coefficients:
        raise InsufficientData("the chosen components have none of the chosen `parameters`")
    if len(data) < _SAMPLES_A_COEFFICIENT * len(coefficients):
        raise InsufficientData(f"{len(data)} samples are too few for {len(coefficients)} coefficients")
    is_main = data.filter == main_filter(data.filter)
    coarse = grid_search(data.take(is_main), body, motion, coefficients)
    if not has_offsets:
        require_bright_enough(data.take(is_main), coarse, motion)
    fits = [fit_globally(replace(setup, body=start), traced=False) for start in (coarse, warm_start or body)]
    fit = min(fits, key=lambda each: robust.loss(each.solution.residuals))
    fit = fit if body.convex else fit_jointly(fit.setup)
    r = np.nan_to_num(pearson_r(data, fit.model))
    if r < _LEAST_CORRELATION:
        raise InsufficientData(f"no coefficients fit (Pearson's r is {r:.2f}): the attitude or shape is wrong")
    return _summary(fit, coarse, nights)


def with_rough_shape(exact: Reflectances, sigma: BodySigma, nights: list[str]) -> Reflectances:
    """Carry the fit on with uncertain sizes, and with the small faces that the shape leaves out."""
    setup = exact.fit.setup
    rows = even_indices(len(setup.data), _MOST_ROUGH_SAMPLES)
    body = with_clutter(setup.body, sigma)
    rough = replace(
        setup,
        data=with_model_error(setup.data.take(rows), sigma),
        groups=None if setup.groups is None else setup.groups[rows],
        body=body,
        given=body,
        freedom=replace(setup.freedom, sizes=sigma.size, clutter=1.0),
        correction=1.0,
        prior=None,
    )
    freed = fit_once(rough, _UNCORRELATED_ITERATIONS, tolerance=0.5, correlated=False).setup
    return _summary(fit_jointly(freed, traced=False), exact.coarse, nights)


def by_filter(grey: Reflectances, nights: list[str]) -> dict[str, Reflectances]:
    """Carry the fit on with reflectances for each filter, the bluest first."""
    fits = fit_by_filter(grey.fit)
    return {name: _summary(fits[name][0], grey.coarse, nights, fits[name][1]) for name in by_wavelength(fits)}


def _summary(fit: JointFit[Any], coarse: Body, nights: list[str], covariance: Array | None = None) -> Reflectances:
    """Add a fit of each night alone, with the motion and the zero points held as the joint fit left them."""
    data = fit.data
    coefficients = fit.setup.coefficients
    night = np.array(nights)[data.source]
    calibrated = data.brightened(fit.offsets_mag)
    corrections = np.broadcast_to(fit.setup.correction, len(data))
    nightly = {}
    for date, rows in rows_by(night).items():
        if len(rows) >= _SAMPLES_A_COEFFICIENT * len(coefficients):
            alone = Setup(calibrated.take(rows), fit.body, fit.motion, coefficients, freedom=KNOWN_MOTION)
            nightly[date] = coefficient_values(fit_jointly(replace(alone, correction=corrections[rows]), traced=False))
    grid_model = data.exposures(1).brightness(coarse, fit.motion.quaternions(data.time_s, data.source))
    return Reflectances(coefficients, coefficient_values(fit, covariance), nightly, coarse, grid_model, fit, night)
