"""What each pass should look like on the law, and how surely, going by the other passes alone.

A pass's misfit is noise, a zero point, a smooth error of the model, and the error of the body fitted to the others.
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

from glintpipe.data.arrays import SIGMA_PER_MAD, Array, angle_between
from glintpipe.inference import robust
from glintpipe.inference.fitting.joint import JointFit, Setup, fit_once
from glintpipe.inference.gaussian import matern
from glintpipe.model.observations import Observations

_FLOOR = 0.3  # of a pass's median brightness: below it the model's errors shrink no further
_LENGTHS_RAD = (0.05, 0.15, 0.45)  # of the path that the Sun and the observer take about the body
_SIZES = np.geomspace(0.004, 1, 25)  # of the smooth error, in log flux
_LEAST_ZERO_POINT = 0.03
_FREE_SIGMA = 0.5  # of a coefficient that the fit leaves free: what keeps an unseen one from explaining anything
# One pass's smooth error over the usual, and the chance of each.
_FACTORS, _CHANCES = np.array([0.5, 1, 2, 4]), np.array([0.25, 0.55, 0.195, 0.005])
_WILD_SIZES = (0.2, 0.5, 1.2)  # of the smooth error of a pass that the model does not describe at all


@dataclass(frozen=True)
class Curve:
    """One pass, in the logarithm of its brightness over a floor."""

    data: Observations

    @cached_property
    def floor(self) -> float:
        return _FLOOR * float(np.median(np.abs(self.data.measured)))

    def level(self, light: Array) -> Array:
        return np.log(np.maximum(light, -self.floor / 2) + self.floor)

    @cached_property
    def noise(self) -> Array:
        """Wide for a lone sample far from its neighbours, such as a passing star's."""
        level = self.level(self.data.measured)
        error, apart = self.data.error / np.exp(level), np.abs(level - median_filter(level, 3, mode="mirror"))
        return np.where(apart > robust.OUTLIER * np.maximum(error, SIGMA_PER_MAD * np.median(apart)), 3 * apart, error)

    @cached_property
    def path_rad(self) -> Array:
        steps = sum(angle_between(each[1:], each[:-1]) for each in (self.data.sun, self.data.observer))
        return np.append(0, np.cumsum(steps))

    def residuals(self, light: Array) -> Array:
        return self.level(light) - self.level(self.data.measured)

    def misfit(self, residuals: Array) -> float:
        """The root mean square about their median."""
        return robust.scatter(residuals - np.median(residuals))


@dataclass(frozen=True)
class Expectation:
    """It holds near one attitude."""

    curve: Curve
    shift: Array  # of the model's level, had this pass been left out of the fit
    factors: list[Array]  # Cholesky's, of the residuals' covariance, for each size of the smooth error

    def residuals(self, light: Array) -> Array:
        return self.curve.residuals(light) + self.shift

    def shifted(self, light: Array) -> Array:
        return np.exp(self.curve.level(light) + self.shift) - self.curve.floor

    def whitened(self, residuals: Array, factor: int = 1) -> Array:
        return solve_triangular(self.factors[factor], residuals, lower=True, check_finite=False)

    def deviances(self, residuals: Array) -> Array:
        return _deviances(self.factors, residuals) - 2 * np.log(_CHANCES)

    def deviance(self, residuals: Array) -> float:
        """Twice the negative log of their probability, up to a constant."""
        return -2 * float(logsumexp(-self.deviances(residuals) / 2))


def _deviances(factors: list[Array], residuals: Array) -> Array:
    whitened = [solve_triangular(each, residuals, lower=True, check_finite=False) for each in factors]
    return np.sum(np.square(whitened), axis=1) + [2 * np.log(np.diag(each)).sum() for each in factors]


def _linearised(setup: Setup[Any], data: Observations) -> tuple[Array, Array, Array]:
    """The light, its slopes by the body's unknowns, and their values."""
    fit = fit_once(replace(setup, data=data, groups=None, offsets_mag=None, prior=None), iterations=0)
    return fit.model, fit.solution.jacobian / data.residual_slope(fit.model)[:, None], fit.solution.x


@dataclass(frozen=True)
class Knowledge:
    """What the other passes say of the body, and of how well it can fit this one."""

    curve: Curve
    setup: Setup[Any]
    step: Array  # from the fitted body to theirs
    covariance: Array
    plain: Array  # the covariance of the noise and the zero point
    smooth: Array  # the correlation of the model's error
    size: float  # and its usual size

    def at(self, offset_rad: Array) -> Expectation:
        turn, data = Rotation.from_rotvec(offset_rad).as_matrix(), self.curve.data
        shine = None if data.shine is None else data.shine @ turn
        turned = replace(data, sun=data.sun @ turn, observer=data.observer @ turn, shine=shine)
        return self.given(*_linearised(self.setup, turned)[:2])

    def given(self, light: Array, slopes: Array) -> Expectation:
        slopes = slopes / np.exp(self.curve.level(light))[:, None]
        shift = slopes @ self.step
        model = self.size**2 * self.smooth + slopes @ self.covariance @ slopes.T
        return Expectation(self.curve, shift, [cholesky(self.plain + k**2 * model, lower=True) for k in _FACTORS])

    def wild_deviance(self, residuals: Array) -> float:
        """If the model did not describe the pass at all."""
        factors = [cholesky(self.plain + (self.size**2 + k**2) * self.smooth, lower=True) for k in _WILD_SIZES]
        return -2 * float(logsumexp(-_deviances(factors, residuals) / 2, b=1 / len(factors)))


def _smooth_errors(curves: list[Curve], residuals: list[Array]) -> tuple[Array, float]:
    """Each pass's size, and the usual length."""
    costs = np.empty((len(curves), len(_LENGTHS_RAD), len(_SIZES)))
    for k, (curve, own) in enumerate(zip(curves, residuals, strict=True)):
        for j, length in enumerate(_LENGTHS_RAD):
            values, vectors = np.linalg.eigh(matern(curve.path_rad, length) / np.outer(curve.noise, curve.noise))
            spectrum = 1 + np.outer(_SIZES**2, np.maximum(values, 0))
            power = (((own - np.median(own)) / curve.noise) @ vectors) ** 2
            costs[k, j] = (power / spectrum + np.log(spectrum)).sum(axis=1)
    best = costs.min(axis=2)
    j = int(np.median(best - best.min(axis=1, keepdims=True), axis=0).argmin())
    return _SIZES[costs[:, j].argmin(axis=1)], _LENGTHS_RAD[j]


def knowledge_of(fit: JointFit[Any], curves: list[Curve], trusted: Array) -> Iterator[tuple[Knowledge, Expectation]]:
    """With what each pass should look like on the law. `fit` is of the trusted passes."""
    assert fit.setup.prior is not None
    count = int(fit.starts[-1])
    mean, sigma = fit.setup.prior.mean[:count], fit.setup.prior.sigma[:count]
    lights, slopes, values = zip(*(_linearised(fit.setup, curve.data) for curve in curves), strict=True)
    left = [curve.residuals(light) for curve, light in zip(curves, lights, strict=True)]
    sizes, length = _smooth_errors(curves, left)
    size, levels = float(np.median(sizes[trusted])), np.array([np.median(each) for each in left])
    zero_point = max(SIGMA_PER_MAD * float(np.median(np.abs(levels[trusted]))), _LEAST_ZERO_POINT)
    normal = np.diag(np.where(np.isfinite(sigma), sigma, _FREE_SIGMA) ** -2.0)
    gradient, own = normal @ np.where(np.isfinite(sigma), values[0] - mean, 0), []
    for k, curve in enumerate(curves):
        by_level = slopes[k] / np.exp(curve.level(lights[k]))[:, None]
        plain, smooth = np.diag(curve.noise**2) + zero_point**2, matern(curve.path_rad, length)
        weighted = trusted[k] * np.linalg.solve(plain + max(size, sizes[k]) ** 2 * smooth, by_level).T
        own.append((plain, smooth, weighted @ by_level, weighted @ left[k]))
        normal, gradient = normal + own[-1][2], gradient + own[-1][3]
    for k, (plain, smooth, its_normal, its_gradient) in enumerate(own):
        covariance = np.linalg.inv(normal - its_normal)
        known = Knowledge(curves[k], fit.setup, covariance @ (its_gradient - gradient), covariance, plain, smooth, size)
        yield known, known.given(lights[k], slopes[k])
