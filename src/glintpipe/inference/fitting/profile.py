"""Coefficients far from a fit's own that would do as well, or better.

A lobe that the geometry hardly samples leaves a long, curved valley in which least squares can stall,
and whose curvature at one point says little of its length. For a given lobe width every model is
bilinear in its two reflectances, so each part's whole valley can be mapped from a few evaluations.
"""

from dataclasses import replace
from itertools import product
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
_BETTER_CHI2 = 4.0
_MOST_RESTARTS = 5
_LIMIT_SLACK = 0.05  # the linear map may overshoot a limit by this much


def _best_mix(gram: Array, specular: Array, matte: float | None) -> tuple[Array, Array, Array]:
    """For each specular share the best diffuse one, and the weights of (residual, four corners) that they mean."""
    dark = np.column_stack([np.ones_like(specular), 1 - specular, 0 * specular, specular, 0 * specular])
    step = np.column_stack([0 * specular, specular - 1, 1 - specular, -specular, specular])
    curvature, slope = np.einsum("ni,ij,nj->n", step, gram, step), np.einsum("ni,ij,nj->n", step, gram, dark)
    diffuse = np.clip(-slope / np.maximum(curvature, 1e-9), 0, 1) if matte is None else np.full(len(specular), matte)
    return specular, diffuse, dark + diffuse[:, None] * step


def alternatives(fit: JointFit[Any]) -> tuple[Array, Array]:
    """Rows of encoded coefficients, and each row's chi-squared behind the fit. Other unknowns follow linearly."""
    data, body, solution, first = fit.data, fit.body, fit.solution, fit.first_coefficient
    coefficients = fit.setup.coefficients
    nodes = fit.setup.nodes
    exposures = data.exposures(nodes)
    views = exposures.views(fit.motion.quaternions(exposures.time_s, np.repeat(data.source, nodes)))
    weight = 1 / (solution.scale * np.hypot(1, solution.residuals / (robust.KNEE * solution.scale)))
    slopes, residuals = csr_array(solution.jacobian) * weight[:, None], solution.residuals * weight
    normal, here = (slopes.T @ slopes).toarray(), solution.x[first : first + len(coefficients)]
    rows, behind = [here[None]], [np.zeros(1)]
    known = np.flatnonzero(np.isfinite(fit.prior.sigma))  # the map has no prior, so what has one is held

    for part in dict.fromkeys(part for part, _ in coefficients.names):
        material, own = body.materials[part], {name: k for k, (p, name) in enumerate(coefficients.names) if p == part}
        lobe, matte = (
            next((name for name in own if name in _WIDTHS), None),
            "albedo" if "albedo" in material.values else "diffuse",
        )
        if lobe is None:
            continue
        # A coefficient on its limit cannot follow freely, so it is held.
        held = [*own.values(), *np.flatnonzero(np.isclose(here, coefficients.bounds()).any(axis=0))]
        others = np.setdiff1d(np.arange(len(solution.x)), np.append(first + np.array(held), known))
        follow = robust.scaled_inverse(normal[np.ix_(others, others)])

        def light(of: Material, part: int = part) -> Array:
            return exposures.average(body.part_brightness(part, *views, material=of))

        scale = weight * data.residual_slope(fit.model) * fit.gain
        without = residuals - scale * light(material)
        for width in _WIDTHS[lobe]:
            corners = [
                light(material.changed(**{lobe: width, "specular": s, matte: d}))
                for s, d in product((0.0, 1.0), repeat=2)
            ]
            columns = np.column_stack([without, *(scale * corner for corner in corners)])
            pull = (slopes.T @ columns)[others]
            gram = columns.T @ columns - pull.T @ follow @ pull
            shares = _SHARES if "specular" in own else np.array([material.values["specular"]])
            specular, diffuse, mix = _best_mix(gram, shares, None if matte in own else material.values[matte])
            moved = np.tile(solution.x, (len(mix), 1))
            moved[:, others] -= mix @ (follow @ pull).T
            for name, values in ((lobe, np.log(width)), ("specular", specular), (matte, diffuse)):
                if name in own:
                    moved[:, first + own[name]] = values
            rows.append(moved[:, first : first + len(coefficients)])
            behind.append(np.einsum("ni,ij,nj->n", mix, gram, mix) - residuals @ residuals)
    values, chi2 = (
        np.concatenate(rows),
        np.concatenate(behind) / robust.variance_inflation(solution.residuals, solution.scale),
    )
    low, high = coefficients.bounds()
    possible = ((values >= low - _LIMIT_SLACK) & (values <= high + _LIMIT_SLACK)).all(axis=1)
    return np.clip(values[possible], low, high), chi2[possible]


def fit_globally(setup: Setup[M], *, traced: bool = True) -> JointFit[M]:
    """`fit_jointly`, started again wherever the map shows a better place."""
    fit, coefficients = fit_jointly(setup, traced=traced), setup.coefficients
    # The map knows no prior, and a prior would not let the coefficients go so far.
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
