"""Robust least squares on the normal equations, and honest errors from it.

SciPy's least_squares decomposes the whole Jacobian at each step, which for many nights grows faster
than the data, and for a few samples costs more than the model.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from glintpipe.data.arrays import SIGMA_PER_MAD, Array
from glintpipe.inference import correlation

KNEE = 3.0  # in noise scales: where the Cauchy loss turns
OUTLIER = 5.0
_UNCONSTRAINED = 1e-11  # an eigenvalue of the scaled normal matrix below this says nothing
_FIRST_DAMPING = 1e-4  # starts are mostly good, so the first step is nearly Gauss and Newton's
_MOST_DAMPING = 1e4  # a step so short that still loses will never gain

# Tries a step with the given damping for some of the problems, keeps it where it gains, and returns the gains.
Attempt = Callable[[Array, Array], Array]


def _losses(residuals: Array, scale: Array | float) -> Array:
    return KNEE**2 * np.log1p((residuals / (KNEE * scale)) ** 2).sum(axis=-1)


def loss(residuals: Array, scale: float = 1.0) -> float:
    """Chi-squared for small residuals."""
    return float(_losses(np.ravel(residuals), scale))


def scatter(residuals: Array, unknowns: int = 0) -> float:
    """The root mean square, with lone outliers (passing stars) and the worst few others counted as merely bad."""
    sizes = np.abs(residuals)
    if spared := len(sizes) // 40:
        usual = SIGMA_PER_MAD * np.median(sizes)
        wild = np.concatenate([[False] * 2, sizes > OUTLIER * usual, [False] * 2])
        sizes = np.where(wild[2:-2] & ~wild[:-4] & ~wild[4:], 2 * usual, sizes)
        sizes = np.minimum(sizes, np.partition(sizes, -spared - 1)[-spared - 1] * 1.2)
    return float(np.sqrt((sizes**2).sum() / max(len(sizes) - unknowns, 1)))


def variance_inflation(residuals: Array, scale: float) -> float:
    """How many neighbouring residuals count as one. Outliers are clipped at the knee of the loss."""
    return correlation.variance_inflation(np.clip(residuals, -KNEE * scale, KNEE * scale))


def weights_of(residuals: Array, scale: Array | float) -> Array:
    """What the loss leaves of each sample's weight."""
    return 1 / (1 + (residuals / (KNEE * scale)) ** 2)


@dataclass(frozen=True)
class Prior:
    """What is known of each unknown beforehand. An infinite sigma says nothing."""

    mean: Array
    sigma: Array
    coupling: Array | None = None  # more precision, as a matrix: what other data have said

    @cached_property
    def precision(self) -> Array:
        return np.diag(self.sigma**-2.0) + (0 if self.coupling is None else self.coupling)

    def cost(self, x: Array) -> float:
        return float((x - self.mean) @ self.precision @ (x - self.mean))

    def in_units(self, steps: Array) -> "Prior":
        coupling = None if self.coupling is None else self.coupling * np.outer(steps, steps)
        return Prior(self.mean / steps, self.sigma / steps, coupling)


@dataclass(frozen=True)
class Blocks:
    """A Jacobian of a few dense columns, and sparse ones after them. The columns that are not listed are held."""

    dense: Array
    sparse: Any
    columns: Array  # the unknown that each column belongs to

    def rows(self, rows: Array) -> "Blocks":
        return Blocks(self.dense[rows], self.sparse[rows], self.columns)

    def normal(self, weights: Array) -> Array:
        rooted, weighted = self.dense * np.sqrt(weights)[:, None], self.sparse.multiply(weights[:, None]).T.tocsr()
        across = weighted @ self.dense
        return np.block([[rooted.T @ rooted, across.T], [across, (weighted @ self.sparse).toarray()]])

    def gradient(self, pulls: Array) -> Array:
        return np.concatenate([pulls @ self.dense, self.sparse.T @ pulls])


def _normal(jacobian: Any, weights: Array) -> Array:
    """J' W J, for a dense or a sparse J."""
    product = jacobian.T @ (jacobian * weights[:, None])
    return product if isinstance(product, np.ndarray) else product.toarray()


def scaled_inverse(normal: Array) -> Array:
    """Of a normal matrix whose unknowns differ wildly in size, or are not all constrained."""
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

    @property
    def variance_inflation(self) -> float:
        return variance_inflation(self.residuals, self.scale)

    def information(self, scale: float, repeats: float) -> tuple[Array, Array]:
        """Half the curvature and half the slope of chi-squared, at this noise and this redundancy."""
        weights = weights_of(self.residuals, scale) / (repeats * scale**2)
        return _normal_equations(self.jacobian, weights, self.residuals)[:2]

    def covariance(self, least_scale: float = 0.0, prior: Prior | None = None) -> Array:
        """Huber's, from the residuals themselves. A direction that nothing constrains gets a huge variance."""
        z2 = (self.residuals / (KNEE * self.scale)) ** 2
        kept = z2 < (OUTLIER / KNEE) ** 2
        pull, slope = self.residuals[kept] / (1 + z2[kept]), ((1 - z2) / (1 + z2) ** 2)[kept]
        freedom = max(int(kept.sum()) - len(self.x), 1)
        mean_slope = max(slope.sum() / max(len(slope), 1), 0.2)
        variance = max(float(pull @ pull / freedom / mean_slope**2), least_scale**2)
        normal, repeats = _normal(self.jacobian, kept.astype(float)), variance_inflation(self.residuals, self.scale)
        firmness = variance * repeats * prior.precision if prior else 0
        return scaled_inverse(normal + firmness) * variance * repeats


def _normal_equations(slopes: Any, weights: Array, r: Array) -> tuple[Array, Array, Array]:
    """J' W J and J' W r, and the unknowns that they are of."""
    if isinstance(slopes, Blocks):
        return slopes.normal(weights), slopes.gradient(weights * r), slopes.columns
    return _normal(slopes, weights), slopes.T @ (weights * r), np.arange(slopes.shape[1])


def _step_above_zero(normal: Array, gradient: Array, x: Array, count: int) -> Array:
    """The least-squares step that keeps the first `count` of x at zero or more."""
    from scipy.linalg import cholesky, solve_triangular  # noqa: PLC0415 - the nightly stages never come here
    from scipy.optimize import nnls  # noqa: PLC0415

    # With the bounded unknowns last, the factor's corner is their own problem, the others eliminated.
    size, rest = np.sqrt(np.diag(normal))[::-1], len(x) - count
    factor = cholesky(normal[::-1, ::-1] / np.outer(size, size), check_finite=False)
    target = solve_triangular(factor, -gradient[::-1] / size, trans="T", check_finite=False)
    corner, now = factor[rest:, rest:], (x[::-1] * size)[rest:]
    after = nnls(corner, target[rest:] + corner @ now, maxiter=30 * count)[0]
    others = solve_triangular(factor[:rest, :rest], target[:rest] - factor[:rest, rest:] @ (after - now))
    # Those that reach zero must do so exactly.
    return np.where(np.append(np.ones(rest), after)[::-1] == 0, -x, (np.append(others, after - now) / size)[::-1])


def _pressed(x: Array, gradient: Array, low: Array, high: Array) -> Array:
    """The unknowns that lie on a bound and would cross it. A step leaves them where they are."""
    return ((x <= low) & (gradient >= 0)) | ((x >= high) & (gradient < 0))


def _descend(linearise: Callable[[Array], Attempt], count: int, iterations: int, enough: float) -> None:
    """Levenberg and Marquardt's damping, for `count` independent problems that each stop when they gain too little."""
    damping, going = np.full(count, _FIRST_DAMPING), np.arange(count)
    for _ in range(iterations):
        attempt, gains = linearise(going), np.zeros(len(going))
        trying = np.arange(len(going))
        while len(trying := trying[damping[going[trying]] < _MOST_DAMPING]):
            before = damping[going[trying]]
            gains[trying] = gain = np.nan_to_num(attempt(trying, before), nan=-1.0)
            damping[going[trying]] = np.where(gain > 0, np.maximum(before / 8, 1e-10), np.maximum(before * 12, 1e-5))
            # A step that loses next to nothing shows that the minimum is reached.
            trying = trying[gain <= -enough / 10]
        if not len(going := going[gains >= enough]):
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
    amounts: int = 0,
    iterations: int = 40,
    enough: float = 0.01,
) -> Solution:
    """With a Cauchy loss whose scale follows the residuals down to `least_scale`.

    `fixed_scale` holds it there. The first `amounts` unknowns cannot be negative, and many of them may be zero.
    With `correlated`, the prior counts for as much more as neighbouring residuals repeat one another.
    `jacobian` takes a point and its residuals. It stops once a step gains less than `enough` in chi-squared.
    """
    low, high = bounds or (np.full(len(start), -np.inf), np.full(len(start), np.inf))
    x, known = np.clip(start, low, high), prior or Prior(start, np.full(len(start), np.inf))
    r, slopes = residuals(x), None

    def linearise(_: Array) -> Attempt:
        nonlocal slopes
        scale, slopes = least_scale if fixed_scale else max(scatter(r), least_scale), jacobian(x, r)
        normal, gradient, columns = _normal_equations(slopes, weights_of(r, scale), r)
        repeats = variance_inflation(r, scale) if correlated else 1.0
        firmness = repeats * scale**2 * known.precision[columns]
        normal, gradient = normal + firmness[:, columns], gradient + firmness @ (x - known.mean)
        free = ~_pressed(x[columns], gradient, low[columns], high[columns]) & (np.diag(normal) > 0)
        normal, gradient, columns = normal[np.ix_(free, free)], gradient[free], columns[free]
        before, bounded = loss(r, scale) + repeats * known.cost(x), int((columns < amounts).sum())

        def attempt(_: Array, damping: Array) -> Array:
            nonlocal x, r
            trial, damped = x.copy(), normal + damping[0] * np.diag(np.diag(normal))
            if bounded:
                trial[columns] += _step_above_zero(damped, gradient, x[columns], bounded)
            else:
                trial[columns] -= np.linalg.solve(damped, gradient)
            tried = residuals(trial := np.clip(trial, low, high))
            if (gain := before - loss(tried, scale) - repeats * known.cost(trial)) > 0:
                x, r = trial, tried
            return np.array([gain / repeats])

        return attempt

    _descend(linearise, 1, iterations, enough)
    return Solution(x, r, jacobian(x, r) if slopes is None else slopes, max(scatter(r, len(x)), least_scale))


def normal_of_each(slopes: Array, weights: Array) -> Array:
    """J' W J for a stack of problems, never quite singular."""
    return (slopes * weights[..., None]).transpose(0, 2, 1) @ slopes + 1e-9 * np.eye(slopes.shape[-1])


def minimise_each(
    model: Callable[[Array, Array], tuple[Array, Array]],
    scale_of: Callable[[Array, Array], Array],
    start: Array,
    bounds: tuple[Array, Array],
    iterations: int = 40,
    enough: float = 1e-4,
) -> tuple[Array, Array, Array]:
    """Many small problems of one shape in one go: each one's unknowns, residuals and Jacobian, by rows.

    `model` gives the last two for some of the problems and their unknowns, and `scale_of` their noise from residuals.
    """
    x = start.copy()
    r, slopes = model(np.arange(len(x)), x)

    def linearise(going: Array) -> Attempt:
        scale = scale_of(going, r[going])[:, None]
        weights, before = weights_of(r[going], scale), _losses(r[going], scale)
        gradient = ((weights * r[going])[:, None] @ slopes[going])[:, 0]
        free = ~_pressed(x[going], gradient, bounds[0][going], bounds[1][going])
        normal, gradient = normal_of_each(slopes[going] * free[:, None], weights), (gradient * free)[..., None]

        def attempt(some: Array, damping: Array) -> Array:
            rows, damped = going[some], normal[some] * (1 + damping[:, None, None] * np.eye(x.shape[1]))
            trial = np.clip(x[rows] - np.linalg.solve(damped, gradient[some])[..., 0], *(b[rows] for b in bounds))
            tried, their_slopes = model(rows, trial)
            gain = before[some] - _losses(tried, scale[some])
            for kept, new in ((x, trial), (r, tried), (slopes, their_slopes)):
                kept[rows[gain > 0]] = new[gain > 0]
            return gain

        return attempt

    _descend(linearise, len(x), iterations, enough)
    return x, r, slopes


def forward_differences(residuals: Callable[[Array], Array], steps: Array) -> Callable[[Array, Array], Array]:
    def jacobian(x: Array, r: Array) -> Array:
        return np.column_stack(
            [(residuals(x + nudge) - r) / step for step, nudge in zip(steps, np.diag(steps), strict=True)]
        )

    return jacobian
