"""The materials' coefficients, from light curves whose attitude is known or nearly so."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from glintpipe.data.arrays import Array, rows_by
from glintpipe.errors import InsufficientData
from glintpipe.inference import robust
from glintpipe.inference.fitting.coefficients import Coefficients, limits
from glintpipe.inference.fitting.freedom import KNOWN_MOTION
from glintpipe.inference.fitting.grid import grid_search, require_bright_enough
from glintpipe.inference.fitting.joint import JointFit, Setup, fit_jointly, fit_once
from glintpipe.inference.fitting.profile import alternatives, fit_globally
from glintpipe.inference.fitting.rough import OVERCONFIDENCE, with_clutter, with_model_error
from glintpipe.model.body.model import Body
from glintpipe.model.observations import pearson_r
from glintpipe.settings.body import BodySigma

_LEAST_CORRELATION = 0.5
_MOST_ROUGH_SAMPLES = 6000  # the clutter make each dearer, and the errors hardly shrink with more
_EAGER_ITERATIONS = 10
_PLAUSIBLE_CHI2 = 16  # four sigma


@dataclass(frozen=True)
class Values:
    value: Array
    sigma: Array
    correlation: Array


@dataclass(frozen=True)
class Reflectances:
    coefficients: Coefficients
    joint: Values
    nightly: dict[str, Values]
    coarse: Body  # with the grid's coefficients
    grid_model: Array
    fit: JointFit[Any]
    night: Array  # of each sample

    @property
    def grid_values(self) -> Array:
        return self.coefficients.values(self.coarse.materials)

    @property
    def constrained(self) -> Array:
        floor = np.where(self.coefficients.logarithmic, 0, 0.03)
        # A lobe as wide or as narrow as can be is one that the data did not show.
        unseen = self.at_limit & self.coefficients.logarithmic
        return (self.joint.sigma < np.maximum(self.joint.value / 3, floor)) & ~unseen

    @property
    def at_limit(self) -> Array:
        bounds = np.array([limits(name) for _, name in self.coefficients.names])
        return np.isclose(self.joint.value[:, None], bounds, rtol=1e-6, atol=1e-9).any(axis=1)


def coefficient_values(fit: JointFit[Any]) -> Values:
    coefficients = fit.setup.coefficients
    own = slice(fit.first_coefficient, fit.first_coefficient + len(coefficients))
    covariance, value = fit.covariance()[own, own], coefficients.values(fit.body.materials)
    covariance = covariance * (OVERCONFIDENCE if fit.body.clutter else 1)
    sigma = np.sqrt(np.diag(covariance))
    widest = np.array([np.ptp(limits(name)) for _, name in coefficients.names])
    # Coefficients that are k sigma behind in the likelihood must be within k of these sigmas.
    others, chi2 = alternatives(fit)
    others = coefficients.decode(others)[chi2 < _PLAUSIBLE_CHI2]
    far = (np.abs(others - value) / np.sqrt(np.maximum(chi2[chi2 < _PLAUSIBLE_CHI2], 1))[:, None]).max(axis=0)
    natural = np.minimum(np.maximum(sigma * np.where(coefficients.logarithmic, value, 1), far), widest)
    # The shadows' error is much the same in every pass, so more samples do not shrink it.
    natural = np.hypot(natural, fit.body.model_error * value)
    return Values(value, natural, covariance / np.outer(sigma, sigma))


def estimate_reflectance(setup: Setup[Any], nights: list[str], warm_start: Body | None = None) -> Reflectances:
    """`nights` has each pass's night. Where the motion is fitted too, the errors include its own."""
    data, body, motion, coefficients = setup.data, setup.body, setup.motion, setup.coefficients
    if not coefficients:
        raise InsufficientData("the chosen components have none of the chosen `parameters`")
    if len(data) < 3 * len(coefficients):
        raise InsufficientData(f"{len(data)} samples are too few for {len(coefficients)} coefficients")
    coarse = grid_search(data, body, motion, coefficients)
    if setup.groups is None:
        require_bright_enough(data, coarse, motion)
    fits = [fit_globally(replace(setup, body=start), traced=False) for start in (coarse, warm_start or body)]
    fit = min(fits, key=lambda each: robust.loss(each.solution.residuals))
    fit = fit if body.convex else fit_jointly(fit.setup)
    if not (r := pearson_r(data, fit.model)) >= _LEAST_CORRELATION:
        raise InsufficientData(
            f"no coefficients fit (Pearson's r is {np.nan_to_num(r):.2f}): the attitude or shape is wrong"
        )

    return _summary(fit, coarse, nights)


def with_rough_shape(exact: Reflectances, sigma: BodySigma, nights: list[str]) -> Reflectances:
    """The fit carried on with uncertain sizes, and with the small faces that the shape leaves out."""
    setup = exact.fit.setup
    rows = np.unique(np.linspace(0, len(setup.data) - 1, _MOST_ROUGH_SAMPLES).astype(int))
    rough = replace(
        setup,
        data=with_model_error(setup.data.take(rows), sigma),
        groups=None if setup.groups is None else setup.groups[rows],
        body=with_clutter(setup.body, sigma),
        freedom=replace(setup.freedom, sizes=sigma.size, clutter=1.0),
        correction=1.0,
        prior=None,
    )
    freed = fit_once(rough, _EAGER_ITERATIONS, enough=0.5, eager=True).setup
    return _summary(fit_jointly(freed, traced=False), exact.coarse, nights)


def _summary(fit: JointFit[Any], coarse: Body, nights: list[str]) -> Reflectances:
    data, coefficients = fit.data, fit.setup.coefficients
    night, nightly = np.array(nights)[data.source], {}
    level = replace(data, measured=data.measured * (gain := 10 ** (0.4 * fit.offsets_mag)), error=data.error * gain)
    for date, rows in rows_by(night).items():
        if len(rows) >= 3 * len(coefficients):
            alone = Setup(level.take(rows), fit.body, fit.motion, coefficients, freedom=KNOWN_MOTION)
            alone = replace(alone, correction=np.broadcast_to(fit.setup.correction, len(data))[rows])
            nightly[date] = coefficient_values(fit_jointly(alone, traced=False))
    grid_model = data.exposures(1).brightness(coarse, fit.motion.quaternions(data.time_s, data.source))
    return Reflectances(
        coefficients,
        coefficient_values(fit),
        nightly,
        coarse,
        grid_model,
        fit,
        night,
    )
