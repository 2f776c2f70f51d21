"""Robust least squares on the normal equations, and errors from its residuals.

SciPy's least_squares decomposes the whole Jacobian at each step, which for many nights grows faster
than the data, and for a few samples costs more than the model.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from glintpipe.data.arrays import SIGMA_PER_MAD, Array
from glintpipe.data.significance import DETECTION_SIGMAS
from glintpipe.inference import correlation

KNEE = 3.0  # the Cauchy loss's scale, in sigmas; a little above the 2.385 that is 95 % efficient for Gaussian noise
_UNCONSTRAINED = 1e-11  # an eigenvalue of the scaled normal matrix below this is taken for rounding
_FIRST_DAMPING = 1e-4  # starts are mostly good, so the first step is nearly a Gauss-Newton step
_MOST_DAMPING = 1e4  # the step is then so short that the fit has stalled

# Tries a step with the given damping for some of the problems, keeps it where it gains, and returns the gains.
Attempt = Callable[[Array, Array], Array]


def _losses(residuals: Array, scale: Array | float) -> Array:
    return KNEE**2 * np.log1p((residuals / (KNEE * scale)) ** 2).sum(axis=-1)


def loss(residuals: Array, scale: float = 1.0) -> float:
    """The Cauchy loss, which equals chi-square for small residuals."""
    return float(_losses(np.ravel(residuals), scale))


def scatter(residuals: Array, unknowns: int = 0) -> float:
    """A winsorised root mean square. Isolated outliers (passing stars) and the worst 2.5 % of samples are capped."""
    sizes = np.abs(residuals)
    if capped := len(sizes) // 40:
        sigma = SIGMA_PER_MAD * np.median(sizes)
        outlier = np.concatenate([[False] * 2, sizes > DETECTION_SIGMAS * sigma, [False] * 2])
        sizes = np.where(outlier[2:-2] & ~outlier[:-4] & ~outlier[4:], 2 * sigma, sizes)
        sizes = np.minimum(sizes, np.partition(sizes, -capped - 1)[-capped - 1] * 1.2)
    return float(np.sqrt((sizes**2).sum() / max(len(sizes) - unknowns, 1)))


def variance_inflation(residuals: Array, scale: float) -> float:
    """How many neighbouring residuals count as one. Outliers are clipped at the knee of the loss."""
    return correlation.variance_inflation(np.clip(residuals, -KNEE * scale, KNEE * scale))


def weights_of(residuals: Array, scale: Array | float) -> Array:
    """The weights that make a step of least squares a step down the Cauchy loss."""
    return 1 / (1 + (residuals / (KNEE * scale)) ** 2)


@dataclass(frozen=True)
class Prior:
    """A Gaussian prior. An infinite sigma leaves its unknown free."""

    mean: Array
    sigma: Array
    added_precision: Array | None = None  # a matrix, from other data

    @cached_property
    def precision(self) -> Array:
        return np.diag(self.sigma**-2.0) + (0 if self.added_precision is None else self.added_precision)

    def cost(self, x: Array) -> float:
        return float((x - self.mean) @ self.precision @ (x - self.mean))

    def in_units(self, steps: Array) -> "Prior":
        added = None if self.added_precision is None else self.added_precision * np.outer(steps, steps)
        return Prior(self.mean / steps, self.sigma / steps, added)


@dataclass(frozen=True)
class PartialJacobian:
    """The Jacobian's columns for some of the unknowns. The others are held."""

    matrix: Array
    columns: Array  # the unknown that each column belongs to


def normal_matrix(jacobian: Any, weights: Array) -> Array:
    """J' W J, for a dense or a sparse J."""
    rooted = jacobian * np.sqrt(weights)[:, None]
    product = rooted.T @ rooted
    return product if isinstance(product, np.ndarray) else product.toarray()


def scaled_inverse(normal: Array) -> Array:
    """Invert a normal matrix whose unknowns differ wildly in size, or are not all constrained."""
    size = np.sqrt(np.maximum(np.diag(normal), 1e-30))
    values, vectors = np.linalg.eigh(normal / np.outer(size, size))
    return (vectors / np.maximum(values, _UNCONSTRAINED)) @ vectors.T / np.outer(size, size)


@dataclass(frozen=True)
class Solution:
    x: Array
    residuals: Array
    jacobian: Any
    scale: float  # of the noise, in the residuals' units

    @property
    def cost(self) -> float:
        return loss(self.residuals, self.scale)

    @cached_property
    def variance_inflation(self) -> float:
        return variance_inflation(self.residuals, self.scale)

    def information(self, scale: float, inflation: float) -> tuple[Array, Array]:
        """Half the Hessian and half the gradient of chi-square, for this noise scale and variance inflation."""
        weights = weights_of(self.residuals, scale) / (inflation * scale**2)
        return _normal_equations(self.jacobian, weights, self.residuals)[:2]

    def covariance(self, least_scale: float = 0.0, prior: Prior | None = None) -> Array:
        """Huber's covariance of an M-estimate, enlarged for correlated residuals. Outliers are left out.

        A direction that nothing constrains gets a huge variance.
        """
        z2 = (self.residuals / (KNEE * self.scale)) ** 2
        kept = z2 < (DETECTION_SIGMAS / KNEE) ** 2
        influence = self.residuals[kept] / (1 + z2[kept])
        influence_slope = ((1 - z2) / (1 + z2) ** 2)[kept]
        mean_slope = max(influence_slope.sum() / max(len(influence), 1), 0.2)
        degrees_of_freedom = max(len(influence) - len(self.x), 1)
        variance = max(float(influence @ influence / degrees_of_freedom / mean_slope**2), least_scale**2)
        variance *= self.variance_inflation
        normal = normal_matrix(self.jacobian, kept.astype(float))
        return scaled_inverse(normal + (variance * prior.precision if prior else 0)) * variance


def _normal_equations(jacobian: Any, weights: Array, r: Array) -> tuple[Array, Array, Array]:
    """J' W J and J' W r, and the unknowns that they are of."""
    if isinstance(jacobian, PartialJacobian):
        return *_normal_equations(jacobian.matrix, weights, r)[:2], jacobian.columns
    return normal_matrix(jacobian, weights), jacobian.T @ (weights * r), np.arange(jacobian.shape[1])


def _step_above_zero(normal: Array, gradient: Array, x: Array, count: int) -> Array:
    """The least-squares step that keeps the first `count` of x at zero or more."""
    from scipy.linalg import cholesky, solve_triangular  # noqa: PLC0415 - the nightly stages never come here
    from scipy.optimize import nnls  # noqa: PLC0415

    # With the bounded unknowns last, the factor's corner is their own problem, the others eliminated.
    size = np.sqrt(np.diag(normal))[::-1]
    rest = len(x) - count
    factor = cholesky(normal[::-1, ::-1] / np.outer(size, size), check_finite=False)
    target = solve_triangular(factor, -gradient[::-1] / size, trans="T", check_finite=False)
    corner = factor[rest:, rest:]
    now = (x[::-1] * size)[rest:]
    after = nnls(corner, target[rest:] + corner @ now, maxiter=30 * count)[0]
    others = solve_triangular(factor[:rest, :rest], target[:rest] - factor[:rest, rest:] @ (after - now))
    # Those that reach zero must do so exactly.
    return np.where(np.append(np.ones(rest), after)[::-1] == 0, -x, (np.append(others, after - now) / size)[::-1])


def _at_bound(x: Array, gradient: Array, low: Array, high: Array) -> Array:
    """The unknowns that lie on a bound and would cross it. A step leaves them where they are."""
    return ((x <= low) & (gradient >= 0)) | ((x >= high) & (gradient < 0))


def _descend(linearise: Callable[[Array], Attempt], count: int, iterations: int, tolerance: float) -> None:
    """The Levenberg-Marquardt loop, for `count` independent problems that each stop when they gain too little."""
    damping = np.full(count, _FIRST_DAMPING)
    active = np.arange(count)
    for _ in range(iterations):
        attempt = linearise(active)
        gains = np.zeros(len(active))
        trying = np.arange(len(active))
        while len(trying := trying[damping[active[trying]] < _MOST_DAMPING]):
            before = damping[active[trying]]
            gains[trying] = gain = np.nan_to_num(attempt(trying, before), nan=-1.0)
            damping[active[trying]] = np.where(gain > 0, np.maximum(before / 8, 1e-10), np.maximum(before * 12, 1e-5))
            # A step that loses next to nothing shows that the minimum is reached.
            trying = trying[gain <= -tolerance / 10]
        if not len(active := active[gains >= tolerance]):
            break


def minimise(
    residuals: Callable[[Array], Array],
    jacobian: Callable[[Array, Array], Any],
    start: Array,
    *,
    least_scale: float = 1.0,
    fixed_scale: bool = False,
    bounds: tuple[Array, Array] | None = None,
    prior: Prior | None = None,
    correlated: bool = False,
    non_negative: int = 0,
    iterations: int = 40,
    tolerance: float = 0.01,
) -> Solution:
    """Minimise a Cauchy loss whose scale follows the residuals down to `least_scale`.

    `fixed_scale` holds it there. The first `non_negative` unknowns are kept at zero or more, and many may be zero.
    With `correlated`, the data are weighted down against the prior by the residuals' variance inflation.
    `jacobian` takes a point and its residuals. It stops once a step gains less than `tolerance` in chi-square.
    """
    low, high = bounds or (np.full(len(start), -np.inf), np.full(len(start), np.inf))
    prior = prior or Prior(start, np.full(len(start), np.inf))
    x = np.clip(start, low, high)
    r = residuals(x)
    last_jacobian = None

    def linearise(_: Array) -> Attempt:
        nonlocal last_jacobian
        last_jacobian = jacobian(x, r)
        scale = least_scale if fixed_scale else max(scatter(r), least_scale)
        inflation = variance_inflation(r, scale) if correlated else 1.0
        normal, gradient, columns = _normal_equations(last_jacobian, weights_of(r, scale), r)
        prior_precision = inflation * scale**2 * prior.precision[columns]
        normal = normal + prior_precision[:, columns]
        gradient = gradient + prior_precision @ (x - prior.mean)
        free = ~_at_bound(x[columns], gradient, low[columns], high[columns]) & (np.diag(normal) > 0)
        normal = normal[np.ix_(free, free)]
        gradient = gradient[free]
        columns = columns[free]
        bounded = int((columns < non_negative).sum())
        before = loss(r, scale) + inflation * prior.cost(x)

        def attempt(_: Array, damping: Array) -> Array:
            nonlocal x, r
            damped = normal + damping[0] * np.diag(np.diag(normal))
            trial = x.copy()
            if bounded:
                trial[columns] += _step_above_zero(damped, gradient, x[columns], bounded)
            else:
                trial[columns] -= np.linalg.solve(damped, gradient)
            tried = residuals(trial := np.clip(trial, low, high))
            if (gain := before - loss(tried, scale) - inflation * prior.cost(trial)) > 0:
                x, r = trial, tried
            return np.array([gain / inflation])

        return attempt

    _descend(linearise, 1, iterations, tolerance)
    return Solution(
        x, r, jacobian(x, r) if last_jacobian is None else last_jacobian, max(scatter(r, len(x)), least_scale)
    )


def normal_of_each(jacobians: Array, weights: Array) -> Array:
    """J' W J for a stack of problems, never quite singular."""
    return (jacobians * weights[..., None]).transpose(0, 2, 1) @ jacobians + 1e-9 * np.eye(jacobians.shape[-1])


def minimise_each(
    model: Callable[[Array, Array], tuple[Array, Array]],
    scale_of: Callable[[Array, Array], Array],
    start: Array,
    bounds: tuple[Array, Array],
    iterations: int = 40,
    tolerance: float = 1e-4,
) -> tuple[Array, Array, Array]:
    """Solve many small problems of one shape at once. Return each one's unknowns, residuals and Jacobian, by rows.

    `model` gives the last two for some of the problems and their unknowns, and `scale_of` their noise from residuals.
    """
    x = start.copy()
    r, jacobians = model(np.arange(len(x)), x)

    def linearise(active: Array) -> Attempt:
        scale = scale_of(active, r[active])[:, None]
        weights = weights_of(r[active], scale)
        before = _losses(r[active], scale)
        gradient = ((weights * r[active])[:, None] @ jacobians[active])[:, 0]
        free = ~_at_bound(x[active], gradient, bounds[0][active], bounds[1][active])
        normal = normal_of_each(jacobians[active] * free[:, None], weights)
        gradient = (gradient * free)[..., None]

        def attempt(some: Array, damping: Array) -> Array:
            rows = active[some]
            damped = normal[some] * (1 + damping[:, None, None] * np.eye(x.shape[1]))
            trial = np.clip(x[rows] - np.linalg.solve(damped, gradient[some])[..., 0], *(b[rows] for b in bounds))
            tried, tried_jacobians = model(rows, trial)
            gain = before[some] - _losses(tried, scale[some])
            for kept, new in ((x, trial), (r, tried), (jacobians, tried_jacobians)):
                kept[rows[gain > 0]] = new[gain > 0]
            return gain

        return attempt

    _descend(linearise, len(x), iterations, tolerance)
    return x, r, jacobians


def forward_differences(residuals: Callable[[Array], Array], steps: Array) -> Callable[[Array, Array], Array]:
    def jacobian(x: Array, r: Array) -> Array:
        return np.column_stack([residuals(moved) - r for moved in x + np.diag(steps)]) / steps

    return jacobian
