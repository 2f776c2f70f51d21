"""The body fitted to the passes that keep the law. It is the reference against which each pass is judged."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.fitting.freedom import KNOWN_MOTION
from glintpipe.inference.fitting.grid import grid_search
from glintpipe.inference.fitting.joint import JointFit, Setup, fit_once
from glintpipe.inference.fitting.motions import Tumbling
from glintpipe.inference.fitting.rough import prior_mean_body, with_model_error
from glintpipe.model.body.model import Body
from glintpipe.model.motion import AT_REST
from glintpipe.model.observations import Observations
from glintpipe.settings.body import BodySigma
from glintpipe.stages.pointing.science.predictive import LogCurve

MOST_FITTED = 100  # each pass brings a zero point, and the cost grows with their square
# The rest are empirical.
_FIRST_TRUSTED_SHARE = 0.6
_TRIMMINGS = 2
_ZERO_POINT_SIGMA_MAG = 0.1
_MATERIAL_SIGMA = 1.0  # relative: left wholly free, the coefficients run to extremes to make up for a rough shape
_MISFIT_RATIO = 1.3  # a fit that is worse by less is as good
_MOST_ADMISSIONS = 8


def _coefficients(body: Body) -> Coefficients:
    names = ((k, name) for k, material in enumerate(body.materials) for name in material.values if name != "f0")
    return Coefficients(tuple(names))


@dataclass(frozen=True)
class Reference:
    fit: JointFit[Any]
    trusted: Array  # whether each pass is in the fit
    roughness: BodySigma | None  # None for a shape that is taken as exact


def fit_trusted(
    data: Observations, trusted: Array, start: Body, given: Body, roughness: BodySigma | None = None
) -> Reference:
    """Fit the coefficients and zero points, and for a rough body the sizes and clutter too."""
    chosen = np.flatnonzero(trusted)[:: math.ceil(trusted.sum() / MOST_FITTED)]
    data = data.take(np.isin(data.source, chosen))
    freedom = replace(KNOWN_MOTION, offsets_mag=_ZERO_POINT_SIGMA_MAG)
    if roughness:
        data = with_model_error(data, roughness)
        freedom = replace(freedom, sizes=roughness.size, materials=max(roughness.brdf, _MATERIAL_SIGMA), clutter=1.0)
    groups = np.unique(data.source, return_inverse=True)[1] + 1
    setup = Setup(data, start, Tumbling([AT_REST]), _coefficients(given), groups, freedom, given=given)
    return Reference(fit_once(setup, iterations=20, tolerance=0.5, correlated=False), trusted, roughness)


def _misfits(body: Body, curves: list[LogCurve]) -> Array:
    return np.array([curve.misfit(body.brightness(*curve.data.views)) for curve in curves])


def _trimmed(data: Observations, curves: list[LogCurve], start: Body, given: Body) -> Reference:
    """Fit the passes that agree best. It trims first, as one pass far off the law would lead the fit astray."""
    for _ in range(_TRIMMINGS):
        misfits = _misfits(start, curves)
        trusted = misfits <= np.quantile(misfits, _FIRST_TRUSTED_SHARE, method="higher")
        reference = fit_trusted(data, trusted, start, given)
        start = reference.fit.body
    return reference


def _admitted(data: Observations, curves: list[LogCurve], reference: Reference, given: Body) -> Reference:
    """Add each pass that other coefficients fit as well as the rest, since it may be the only one to show a lobe."""
    misfits = _misfits(reference.fit.body, curves)
    usual = np.median(misfits[reference.trusted])
    poorly_fitted = np.argsort(misfits)[np.sort(misfits) > _MISFIT_RATIO * usual]
    for k in poorly_fitted[:_MOST_ADMISSIONS]:
        trusted = reference.trusted | (np.arange(len(curves)) == k)
        limits = _MISFIT_RATIO * np.maximum(misfits * reference.trusted, usual)
        for start in (reference.fit.body, given):
            trial = fit_trusted(data, trusted, start, given)
            trial_misfits = _misfits(trial.fit.body, curves)
            if (trial_misfits < limits)[trusted].all():
                reference = trial
                misfits = trial_misfits
                break
    return reference


def first_reference(data: Observations, curves: list[LogCurve], body: Body) -> Reference:
    """Fit the body before any pass has been judged. It is taken as rough if the config or the misfit says so."""
    starts = body, grid_search(data, body, Tumbling([AT_REST]), _coefficients(body))
    exact = min((_trimmed(data, curves, start, body) for start in starts), key=lambda each: each.fit.rms_mag)
    if not (body.is_estimate or (exact.fit.is_poor and body.sigma is None)):
        return _admitted(data, curves, exact, body)
    roughness = body.sigma or BodySigma()
    # The exact fit may have bent the coefficients to make up for the shape, so the given ones are tried too.
    bodies = (prior_mean_body(each, roughness) for each in (body, exact.fit.body))
    fits = (fit_trusted(data, exact.trusted, each, each, roughness) for each in bodies)
    return min(fits, key=lambda each: each.fit.rms_mag)
