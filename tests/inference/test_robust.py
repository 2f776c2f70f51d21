import numpy as np
import pytest
from scipy.optimize import least_squares

from glintpipe.inference import robust

TIME = np.linspace(0, 3, 40)


def decays(rows, x):
    curve = np.exp(-x[:, 1:] * TIME)
    return x[:, :1] * curve - DATA[rows], np.stack([curve, -x[:, :1] * TIME * curve], axis=-1)


RNG = np.random.default_rng(0)
DATA = RNG.uniform(5, 50, (8, 1)) * np.exp(-RNG.uniform(0.3, 2, (8, 1)) * TIME) + RNG.normal(size=(8, 40))
DATA[:, 7] += 30


def test_one_problem_and_a_stack_of_them_reach_scipys_minimum_within_bounds():
    start, low, high = np.tile([20.0, 1.0], (8, 1)), np.zeros((8, 2)), np.tile([100.0, 1.5], (8, 1))
    stacked = robust.minimise_each(decays, lambda rows, _: np.ones(len(rows)), start, (low, high), 200, 1e-9)[0]
    for k in range(8):

        def residuals(x, k=k):
            return decays([k], x[None])[0][0]

        bounds, slopes = (low[k], high[k]), robust.forward_differences(residuals, np.full(2, 1e-7))
        theirs = least_squares(residuals, start[k], bounds=bounds, loss="cauchy", f_scale=robust.KNEE).x
        alone = robust.minimise(residuals, slopes, start[k], bounds=bounds, fixed_scale=True, tolerance=1e-9).x
        assert alone == pytest.approx(theirs, rel=1e-3)
        assert stacked[k] == pytest.approx(theirs, rel=1e-3)
