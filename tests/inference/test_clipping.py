"""Sigma-clipped least squares, against NumPy's fit of the rows that are not wild."""

import numpy as np
import pytest

from glintpipe.inference.clipping import clipped_fit

TIME = np.linspace(-1, 1, 400)


@pytest.mark.parametrize("shape", [(400,), (400, 2)])
def test_wild_rows_are_left_out_and_the_scatter_is_measured(shape):
    values = (np.random.default_rng(0).normal(0, 0.01, shape).T + TIME**2).T
    tame = np.arange(len(TIME)) % 50 != 7
    values[~tame] += 3
    coefficients, kept, sigma = clipped_fit(np.vander(TIME, 3), values)
    assert np.array_equal(kept, tame)
    assert coefficients == pytest.approx(np.polyfit(TIME[tame], values[tame], 2))
    assert sigma == pytest.approx(0.01, rel=0.1)


def test_a_short_track_keeps_rows_to_spare():
    _, kept, sigma = clipped_fit(np.vander(TIME[:4], 2), np.array([0.0, 0.0, 0.0, 9.0]))
    assert kept.all() and sigma > 0
