"""What a fit allows for when the body is only an estimate."""

from dataclasses import replace

import numpy as np

from glintpipe.model.body.clutter import Clutter
from glintpipe.model.body.material import LAMBERTIAN
from glintpipe.model.body.model import Body
from glintpipe.model.observations import Observations
from glintpipe.settings.body import BodySigma

# How much larger the true squared errors are than the fit's own, on simulated rough boxes: the fit is far from linear,
# and its stand-ins are not the real faults.
OVERCONFIDENCE = 2.5
# For each unit of `sigma.brdf` or `sigma.size`: what no coefficients and no clutter can mend, as a relative error.
_LEFT_BY_BRDF, _LEFT_BY_SIZE = 0.06, 0.2
_FLOOR = 0.5  # of a pass's median brightness: below it that error shrinks no further
_EVEN_ODDS = 0.5


def with_model_error(data: Observations, sigma: BodySigma, misfit: float = 1.0) -> Observations:
    """`misfit` says by how much a fit has found these errors too small."""
    relative = np.hypot(_LEFT_BY_BRDF * sigma.brdf, _LEFT_BY_SIZE * sigma.size)
    sources, source = np.unique(data.source, return_inverse=True)
    usual = np.array([np.median(np.abs(data.measured[data.rows_of(k)])) for k in sources])
    error = np.hypot(data.error, relative * np.hypot(data.measured, _FLOOR * usual[source]))
    return replace(data, error=max(misfit, 1) * error, errors_known=data.errors_known or bool(relative))


def with_clutter(body: Body, sigma: BodySigma) -> Body:
    """They are taken to be as large a share of the surface as the sizes are uncertain."""
    whole_m2 = sum(float(part.facets[:, 3].sum()) * sum(part.material.mirror_and_matte) for part in body.parts)
    return (
        replace(body, clutter=Clutter.even(sigma.size, whole_m2, in_rings=body.of_revolution)) if sigma.size else body
    )


def with_doubts(body: Body, sigma: BodySigma) -> Body:
    """Where the priors centre: the given body, with clutter, and less sure how it darkens at grazing angles."""
    share = {LAMBERTIAN: min(1.4 * sigma.brdf, _EVEN_ODDS)} if sigma.brdf else {}
    materials = [each.changed(**share) if each.model == "ashikhmin-shirley" else each for each in body.materials]
    return with_clutter(body.with_materials(materials), sigma)
