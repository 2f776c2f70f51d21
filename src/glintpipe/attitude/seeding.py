"""Where to search: which rates are likely, and which attitudes to start from."""

import numpy as np

from glintpipe.attitude.attitudes import Hints
from glintpipe.attitude.problem import Problem
from glintpipe.attitude.tumble_rates import tumble_rates
from glintpipe.data.arrays import Array, tangent_basis, unit
from glintpipe.model.motion import compose, from_rotation_vector, in_body

BAND = 1.5  # the ratio of the fastest to the slowest start in one search
_TRIAL_TURNS = 256  # random ones, from which the correlation of the body's light is estimated
_HINTED_RATES = 4000
_UNIFORM_SHARE = 0.15  # of the searches: they are spread over all rates, in case the estimates of the rate mislead


def _correlation_length(lags: Array, correlations: Array) -> float:
    """The lag at which the correlation first falls to a half."""
    first = int(np.argmax(np.append(correlations, 0) < 0.5))
    if first >= len(lags):
        return float(lags[-1])
    before, lag_before = (correlations[first - 1], lags[first - 1]) if first else (1.0, 0.0)
    return float(np.interp(0.5, [correlations[first], before], [lags[first], lag_before]))


def _ranks(values: Array) -> Array:
    """Ranks, scaled to unit variance. They keep glints from ruling the correlation."""
    return (np.argsort(np.argsort(values, kind="stable")) / len(values) - 0.5) * np.sqrt(12)


def likely_rate(problem: Problem, rng: np.random.Generator) -> float:
    """The rate at which this body's light decorrelates as fast as the data do."""
    data = problem.data.of_source(int(np.bincount(problem.data.source).argmax()))
    level = _ranks(data.measured)
    lags = np.unique(np.geomspace(1, max(len(data) // 3, 1), 24).astype(int))
    seconds = np.array([np.median(data.time_s[k:] - data.time_s[:-k]) for k in lags])
    observed = _correlation_length(seconds, np.array([1 - np.mean((level[k:] - level[:-k]) ** 2) / 2 for k in lags]))

    angles = np.append(0, np.geomspace(0.05, 2.5, 9))
    start = unit(rng.normal(size=(_TRIAL_TURNS, 4)))
    axes = unit(rng.normal(size=(_TRIAL_TURNS, 3)))
    middle = len(data) // 2
    q = np.concatenate([compose(start, from_rotation_vector(angle * axes)) for angle in angles])
    light = problem.body.brightness(in_body(q, data.sun[middle]), in_body(q, data.observer[middle]))
    ranks = _ranks(light).reshape(len(angles), -1)
    expected = _correlation_length(angles[1:], 1 - np.mean((ranks[1:] - ranks[0]) ** 2, axis=1) / 2)
    return expected / max(observed, data.cadence_s / 4)


def hinted_rates(problem: Problem, hints: Hints, rng: np.random.Generator) -> Array:
    """A sample of the body rates that suit a tumbler's two periods. It is empty without them, or without moments."""
    if not hints.tumble_periods_s or problem.settings.fit_inertia:
        return np.zeros((0, 3))
    rates, weights = tumble_rates(problem.inertia, np.array(hints.tumble_periods_s), np.array(hints.tumble_sigmas_s))
    allowed = np.linalg.norm(rates, axis=1) < problem.fastest_rad_s
    rates, weights = rates[allowed], weights[allowed]
    return rng.choice(rates, _HINTED_RATES, p=weights / weights.sum()) if len(rates) else rates


def rate_prior(problem: Problem, hints: Hints, hinted: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The top rates of the bands that may be searched, and the share of the searches that each gets."""
    slowest = min(0.5 / problem.data.span_s, problem.fastest_rad_s)
    tops = problem.fastest_rad_s / BAND ** np.arange(0, np.log(problem.fastest_rad_s / slowest) / np.log(BAND) + 1, 0.5)
    centres = np.log(tops / np.sqrt(BAND))

    def around(rate: float, width: float) -> Array:
        bump = np.exp(-0.5 * ((centres - np.clip(np.log(rate), centres[-1], centres[0])) / width) ** 2)
        return bump / bump.sum()

    # The weights and widths of the mixture are empirical.
    estimates = [3 * around(1.15 * likely_rate(problem, rng), 0.45)]
    if hints.period_s:
        estimates.append(np.mean([around(2 * np.pi / (k * hints.period_s), 0.2) for k in (1, 1, 2)], axis=0))
    if len(hinted):
        estimates.append(3 * np.mean([around(speed, 0.15) for speed in np.linalg.norm(hinted[::20], axis=1)], axis=0))
    if hints.rate_bounds_rad_s:
        low, high = np.clip(hints.rate_bounds_rad_s, slowest / BAND, 2 * problem.fastest_rad_s)
        estimates.append(0.5 * around(np.sqrt(low * high), max(np.log(high / low) / 3, 0.3)))
    mixture = np.sum(estimates, axis=0)
    return tops, (1 - _UNIFORM_SHARE) * mixture / mixture.sum() + _UNIFORM_SHARE / len(tops)


def glinting_attitudes(problem: Problem, time_s: float, count: int, rng: np.random.Generator) -> Array:
    """Attitudes that put a facet's normal within its lobe of the bisector (Matsushita et al.).

    Facets are drawn by how nearly they can give the brightness seen.
    """
    data = problem.data
    parts = problem.body.parts
    sample = int(np.abs(data.time_s - time_s).argmin())
    facets = np.concatenate([part.facets for part in parts])
    sizes = [len(part.facets) for part in parts]
    width = np.repeat([min(part.material.lobe_width_rad, 0.3) for part in parts], sizes)
    mirror = np.repeat([part.material.mirror_and_matte[0] for part in parts], sizes)
    peak = facets[:, 3] * mirror / (8 * np.pi * width**2)
    weight = np.minimum(peak / max(data.measured[sample], problem.floor), 1) ** 2 + 1e-12
    chosen = rng.choice(len(facets), count, p=weight / weight.sum())
    normal = unit(facets[chosen, :3] + width[chosen, None] * rng.normal(size=(count, 3)))
    bisector = data.bisector[sample]
    onto = np.column_stack([1 + normal @ bisector, np.cross(normal, bisector) + 1e-9 * tangent_basis(bisector)[0]])
    return compose(from_rotation_vector(rng.uniform(0, 2 * np.pi, (count, 1)) * bisector), unit(onto))
