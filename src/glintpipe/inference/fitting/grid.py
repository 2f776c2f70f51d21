"""Vananti et al.'s "brute force" stage: a coarse grid, one component at a time."""

from itertools import product

import numpy as np

from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.errors import InsufficientData
from glintpipe.inference import robust
from glintpipe.inference.fitting.coefficients import Coefficients, grid_values
from glintpipe.inference.fitting.motions import Motion
from glintpipe.model.body.model import Body
from glintpipe.model.observations import Observations

_SAMPLES = 800
_SWEEPS = 2
_MOST_SHORTFALL_MAG = 2.0  # a white surface is no more than this brighter than the brightest on the grid
_MISFIT = 0.1  # relative: what a grid this coarse leaves


def grid_search(data: Observations, body: Body, motion: Motion, coefficients: Coefficients) -> Body:
    """The body with the best coefficients on the grid."""
    data, materials = data.thinned(_SAMPLES), body.materials
    views = data.exposures(1).views(motion.quaternions(data.time_s, data.source))
    shares = np.array([body.part_brightness(k, *views) for k in range(len(materials))])
    trials = {}
    for part in dict.fromkeys(part for part, _ in coefficients.names):
        names = [name for owner, name in coefficients.names if owner == part]
        choices = [
            materials[part].changed(**dict(zip(names, values, strict=True)))
            for values in product(*map(grid_values, names))
        ]
        trials[part] = [(material, body.part_brightness(part, *views, material=material)) for material in choices]
    for part in list(trials) * _SWEEPS:
        others = shares.sum(axis=0) - shares[part]
        misfits = [
            robust.loss(data.residuals(others + light) * data.relative_error, _MISFIT) for _, light in trials[part]
        ]
        materials[part], shares[part] = trials[part][int(np.argmin(misfits))]
    return body.with_materials(materials)


def require_bright_enough(data: Observations, body: Body, motion: Motion) -> None:
    """For the grid's best body. If that is far too faint, least squares spends minutes on ever sharper lobes."""
    data = data.thinned(_SAMPLES)
    light = data.exposures(1).brightness(body, motion.quaternions(data.time_s, data.source))
    shortfall_mag = MAG_PER_LOG * np.log(np.median(data.measured) / max(np.quantile(light, 0.75), 1e-30))
    if shortfall_mag > _MOST_SHORTFALL_MAG:
        raise InsufficientData(
            f"the object is about {shortfall_mag:.0f} mag brighter than this body can be. Check its size and the zero "
            "point, and set `normalised_to_km` if the magnitudes are scaled to a standard range"
        )
