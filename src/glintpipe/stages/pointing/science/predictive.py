"""The predictive distribution of each pass's light curve, given the other passes alone.

A pass's residuals are Gaussian, with four terms: the noise, a zero point, a smooth error of the model (a Gaussian
process), and the error of the body that was fitted to the other passes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.ndimage import median_filter
from scipy.spatial.transform import Rotation
from scipy.special import logsumexp

from glintpipe.data.arrays import SIGMA_PER_MAD, Array, arc_along
from glintpipe.data.significance import DETECTION_SIGMAS
from glintpipe.inference import robust
from glintpipe.inference.fitting.joint import JointFit, Setup, fit_once
from glintpipe.inference.gaussian import matern
from glintpipe.inference.resampling import shift_without
from glintpipe.model.observations import Observations

# All of these are empirical.
_FLOOR = 0.3  # of a pass's median brightness: below it the model's errors shrink no further
_CORRELATION_LENGTHS_RAD = (0.05, 0.15, 0.45)  # along the path that the Sun and the observer take about the body
_AMPLITUDES = np.geomspace(0.004, 1, 25)  # of the smooth error, in log flux
_LEAST_ZERO_POINT_SIGMA = 0.03
_FREE_SIGMA = 0.5  # the prior of a coefficient that the fit leaves free, lest an unseen one explain anything
# A pass's model error is the usual one times a scale, with these probabilities. The mixture has long tails.
_SCALES, _SCALE_PROBABILITIES = np.array([0.5, 1, 2, 4]), np.array([0.25, 0.55, 0.195, 0.005])
USUAL_SCALE = 1  # its index
_UNMODELLED_AMPLITUDES = (0.2, 0.5, 1.2)  # of the smooth error of a pass that the model does not describe at all


@dataclass(frozen=True)
class LogCurve:
    """One pass, in the logarithm of its brightness over a floor."""

    data: Observations

    @cached_property
    def floor(self) -> float:
        return _FLOOR * float(np.median(np.abs(self.data.measured)))

    def level(self, light: Array) -> Array:
        return np.log(np.maximum(light, -self.floor / 2) + self.floor)

    @cached_property
    def noise(self) -> Array:
        """The error of each level. It is widened for a lone outlier, such as a passing star."""
        level = self.level(self.data.measured)
        error = self.data.error / np.exp(level)
        apart = np.abs(level - median_filter(level, 3, mode="mirror"))
        return np.where(
            apart > DETECTION_SIGMAS * np.maximum(error, SIGMA_PER_MAD * np.median(apart)), 3 * apart, error
        )

    @cached_property
    def path_rad(self) -> Array:
        return arc_along(self.data.sun, self.data.observer)

    def residuals(self, light: Array) -> Array:
        return self.level(light) - self.level(self.data.measured)

    def misfit(self, light: Array) -> float:
        """Return the root mean square of the residuals about their median."""
        residuals = self.residuals(light)
        return robust.scatter(residuals - np.median(residuals))


@dataclass(frozen=True)
class Predictive:
    """The distribution of one pass's residuals near one attitude, as a mixture of Gaussians."""

    curve: LogCurve
    shift: Array  # of the model's level, had this pass been left out of the fit
    factors: list[Array]  # Cholesky's, of the residuals' covariance at each scale of the model error

    def residuals(self, light: Array) -> Array:
        return self.curve.residuals(light) + self.shift

    def shifted(self, light: Array) -> Array:
        return np.exp(self.curve.level(light) + self.shift) - self.curve.floor

    def whitened(self, residuals: Array, scale: int = USUAL_SCALE) -> Array:
        return solve_triangular(self.factors[scale], residuals, lower=True, check_finite=False)

    def deviances(self, residuals: Array) -> Array:
        return _deviances(self.factors, residuals) - 2 * np.log(_SCALE_PROBABILITIES)

    def deviance(self, residuals: Array) -> float:
        """Return -2 log likelihood of the mixture, up to a constant."""
        return -2 * float(logsumexp(-self.deviances(residuals) / 2))


def _deviances(factors: list[Array], residuals: Array) -> Array:
    whitened = [solve_triangular(each, residuals, lower=True, check_finite=False) for each in factors]
    return np.sum(np.square(whitened), axis=1) + [2 * np.log(np.diag(each)).sum() for each in factors]


def _linearised(setup: Setup[Any], curve: LogCurve) -> tuple[Array, Array, Array]:
    """Return the model's light, the Jacobian of its level by the body's parameters, and their values."""
    fit = fit_once(replace(setup, data=curve.data, groups=None, offsets_mag=None, prior=None), iterations=0)
    jacobian = fit.solution.jacobian / curve.data.residual_derivative(fit.model)[:, None]
    return fit.model, jacobian / np.exp(curve.level(fit.model))[:, None], fit.solution.x


@dataclass(frozen=True)
class LeaveOneOutPosterior:
    """What the other passes say of the body, and of how well it can fit this one."""

    curve: LogCurve
    setup: Setup[Any]
    shift: Array  # from the fitted body's parameters to the mean of this posterior
    covariance: Array
    noise_covariance: Array  # with the zero point
    correlation: Array  # of the smooth error
    amplitude: float  # of the smooth error in a usual pass

    def predictive_at(self, offset_rad: Array) -> Predictive:
        """Linearise the model at an offset from the law."""
        turn = Rotation.from_rotvec(offset_rad).as_matrix()
        data = self.curve.data
        shine = None if data.shine is None else data.shine @ turn
        turned = replace(data, sun=data.sun @ turn, observer=data.observer @ turn, shine=shine)
        return self.predictive(_linearised(self.setup, LogCurve(turned))[1])

    def predictive(self, jacobian: Array) -> Predictive:
        model_covariance = self.amplitude**2 * self.correlation + jacobian @ self.covariance @ jacobian.T
        factors = [cholesky(self.noise_covariance + scale**2 * model_covariance, lower=True) for scale in _SCALES]
        return Predictive(self.curve, jacobian @ self.shift, factors)

    def unmodelled_deviance(self, residuals: Array) -> float:
        """Return -2 log likelihood under the hypothesis that the model does not describe the pass at all."""
        variances = self.amplitude**2 + np.square(_UNMODELLED_AMPLITUDES)
        factors = [cholesky(self.noise_covariance + each * self.correlation, lower=True) for each in variances]
        return -2 * float(logsumexp(-_deviances(factors, residuals) / 2, b=1 / len(factors)))


def _smooth_errors(curves: list[LogCurve], residuals: list[Array]) -> tuple[Array, float]:
    """Return each pass's amplitude and the usual correlation length, by maximum likelihood on a grid."""
    deviances = np.empty((len(curves), len(_CORRELATION_LENGTHS_RAD), len(_AMPLITUDES)))
    for k, (curve, own) in enumerate(zip(curves, residuals, strict=True)):
        for j, length in enumerate(_CORRELATION_LENGTHS_RAD):
            values, vectors = np.linalg.eigh(matern(curve.path_rad, length) / np.outer(curve.noise, curve.noise))
            spectrum = 1 + np.outer(_AMPLITUDES**2, np.maximum(values, 0))
            power = (((own - np.median(own)) / curve.noise) @ vectors) ** 2
            deviances[k, j] = (power / spectrum + np.log(spectrum)).sum(axis=1)
    by_length = deviances.min(axis=2)
    best = int(np.median(by_length - by_length.min(axis=1, keepdims=True), axis=0).argmin())
    return _AMPLITUDES[deviances[:, best].argmin(axis=1)], _CORRELATION_LENGTHS_RAD[best]


def leave_each_out(
    fit: JointFit[Any], curves: list[LogCurve], trusted: Array
) -> Iterator[tuple[LeaveOneOutPosterior, Predictive]]:
    """Yield for each pass the posterior without it, and its predictive on the law. `fit` is of the trusted passes."""
    lights, jacobians, values = zip(*(_linearised(fit.setup, curve) for curve in curves), strict=True)
    residuals = [curve.residuals(light) for curve, light in zip(curves, lights, strict=True)]
    amplitudes, length = _smooth_errors(curves, residuals)
    usual = float(np.median(amplitudes[trusted]))
    zero_points = np.array([np.median(each) for each in residuals])
    zero_point_sigma = max(SIGMA_PER_MAD * float(np.median(np.abs(zero_points[trusted]))), _LEAST_ZERO_POINT_SIGMA)
    noises = [np.diag(curve.noise**2) + zero_point_sigma**2 for curve in curves]
    correlations = [matern(curve.path_rad, length) for curve in curves]

    # The normal equations of generalised least squares have a term from the prior, and one from each trusted pass.
    assert fit.setup.prior is not None
    of_body = slice(int(fit.starts[-1]))
    prior_mean = fit.setup.prior.mean[of_body]
    prior_sigma = fit.setup.prior.sigma[of_body]
    normal = np.diag(np.where(np.isfinite(prior_sigma), prior_sigma, _FREE_SIGMA) ** -2.0)
    gradient = normal @ np.where(np.isfinite(prior_sigma), values[0] - prior_mean, 0)
    terms = []
    for k, jacobian in enumerate(jacobians):
        covariance = noises[k] + max(usual, amplitudes[k]) ** 2 * correlations[k]
        weighted = trusted[k] * np.linalg.solve(covariance, jacobian).T
        terms.append((weighted @ jacobian, weighted @ residuals[k]))
    normal += sum(own_normal for own_normal, _ in terms)
    gradient += sum(own_gradient for _, own_gradient in terms)

    for k, (own_normal, own_gradient) in enumerate(terms):
        shift = shift_without(normal, gradient, own_normal, own_gradient)
        covariance = np.linalg.inv(normal - own_normal)
        posterior = LeaveOneOutPosterior(curves[k], fit.setup, shift, covariance, noises[k], correlations[k], usual)
        yield posterior, posterior.predictive(jacobians[k])
