"""Adaptive multiple importance sampling (Cornuet et al. 2012), for posteriors of any shape in up to 20 dimensions.

The prior is a standard normal, which the caller maps to its own unknowns. The likelihood is brought in by tempering.
Each round fits a Gaussian mixture to the samples so far and draws more from it, and no sample is thrown away.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.inference.gaussian import log_sum_exp

_FITTED_SAMPLES = 2000
_SAMPLES_A_COMPONENT, _MOST_COMPONENTS = 40, 20  # effective ones
_TRUNCATED = 20
_WIDENING = 1.4  # of a component's variances: a proposal that is too narrow does more harm than one too wide
_BATCH, _MOST_ROUNDS = 2000, 25
_SAMPLES_A_DIMENSION = 10  # effective ones, which each step of the tempering must leave

# For rows of unknowns: the log likelihood of each, and rows of whatever else the caller wants kept with them.
Likelihood = Callable[[Array], tuple[Array, Array]]


def normalised(log_weights: Array) -> Array:
    return np.exp(log_weights - log_sum_exp(log_weights))


def effective_count(weights: Array) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / (weights @ weights))


def resample(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Systematic resampling: the rows to keep, each as often as its weight asks."""
    return np.searchsorted(np.cumsum(weights) / weights.sum(), (np.arange(count) + rng.random()) / (count + 1e-9))


@dataclass(frozen=True)
class WeightedSamples:
    unknowns: Array
    derived: Array
    weights: Array  # they sum to one
    log_evidence: float


@dataclass(frozen=True)
class _Mixture:
    shares: Array
    means: Array
    roots: Array  # of the covariances

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        members = resample(self.shares, count, rng)
        normal = rng.normal(size=(count, self.means.shape[1]))
        for k, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            normal[members == k] = mean + normal[members == k] @ root.T
        return normal

    @cached_property
    def _whitening(self) -> tuple[Array, Array]:
        inverses = np.linalg.inv(self.roots)
        matrix = np.concatenate([inverses, -inverses @ self.means[..., None]], axis=-1)
        log_scales = np.log(self.shares) - np.linalg.slogdet(self.roots)[1]
        return matrix.reshape(-1, matrix.shape[-1]).astype(np.float32), log_scales.astype(np.float32)

    def log_density(self, points: Array) -> Array:
        """But for the constant that it shares with the prior."""
        matrix, log_scales = self._whitening
        extended = np.float32(np.column_stack([points, np.ones(len(points))]))
        found = []
        for part in np.array_split(extended, len(points) // 1000 + 1):
            whitened = (matrix @ part.T).reshape(len(log_scales), -1, len(part))
            squares = np.einsum("kin,kin->kn", whitened, whitened)
            found.append(log_sum_exp(log_scales[:, None] - squares / 2, axis=0))
        return np.concatenate(found).astype(float)


def _clusters(points: Array, count: int, rng: np.random.Generator) -> Array:
    """By k-means, from the starts of k-means++."""
    centres = points[[rng.integers(len(points))]]
    distances = np.sum((points - centres[0]) ** 2, axis=1)
    while len(centres) < count and distances.any():
        centres = np.vstack([centres, points[resample(distances, 1, rng)]])
        distances = np.minimum(distances, np.sum((points - centres[-1]) ** 2, axis=1))
    for _ in range(4):
        labels = np.unique((np.sum(centres**2, axis=1) - 2 * points @ centres.T).argmin(axis=1), return_inverse=True)[1]
        centres = np.array([points[labels == k].mean(axis=0) for k in range(labels.max() + 1)])
    return labels


def _fitted_mixture(points: Array, weights: Array, metric: Array, rng: np.random.Generator) -> _Mixture:
    # Truncated, the weights of a few lucky samples cannot shrink a component to a point.
    weights = np.minimum(weights, np.sort(weights[weights > 0])[-_TRUNCATED:][0])
    weights = weights / weights.max()
    count = int(np.clip(effective_count(weights) / _SAMPLES_A_COMPONENT, 1, _MOST_COMPONENTS))
    rows = resample(weights, _FITTED_SAMPLES, rng)
    points = points[rows]
    dimensions = points.shape[1]
    labels = _clusters(points * metric, count, rng)
    shares = np.bincount(labels) / len(labels)
    means = np.array([points[labels == k].mean(axis=0) for k in range(len(shares))])
    offsets = points - means[labels]
    roots = []
    pooled = offsets.T @ offsets / len(offsets)
    for k in range(len(shares)):
        own = offsets[labels == k]
        distinct = effective_count(np.unique(rows[labels == k], return_counts=True)[1])
        variances, axes = np.linalg.eigh(
            (distinct * own.T @ own / len(own) + dimensions * pooled) / (distinct + dimensions)
        )
        # No direction is widened beyond the prior.
        roots.append(axes * np.sqrt(np.clip(_WIDENING * variances, 1e-12, np.maximum(variances, 1))))
    return _Mixture(shares, means, np.array(roots))


def _next_power(log_ratios: Array, log_likelihoods: Array, power: float, fewest: float) -> float:
    """The highest power of the likelihood, up to one, that leaves enough effective samples."""

    def count(trial: float) -> float:
        return effective_count(normalised(log_ratios + trial * log_likelihoods))

    # The count need not fall as the power rises, since a start may suit a high power and no low one.
    powers = np.geomspace(1, max(power, 1e-6), 16)
    fewest = min(fewest, 0.6 * count(powers[-1]))
    return float(next(each for each in powers if count(each) >= fewest))


class _Pool:
    """All the samples so far, and the density of all their proposals together."""

    def __init__(self, likelihood: Likelihood, points: Array) -> None:
        self._likelihood = likelihood
        self._mixtures = list[_Mixture]()
        self._from_prior = len(points)
        self.points = points
        self.log_likelihoods, self.derived = likelihood(points)
        self._log_proposed = np.log(len(points)) + _log_prior(points)

    @property
    def log_ratios(self) -> Array:
        """The weights, before the likelihood."""
        return _log_prior(self.points) - self._log_proposed

    def extend(self, mixture: _Mixture, rng: np.random.Generator) -> None:
        self._mixtures.append(mixture)
        new = mixture.draw(_BATCH, rng)
        log_likelihoods, derived = self._likelihood(new)
        of_new = [
            np.log(self._from_prior / _BATCH) + _log_prior(new),
            *(each.log_density(new) for each in self._mixtures),
        ]
        of_old = np.logaddexp(self._log_proposed, np.log(_BATCH) + mixture.log_density(self.points))
        self._log_proposed = np.append(of_old, np.log(_BATCH) + log_sum_exp(of_new, axis=0))
        self.points, self.derived = np.vstack([self.points, new]), np.vstack([self.derived, derived])
        self.log_likelihoods = np.append(self.log_likelihoods, log_likelihoods)


def _log_prior(points: Array) -> Array:
    return -np.einsum("ij,ij->i", points, points) / 2


def sample_posterior(
    likelihood: Likelihood,
    metric: Array,
    rng: np.random.Generator,
    *,
    wanted: int = 1000,
    starts: Sequence[tuple[Array, Array]] = (),
) -> WeightedSamples:
    """It stops at `wanted` effective samples, or after a fixed number of rounds.

    `metric` has an entry for each unknown: how much it counts in telling the mixture's components apart. `starts` are
    points and weights of distributions near the posterior, which spare some rounds.
    """
    pool = _Pool(likelihood, rng.normal(size=((1 if starts else 3) * _BATCH, len(metric))))
    power = 0.0
    for points, weights in starts:
        pool.extend(_fitted_mixture(points, weights, metric, rng), rng)
    for _ in range(_MOST_ROUNDS):
        log_ratios = pool.log_ratios
        if effective_count(normalised(log_ratios + pool.log_likelihoods)) >= wanted:
            break
        power = _next_power(log_ratios, pool.log_likelihoods, power, _SAMPLES_A_DIMENSION * len(metric))
        pool.extend(
            _fitted_mixture(pool.points, normalised(log_ratios + power * pool.log_likelihoods), metric, rng), rng
        )
    log_weights = pool.log_ratios + pool.log_likelihoods
    return WeightedSamples(pool.points, pool.derived, normalised(log_weights), float(log_sum_exp(log_weights)))
