"""The fitted body's numbers, beside the given ones."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from glintpipe.attitude.attitudes import Attitudes
from glintpipe.attitude.families import family_of
from glintpipe.attitude.polish import TumblingFit, state_of
from glintpipe.data.arrays import Array
from glintpipe.inference import robust
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.ranking import Ranked
from glintpipe.model.body.material import LAMBERTIAN
from glintpipe.model.body.model import Adjustments, Body
from glintpipe.model.forward import nodes_needed


@dataclass(frozen=True)
class Value:
    """One fitted number of the body."""

    quantity: str  # moment, size, material or fittings (the released name of the clutter)
    component: str
    parameter: str
    given: float
    value: float
    sigma: float  # NaN where it was held


@dataclass(frozen=True)
class FittedBody:
    adjustments: Adjustments
    values: list[Value]


def given_model(result: Attitudes, given: Body) -> tuple[Array, float]:
    """The given body's brightness in the best motion, brought to the data's level; and its misfit in magnitudes."""
    data = result.data
    state = result.closest.state
    exposures = data.exposures(nodes_needed(given, state.speed_rad_s, data.exposure_s))
    model = exposures.brightness(given, state.path(exposures.time_s)[0])
    model *= np.median(data.measured) / (np.median(model) or 1)
    return model, robust.scatter(data.in_mag(data.residuals(model)))


def _moments(fit: TumblingFit, given: Body) -> Iterator[Value]:
    before = given.moments()
    after = state_of(fit).inertia
    for k, axis, sigma in zip((1, 2), "yz", family_of(Ranked(fit, 0.0)).inertia_ratio_sigmas, strict=True):
        yield Value("moment", "", f"i{axis}_over_ix", before[k] / before[0], after[k] / after[0], sigma or np.nan)


def _sizes(body: Body, given: Body, sigmas: Array) -> Iterator[Value]:
    relative = sigmas[[0, -2, -1]] if len(sigmas) else np.full(3, np.nan)  # a body of revolution has only two
    for axis, before, after, share in zip("xyz", given.lengths_m, body.lengths_m, relative, strict=True):
        yield Value("size", "", f"{axis}_m", before, after, after * share)


def _materials(body: Body, given: Body, coefficients: Coefficients, sigmas: Array) -> Iterator[Value]:
    for k, (part, name) in enumerate(coefficients.names):
        before = 0.0 if name == LAMBERTIAN else given.materials[part].values[name]
        after = body.materials[part].values[name]
        sigma = sigmas[k] * (after if coefficients.logarithmic[k] else 1) if len(sigmas) else np.nan
        yield Value("material", body.parts[part].name, name, before, after, sigma)


def body_values(fit: TumblingFit) -> list[Value]:
    given = fit.setup.given
    body = fit.body
    assert given is not None
    # Where the data say nothing the prior stands, and needs no allowance for the fit's faults.
    sigmas = np.minimum(np.sqrt(np.diag(fit.covariance())), fit.prior.sigma)
    _, _, sizes, materials, clutter, *_ = np.split(sigmas, fit.starts[1:])
    values = [*_moments(fit, given), *_sizes(body, given, sizes)]
    values += _materials(body, given, fit.setup.coefficients, materials)
    if body.clutter:
        values.append(Value("fittings", "", "share", 0.0, body.clutter.shares[0], clutter[0]))
    return values
