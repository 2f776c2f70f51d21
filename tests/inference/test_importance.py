"""The sampler against posteriors that are known in closed form."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from glintpipe.inference.gaussian import log_mean_exp, log_sum_exp
from glintpipe.inference.importance import effective_count, resample, sample_posterior


@given(st.lists(st.floats(-1e4, 1e4), min_size=1, max_size=20))
def test_sums_of_exponentials_are_scipys(values):
    assert log_sum_exp(values) == pytest.approx(logsumexp(values), abs=1e-9)
    assert log_mean_exp(np.array(values)) == pytest.approx(logsumexp(values, b=1 / len(values)), abs=1e-9)


@given(st.lists(st.floats(0.01, 1), min_size=1, max_size=20), st.integers(1, 200))
def test_resampling_keeps_each_row_within_one_of_its_share(weights, count):
    weights = np.array(weights)
    kept = np.bincount(resample(weights, count, np.random.default_rng(0)), minlength=len(weights))
    assert kept.sum() == count and np.abs(kept - count * weights / weights.sum()).max() < 1 + 1e-6


@settings(max_examples=5)
@given(st.integers(0, 1000))
def test_a_narrow_linear_problem_in_twelve_dimensions(seed):
    rng = np.random.default_rng(seed)
    design = rng.normal(size=(6, 12)) * np.geomspace(1, 100, 6)[:, None]
    data = design @ rng.normal(size=12) + rng.normal(size=6)
    found = sample_posterior(lambda x: (multivariate_normal(data).logpdf(x @ design.T), x), np.ones(12), rng)
    covariance = np.linalg.inv(np.eye(12) + design.T @ design)
    whitened = (found.derived - covariance @ design.T @ data) @ np.linalg.cholesky(np.linalg.inv(covariance))
    assert effective_count(found.weights) >= 1000
    assert found.log_evidence == pytest.approx(
        multivariate_normal(cov=np.eye(6) + design @ design.T).logpdf(data), abs=0.2
    )
    assert np.abs(found.weights @ whitened).max() < 0.15 and found.weights @ whitened**2 == pytest.approx(1, abs=0.25)


def test_two_far_modes_get_their_own_shares():
    modes = [multivariate_normal([1, 0, 0], 0.02**2), multivariate_normal([-1, 1, 0], 0.05**2)]
    found = sample_posterior(
        lambda x: (logsumexp([mode.logpdf(x) for mode in modes], axis=0), x), np.ones(3), np.random.default_rng(0)
    )
    first, second = (multivariate_normal(cov=np.eye(3) + mode.cov).pdf(mode.mean) for mode in modes)
    assert found.weights @ (found.unknowns[:, 0] > 0) == pytest.approx(first / (first + second), abs=0.04)
