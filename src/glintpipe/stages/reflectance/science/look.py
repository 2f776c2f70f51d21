"""What a fit has learned of the object's look, in a form that predicts new measurements."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from glintpipe.data.arrays import Array
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.inference import robust
from glintpipe.inference.fitting.coefficients import limits
from glintpipe.inference.fitting.joint import JointFit
from glintpipe.model.body.clutter import Clutter
from glintpipe.model.body.material import Material
from glintpipe.model.body.model import Body
from glintpipe.model.forward import Views
from glintpipe.stages.reflectance.science.estimate import Reflectances

_FOLDS = 10
_TWO_SIGMA_SHARE = 0.9545
_NUDGE = 0.01  # of a coefficient's standard error
_FREE_SIGMA = 1.0  # keeps a coefficient that one fold alone shows within its range
_DARKEST = 1e-9  # square metres per steradian


@dataclass(frozen=True)
class Look:
    materials: list[Material]
    stretch: Array
    clutter: Clutter | None
    offset_mag: float
    scatter_mag: float  # of a measurement that the fit has not seen
    names: list[tuple[int, str]]  # of the fitted coefficients: the part's index, and the parameter
    sigmas: Array
    correlation: Array

    def dressed(self, body: Body) -> Body:
        fitted = body.stretched(self.stretch).with_materials(self.materials, refacet=True)
        return replace(fitted, clutter=self.clutter)

    def sigma_mag(self, body: Body, views: Views, light: Array) -> Array:
        """Of one new measurement. `body` is dressed, and `light` is its brightness."""
        moves, shares = [], [body.part_brightness(k, *views) for k in range(len(body.parts))]
        for (part, name), sigma in zip(self.names, self.sigmas, strict=True):
            value = self.materials[part].values[name]
            nudge = _NUDGE * (-1 if value + _NUDGE * sigma > limits(name)[1] else 1)
            changed = self.materials[part].changed(**{name: value + nudge * sigma})
            moves.append((body.part_brightness(part, *views, material=changed) - shares[part]) / nudge)
        spread = np.sqrt(np.maximum(np.einsum("in,ij,jn->n", moves, self.correlation, moves), 0))
        return np.hypot(self.scatter_mag, MAG_PER_LOG * np.log1p(spread / np.maximum(light, _DARKEST)))


def unseen_residuals_mag(fit: JointFit) -> Array:
    """Each sample's residual, to first order, had its pass and its zero point been left out of the fit."""
    solution, data, count = fit.solution, fit.data, int(fit.starts[-1])
    slopes, weights = (
        csr_array(solution.jacobian)[:, :count].toarray(),
        robust.weights_of(solution.residuals, solution.scale),
    )
    weights = weights / (solution.scale**2 * robust.variance_inflation(solution.residuals, solution.scale))
    firm = np.diag(np.minimum(fit.prior.sigma[:count], _FREE_SIGMA) ** -2.0)
    folds = data.source % _FOLDS if np.ptp(data.source) else np.arange(len(data)) * 3 // len(data)
    residuals = solution.residuals.copy()
    for own in (folds == fold for fold in np.unique(folds)):
        normal = (slopes[~own].T * weights[~own]) @ slopes[~own] + firm
        residuals[own] += slopes[own] @ np.linalg.solve(normal, (weights * solution.residuals)[own] @ slopes[own])
    return data.in_mag(residuals) + fit.offsets_mag - np.median(fit.offsets_mag)


def look_of(result: Reflectances) -> Look:
    """The scatter is half of what holds 95 % of unseen measurements, since real ones have long tails."""
    body, joint = result.fit.body, result.joint
    scatter_mag = float(np.quantile(np.abs(unseen_residuals_mag(result.fit)), _TWO_SIGMA_SHARE)) / 2
    offset_mag, names = float(np.median(result.fit.offsets_mag)), list(result.coefficients.names)
    return Look(
        body.materials, body.stretch, body.clutter, offset_mag, scatter_mag, names, joint.sigma, joint.correlation
    )
