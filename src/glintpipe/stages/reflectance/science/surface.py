"""The fitted surface and its errors, in a form that predicts new measurements."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from glintpipe.data.arrays import Array, rows_by
from glintpipe.data.filters import main_filter
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.inference import robust
from glintpipe.inference.fitting.coefficients import limits
from glintpipe.inference.fitting.joint import JointFit
from glintpipe.inference.resampling import shift_without
from glintpipe.model.body.model import Adjustments, Body
from glintpipe.model.forward import Views
from glintpipe.stages.reflectance.science.estimate import Reflectances

_FOLDS = 10
_TWO_SIGMA_SHARE = 0.9545
_DIFFERENCE_STEP = 0.01  # of a coefficient's standard error
_FREE_SIGMA = 1.0  # a prior that keeps a coefficient that one fold alone shows within its range
_DARKEST = 1e-9  # square metres per steradian


@dataclass(frozen=True)
class FittedSurface:
    adjustments: Adjustments
    filter: str  # the main one of its samples
    offset_mag: float
    scatter_mag: float  # of a measurement that the fit has not seen
    names: list[tuple[int, str]]  # of the fitted coefficients: the part's index, and the parameter
    sigmas: Array
    correlation: Array
    by_filter: dict[str, "FittedSurface"]  # where each filter was fitted. This one is then the main filter's.

    def sigma_mag(self, body: Body, views: Views, light: Array) -> Array:
        """Return the error of one new measurement. `body` has this surface, and `light` is its brightness."""
        shares = body.by_part(dict(enumerate(body.materials)), *views)
        jacobian = []  # by each coefficient, in units of its standard error
        for (part, name), sigma in zip(self.names, self.sigmas, strict=True):
            value = body.materials[part].values[name]
            step = _DIFFERENCE_STEP * (-1 if value + _DIFFERENCE_STEP * sigma > limits(name)[1] else 1)
            changed = body.materials[part].changed(**{name: value + step * sigma})
            jacobian.append((body.by_part({part: changed}, *views)[0] - shares[part]) / step)
        light_sigma = np.sqrt(np.maximum(np.einsum("in,ij,jn->n", jacobian, self.correlation, jacobian), 0))
        return np.hypot(self.scatter_mag, MAG_PER_LOG * np.log1p(light_sigma / np.maximum(light, _DARKEST)))


def _cross_validated_residuals_mag(fit: JointFit) -> Array:
    """Return each sample's residual, to first order, had its pass and its zero point been left out of the fit."""
    solution = fit.solution
    data = fit.data
    count = int(fit.starts[-1])  # of the parameters before the zero points
    jacobian = csr_array(solution.jacobian)[:, :count].toarray()
    weights = robust.weights_of(solution.residuals, solution.scale) / (solution.scale**2 * solution.variance_inflation)
    weighted = jacobian.T * weights
    normal = weighted @ jacobian + np.diag(np.minimum(fit.prior.sigma[:count], _FREE_SIGMA) ** -2.0)
    # A single pass is cut into thirds.
    folds = data.source % _FOLDS if np.ptp(data.source) else np.arange(len(data)) * 3 // len(data)
    residuals = solution.residuals.copy()
    for rows in rows_by(folds).values():
        own = weighted[:, rows]
        shift = shift_without(normal, np.zeros(count), own @ jacobian[rows], own @ residuals[rows])
        residuals[rows] += jacobian[rows] @ shift
    return data.in_mag(residuals) + fit.offsets_mag - np.median(fit.offsets_mag)


def fitted_surface(result: Reflectances, by_filter: dict[str, Reflectances]) -> FittedSurface:
    """Summarise a fit. The scatter is half of what holds 95 % of unseen measurements, as real ones have long tails."""
    fit = result.fit
    joint = result.joint
    return FittedSurface(
        adjustments=Adjustments.of(fit.body),
        filter=main_filter(fit.data.filter),
        offset_mag=float(np.median(fit.offsets_mag)),
        scatter_mag=float(np.quantile(np.abs(_cross_validated_residuals_mag(fit)), _TWO_SIGMA_SHARE)) / 2,
        names=list(result.coefficients.names),
        sigmas=joint.sigma,
        correlation=joint.correlation,
        by_filter={name: fitted_surface(own, {}) for name, own in by_filter.items() if name},
    )
