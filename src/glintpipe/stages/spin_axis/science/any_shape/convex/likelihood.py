"""What the fits of the convex model say of the axis, allowing for the model's own error."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glintpipe.data.arrays import Array, rows_by
from glintpipe.inference import robust
from glintpipe.inference.fitting.motions import RATE, TILTS
from glintpipe.inference.gaussian import log_sum_exp
from glintpipe.inference.resampling import consecutive_groups, jackknife_covariance, shift_without
from glintpipe.stages.spin_axis.science.any_shape.convex.curves import Curves
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import ConvexFit
from glintpipe.stages.spin_axis.science.any_shape.convex.ranking import delta_chi2
from glintpipe.stages.spin_axis.science.any_shape.dynamics import PoleHistories

_MOST_GROUPS = 10
_SURFACE_RIDGE, _SPIN_RIDGE = 1e-4, 1e-9  # these keep in place an unknown that only the samples left out could tell
_OVERLOOKED_SHARE = 0.1  # of the sky: so much is taken to fit as well as the worst fit that was kept
_OTHER_TURN_CHI2 = 1e5
USELESS_SIGMA_RAD = np.radians(12)  # with a formal error this large, the true one spans the sky
# The jackknife over passes cannot show an error that all passes share. On 103 simulated bodies, with and without
# shadows and clutter, that error grew with the product of the formal error and the misfit. Now and then it was several
# times larger still, and the more often the looser the passes held the axis.
_MISFIT_TIMES_SIGMA_RAD = np.radians(0.15)
_RARE_FACTOR, _EVEN_ODDS_SIGMA_RAD = 3.5, np.radians(5)


def _misfit(fit: ConvexFit) -> float:
    """The relative misfit beyond the noise: the part of the residuals that neighbouring samples share."""
    residuals = np.clip(fit.residuals, -robust.KNEE * fit.scatter, robust.KNEE * fit.scatter)
    shared = max(np.mean(residuals[1:] * residuals[:-1]), 0)
    return float(np.sqrt(shared / np.mean(fit.curves.data.relative_error**-2)))


@dataclass(frozen=True)
class Optimum:
    """A fit, and the curvature of the likelihood about it."""

    fit: ConvexFit
    path: PoleHistories
    precision: Array  # of the changes of the path, from the light alone
    covariance: Array  # of all the spin's unknowns
    sigma_rad: float  # of the axis, on the pass where it is best known

    @classmethod
    def of(cls, fit: ConvexFit) -> Self:
        precision, jackknife = _precision_and_jackknife(fit)
        spin = fit.spin
        inflation = fit.curves.variance_inflation
        covariance = robust.scaled_inverse(precision)
        formal, left_out = (
            np.einsum("kij,jl,kil->k", spin.design[:, TILTS], each, spin.design[:, TILTS])
            for each in (covariance * inflation, jackknife)
        )
        best = (formal + left_out).argmin()
        # Leaving passes out shows the errors that differ between them. The formal part stands for those they share.
        inflation *= 1 + left_out[best] / formal[best]
        of_path = robust.scaled_inverse(covariance[spin.of_path, spin.of_path])
        of_path -= np.diag(fit.prior().sigma[-len(spin.values) :][spin.of_path] ** -2)
        values, vectors = np.linalg.eigh(of_path / inflation)
        sigma_rad = float(np.sqrt(formal[best] + left_out[best]))
        return cls(
            fit, spin.fitted_path, (vectors * np.maximum(values, 0)) @ vectors.T, covariance * inflation, sigma_rad
        )

    def log_rates(self, changes: Array, days: Array, scale: float, rng: np.random.Generator) -> Array:
        """(days, n): a draw of the rates, given these changes of the path."""
        spin = self.fit.spin
        of_path = spin.of_path
        of_rate = spin.of_rate
        gain = self.covariance[of_rate, of_path] @ robust.scaled_inverse(self.covariance[of_path, of_path])
        variances, axes = np.linalg.eigh(self.covariance[of_rate, of_rate] - gain @ self.covariance[of_path, of_rate])
        noise = scale * (axes * np.sqrt(np.abs(variances))) @ rng.normal(size=(len(variances), changes.shape[1]))
        ratios = np.clip(
            spin.design[:, RATE, spin.of_rate] @ (gain @ changes + noise) / spin.rates_rad_s[:, None], -0.5, 0.5
        )
        between = np.array([np.interp(days, spin.dynamics.days, column) for column in np.eye(len(ratios))]).T
        return between @ (np.log(spin.rates_rad_s)[:, None] + ratios)


def _precision_and_jackknife(fit: ConvexFit) -> tuple[Array, Array]:
    """Of the spin's unknowns: the precision for independent samples, and the jackknife covariance over passes."""
    jacobian = fit.jacobian(0)
    count = len(fit.spin.values)
    weights = robust.weights_of(fit.residuals, fit.scatter) / fit.scatter**2
    prior = fit.prior()
    weighted = weights * fit.residuals
    prior_precision = prior.sigma[jacobian.columns] ** -2
    normal = robust.normal_matrix(jacobian.matrix, weights) + np.diag(prior_precision)
    across = normal[:-count, -count:]
    precision = normal[-count:, -count:] - across.T @ robust.scaled_inverse(normal[:-count, :-count]) @ across
    if fit.curves.passes == 1:
        return precision, np.zeros(precision.shape)
    # A fit stops short of its minimum. What it still lacks must not be laid on a face that only one pass sees.
    lacking = weighted @ jacobian.matrix + prior_precision * (fit.unknowns - prior.mean)[jacobian.columns]
    ridge = np.repeat([_SURFACE_RIDGE, _SPIN_RIDGE], [len(normal) - count, count]) * (np.diag(normal) + 1e-30)
    groups = consecutive_groups(fit.curves.data.source, _MOST_GROUPS)
    shifts = []
    for rows in rows_by(groups).values():
        own = jacobian.matrix[rows]
        shift = shift_without(
            normal + np.diag(ridge), lacking, robust.normal_matrix(own, weights[rows]), weighted[rows] @ own
        )
        shifts.append(shift[-count:])
    return precision, jackknife_covariance(np.array(shifts))


class ConvexLikelihood:
    """A Gaussian about each fit. Between them lies a floor, for the axes that the search may have overlooked."""

    def __init__(self, fits: list[ConvexFit], curves: Curves) -> None:
        """`curves` has all the samples, of which the fits had some."""
        self.optima = [Optimum.of(fit) for fit in fits]
        self._delta_chi2 = np.array([delta_chi2(fit, fits[0]) for fit in fits])
        self.best_fit = replace(fits[0], curves=curves)
        self.sigma_rad = self.optima[0].sigma_rad
        usual = np.hypot(1, self.sigma_rad * _misfit(self.best_fit) / _MISFIT_TIMES_SIGMA_RAD)
        rarely = self.sigma_rad / (self.sigma_rad + _EVEN_ODDS_SIGMA_RAD)
        self.error_factors = usual * np.array([1, _RARE_FACTOR])
        self.probabilities = np.array([1 - rarely, rarely])
        self.log_floors = np.log(_OVERLOOKED_SHARE) - self._delta_chi2.max() / (2 * self.error_factors**2)

    def log_peaks(self, paths: PoleHistories) -> Array:
        """(error factors, n): the log likelihood without the floor."""
        return log_sum_exp(-self._chi2(paths) / (2 * self.error_factors[:, None, None] ** 2), axis=1)

    def _chi2(self, paths: PoleHistories) -> Array:
        """(fits, n). A fit says nothing of another length of the turn."""
        rows = []
        for optimum, above_best in zip(self.optima, self._delta_chi2, strict=True):
            changes = optimum.path.changes_to(paths)
            own = above_best + np.sum(optimum.precision @ changes * changes, axis=0)
            rows.append(np.where(paths.period_s == optimum.path.period_s, own, _OTHER_TURN_CHI2))
        return np.array(rows)

    def log_rates(self, paths: PoleHistories, days: Array, rng: np.random.Generator) -> Array:
        """(days, n): a draw for each path, from the fit that suits it best."""
        draws = [each.log_rates(each.path.changes_to(paths), days, self.error_factors[0], rng) for each in self.optima]
        return np.choose(self._chi2(paths).argmin(axis=0), draws)
