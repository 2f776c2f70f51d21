import numpy as np
import pytest
from astropy.stats import jackknife_stats
from scipy import stats

from glintpipe.inference import resampling


def test_the_jackknife_is_astropys():
    values = np.random.default_rng(0).exponential(size=30)
    variance = resampling.jackknife_covariance(resampling.leave_one_out(np.std, values))
    assert np.sqrt(variance) == pytest.approx(jackknife_stats(values, np.std)[2])


def test_unusable_values_are_judged_but_do_not_count():
    means = resampling.leave_one_out(np.mean, np.array([1.0, 3.0, 100.0]), np.array([True, True, False]))
    assert means.tolist() == [3, 1, 2]


def test_neighbouring_labels_are_merged_into_groups():
    assert resampling.consecutive_groups(np.array([3, 3, 4, 8, 9, 9]), 2).tolist() == [0, 0, 0, 1, 1, 1]
    assert resampling.consecutive_groups(np.array([3, 3, 8]), 10).tolist() == [0, 0, 1]


def test_the_shift_without_a_group_is_that_of_a_new_fit_even_from_an_unconverged_one():
    rng = np.random.default_rng(0)
    design = rng.normal(size=(40, 3)) * [1e-3, 1, 1e3]
    data = rng.normal(size=40)
    start = np.array([5.0, 0.1, 0.0])
    residuals = design @ start - data
    group = design[:10]
    shift = resampling.shift_without(design.T @ design, residuals @ design, group.T @ group, residuals[:10] @ group)
    assert start + shift == pytest.approx(np.linalg.lstsq(design[10:], data[10:])[0])


def test_the_birge_ratio_gives_the_standard_error_of_a_mean_and_never_shrinks_it():
    values = np.random.default_rng(0).normal(scale=3, size=25)
    assert resampling.birge_ratio(np.var(values) * 25, 24) / 5 == pytest.approx(stats.sem(values))
    assert resampling.birge_ratio(3.0, 24) == resampling.birge_ratio(3.0, 0) == 1
