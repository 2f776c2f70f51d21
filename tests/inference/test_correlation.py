import numpy as np
import pytest
from scipy import signal

from glintpipe.inference import correlation


def red_noise(rho, count=200_000, seed=0):
    return signal.lfilter([1.0], [1.0, -rho], np.random.default_rng(seed).normal(size=count))


def test_the_autocorrelation_is_scipys():
    values = red_noise(0.7, 301) + 1
    theirs = signal.correlate(values, values, method="direct")[300:] / (values @ values)
    assert correlation.autocorrelation(values) == pytest.approx(theirs, abs=1e-12)
    assert correlation.lag_one_correlation(values) == pytest.approx(theirs[1])


@pytest.mark.parametrize("rho", [0.3, 0.8])
def test_the_variance_inflation_of_red_noise_has_its_closed_form(rho):
    assert correlation.variance_inflation(red_noise(rho)) == pytest.approx((1 + rho) / (1 - rho), rel=0.07)


def test_white_noise_is_seldom_taken_for_correlated():
    series = np.random.default_rng(1).normal(size=(5000, 400))
    assert 0.002 < np.mean([correlation.variance_inflation(each) > 1 for each in series]) < 0.01


def test_the_effective_sample_size_of_two_red_series_is_bartletts():
    size = correlation.effective_sample_size(red_noise(0.8) + 5, red_noise(0.5, seed=1))
    assert size == pytest.approx(200_000 * (1 - 0.4) / (1 + 0.4), rel=0.03)


def test_a_constant_series_says_nothing():
    assert correlation.effective_sample_size(np.ones(50), red_noise(0.5, 50)) == 0
    assert correlation.variance_inflation(np.zeros(50)) == 1
