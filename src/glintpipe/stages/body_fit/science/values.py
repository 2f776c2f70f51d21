"""The fitted body's numbers, beside the given ones."""

from dataclasses import dataclass

import numpy as np

from glintpipe.attitude.attitudes import Attitudes
from glintpipe.attitude.families import inertia_ratio_sigmas
from glintpipe.attitude.polish import Fit, state_of
from glintpipe.data.arrays import Array
from glintpipe.inference import robust
from glintpipe.inference.fitting.rough import OVERCONFIDENCE
from glintpipe.model.body.material import LAMBERTIAN
from glintpipe.model.body.model import Body
from glintpipe.model.forward import nodes_needed


@dataclass(frozen=True)
class Value:
    quantity: str  # moment, size, material or fittings (the released name of the clutter)
    component: str
    parameter: str
    given: float
    value: float
    sigma: float  # NaN where it was held


def _lengths_m(body: Body) -> Array:
    return np.ptp(np.concatenate([part.triangles for part in body.parts]), axis=(0, 1))


def given_model(result: Attitudes, given: Body) -> tuple[Array, float]:
    """The given body's brightness in the best motion, brought to the data's level; and its misfit in magnitudes."""
    data, state = result.data, result.closest.state
    exposures = data.exposures(nodes_needed(given, state.speed_rad_s, data.exposure_s))
    model = exposures.brightness(given, state.path(exposures.time_s)[0])
    model *= np.median(data.measured) / (np.median(model) or 1)
    return model, robust.scatter(data.in_mag(data.residuals(model)))


def body_values(fit: Fit) -> list[Value]:
    given, body, coefficients, covariance = fit.setup.given, fit.body, fit.setup.coefficients, fit.covariance()
    assert given is not None
    # Where the data say nothing the prior stands, and needs no allowance for the fit's faults.
    variances = np.minimum(OVERCONFIDENCE * np.diag(covariance), fit.prior.sigma**2)
    _, _, sizes, materials, clutter, *_ = np.split(np.sqrt(variances), fit.starts[1:])
    block = np.zeros((2, 2))
    block[: fit.shared, : fit.shared] = OVERCONFIDENCE * covariance[: fit.shared, : fit.shared]
    moments, old = state_of(fit).inertia, given.moments()
    values = [
        Value("moment", "", f"i{axis}_over_ix", old[k] / old[0], moments[k] / moments[0], sigma or np.nan)
        for k, axis, sigma in zip((1, 2), "yz", inertia_ratio_sigmas(moments, block), strict=True)
    ]
    relative = sizes[[0, -2, -1]] if len(sizes) else np.full(3, np.nan)
    for axis, before, after, share in zip("xyz", _lengths_m(given), _lengths_m(body), relative, strict=True):
        values.append(Value("size", "", f"{axis}_m", before, after, after * share))
    now = coefficients.values(body.materials)
    sigmas = materials * np.where(coefficients.logarithmic, now, 1) if len(materials) else np.full(len(now), np.nan)
    for (part, name), before, after, sigma in zip(
        coefficients.names, coefficients.values(given.materials), now, sigmas, strict=True
    ):
        values.append(
            Value("material", body.parts[part].name, name, 0.0 if name == LAMBERTIAN else before, after, sigma)
        )
    if body.clutter:
        values.append(Value("fittings", "", "share", 0.0, body.clutter.shares[0], clutter[0]))
    return values
