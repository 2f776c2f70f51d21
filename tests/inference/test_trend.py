import numpy as np
import pytest
from scipy.integrate import dblquad

from glintpipe.inference.trend import predict, wander_covariance


@pytest.mark.parametrize("times", [(3.0, 40.0), (-10.0, 25.0), (7.0, 7.0)])
def test_the_wander_is_the_double_integral_of_an_exponential_correlation(times):
    expected = dblquad(lambda a, b: np.exp(-abs(a - b) / 20), 0, times[0], 0, times[1], epsabs=1e-4)[0]
    assert wander_covariance(np.array(times), 20)[0, 1] == pytest.approx(expected, rel=1e-4)


def test_a_line_with_a_wide_prior_is_that_of_least_squares():
    rng, times, sigma = np.random.default_rng(0), np.array([0, 1, 3, 4, 9.0, 20.0]), 0.1
    values = 5 + 0.3 * times[:-1] + rng.normal(0, sigma, 5)
    line, covariance = np.polyfit(times[:-1], values, 1, w=np.full(5, 1 / sigma), cov="unscaled")
    ((median, error),) = predict(values, sigma**2 * np.eye(5), [(0.0, 1e4 * np.outer(times, times))]).summary()
    assert median == pytest.approx(np.polyval(line, 20), abs=0.01)
    assert error == pytest.approx(np.sqrt([20, 1] @ covariance @ [20, 1]), rel=0.02)
