"""The profile likelihood of each lobe's width, which shows coefficients far from a fit's own that do as well.

A lobe that the geometry hardly samples leaves a long, curved valley in which least squares can stall,
and whose curvature at one point says little of its length. For a given lobe width every model is
bilinear in its two reflectances, so each part's whole valley can be mapped from a few evaluations.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from glintpipe.data.arrays import Array
from glintpipe.inference import robust
from glintpipe.inference.fitting.freedom import FREE
from glintpipe.inference.fitting.joint import JointFit, M, Setup, fit_jointly
from glintpipe.model.body.material import Material

_WIDTHS = {"roughness": np.geomspace(0.04, 2, 16), "exponent": np.geomspace(1, 3000, 16)}
_SHARES = np.linspace(0, 1, 501)
_CORNERS = ((0.0, 0.0), (0.0, 1.0), (1.0, 0.0), (1.0, 1.0))  # of the specular and the diffuse reflectance
_BETTER_CHI2 = 4.0  # two sigma: a smaller gain is not worth a new fit
_MOST_RESTARTS = 5
_LIMIT_SLACK = 0.05  # empirical: the linear map may overshoot a limit by this much


def _best_mix(gram: Array, specular: Array, matte: float | None) -> tuple[Array, Array]:
    """For each specular share the best diffuse one, and the weights of (residual, four corners) that they mean."""
    dark = np.column_stack([np.ones_like(specular), 1 - specular, 0 * specular, specular, 0 * specular])
    step = np.column_stack([0 * specular, specular - 1, 1 - specular, -specular, specular])
    curvature = np.einsum("ni,ij,nj->n", step, gram, step)
    slope = np.einsum("ni,ij,nj->n", step, gram, dark)
    diffuse = np.clip(-slope / np.maximum(curvature, 1e-9), 0, 1) if matte is None else np.full(len(specular), matte)
    return diffuse, dark + diffuse[:, None] * step


def alternatives(fit: JointFit[Any]) -> tuple[Array, Array]:
    """Rows of encoded coefficients, and each row's delta chi-square from the fit. Other unknowns follow linearly."""
    data = fit.data
    body = fit.body
    solution = fit.solution
    coefficients = fit.setup.coefficients
    first = fit.first_coefficient
    exposures = data.exposures(fit.setup.nodes)
    views = exposures.views(fit.motion.quaternions(exposures.time_s, np.repeat(data.source, fit.setup.nodes)))
    weight = np.sqrt(robust.weights_of(solution.residuals, solution.scale)) / solution.scale
    residuals = solution.residuals * weight
    residual_per_light = weight * data.residual_derivative(fit.model) * fit.gain
    jacobian = csr_array(solution.jacobian) * weight[:, None]
    normal = (jacobian.T @ jacobian).toarray()
    fitted = solution.x[first : first + len(coefficients)]
    # An unknown on its limit cannot follow freely, and the profile knows no prior. So those with either are held.
    may_follow = ~np.isfinite(fit.prior.sigma)
    may_follow[first + np.flatnonzero(np.isclose(fitted, coefficients.bounds()).any(axis=0))] = False

    def term(part: int, material: Material) -> Array:
        return residual_per_light * exposures.average(body.by_part({part: material}, *views))

    rows = [fitted[None]]
    delta_chi2 = [np.zeros(1)]
    for part, lobe in ((part, name) for part, name in coefficients.names if name in _WIDTHS):
        material = body.materials[part]
        matte = "albedo" if "albedo" in material.values else "diffuse"
        own = {name: first + k for k, (owner, name) in enumerate(coefficients.names) if owner == part}
        others = np.setdiff1d(np.flatnonzero(may_follow), list(own.values()))
        covariance = robust.scaled_inverse(normal[np.ix_(others, others)])
        without_part = residuals - term(part, material)
        specular = _SHARES if "specular" in own else np.array([material.values["specular"]])
        for width in _WIDTHS[lobe]:
            corners = [material.changed(**{lobe: width, "specular": s, matte: d}) for s, d in _CORNERS]
            columns = np.column_stack([without_part, *(term(part, corner) for corner in corners)])
            gradients = (jacobian.T @ columns)[others]
            gram = columns.T @ columns - gradients.T @ covariance @ gradients
            diffuse, mix = _best_mix(gram, specular, None if matte in own else material.values[matte])
            moved = np.tile(solution.x, (len(mix), 1))
            moved[:, others] -= mix @ (covariance @ gradients).T
            for name, values in ((lobe, np.log(width)), ("specular", specular), (matte, diffuse)):
                if name in own:
                    moved[:, own[name]] = values
            rows.append(moved[:, first : first + len(coefficients)])
            delta_chi2.append(np.einsum("ni,ij,nj->n", mix, gram, mix) - residuals @ residuals)
    values = np.concatenate(rows)
    low, high = coefficients.bounds()
    possible = ((values >= low - _LIMIT_SLACK) & (values <= high + _LIMIT_SLACK)).all(axis=1)
    return np.clip(values[possible], low, high), np.concatenate(delta_chi2)[possible] / solution.variance_inflation


def fit_globally(setup: Setup[M], *, traced: bool = True) -> JointFit[M]:
    """`fit_jointly`, started again wherever the profile shows a better place."""
    fit = fit_jointly(setup, traced=traced)
    coefficients = setup.coefficients
    # The profile knows no prior, and a prior would not let the coefficients go so far.
    for _ in range(_MOST_RESTARTS if coefficients and setup.freedom.materials == FREE else 0):
        values, chi2 = alternatives(fit)
        if chi2.min() > -_BETTER_CHI2:
            break
        start = fit.body.with_materials(coefficients.materials(fit.body.materials, values[chi2.argmin()]))
        again = fit_jointly(replace(fit.setup, body=start, correction=setup.correction), traced=traced)
        if robust.loss(again.solution.residuals, fit.solution.scale) > fit.solution.cost - 1:
            break
        fit = again
    return fit
