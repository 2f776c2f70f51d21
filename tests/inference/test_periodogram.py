import numpy as np
import pytest
from astropy.timeseries import LombScargle
from scipy.signal import argrelmax, peak_prominences

from glintpipe.inference.periodogram import fourier_power, highest_peaks, local_maxima, lomb_scargle, prominences


def test_lomb_scargle_is_astropys():
    rng = np.random.default_rng(0)
    time = np.sort(rng.uniform(0, 50, 200))
    values = np.sin(2.3 * time) + rng.normal(size=200)
    multiples = np.arange(16, 800)
    expected = LombScargle(time, values, fit_mean=False, center_data=False).power(multiples / 400, method="slow")
    np.testing.assert_allclose(lomb_scargle(time, values, 1 / 400, multiples), expected, atol=0.005)


def test_fourier_power_of_even_samples_is_the_ffts_however_late_they_start():
    values = np.random.default_rng(0).normal(size=1000)
    expected = 2 * np.abs(np.fft.rfft(values)) ** 2 / (1000 * values @ values)
    power = fourier_power(1e6 + np.arange(1000), values, np.fft.rfftfreq(1000))
    np.testing.assert_allclose(power, expected, atol=1e-6)


@pytest.mark.parametrize(("harmonics", "share"), [(1, 9 / 25), (2, 9 / 25), (3, 1)])
def test_harmonics_add_their_shares_of_the_variance(harmonics, share):
    time = np.arange(200) / 20
    values = 3 * np.sin(2 * np.pi * time) + 4 * np.cos(6 * np.pi * time)
    assert fourier_power(time, values, np.ones(1), harmonics) == pytest.approx([share], abs=1e-5)


def test_local_maxima_are_scipys():
    values = np.random.default_rng(0).normal(size=100)
    np.testing.assert_array_equal(local_maxima(values), argrelmax(values)[0])


def test_peaks_come_highest_first_at_their_vertices():
    x = np.arange(20.0)
    values = np.maximum(5 - (x - 4.3) ** 2, 9 - (x - 13.8) ** 2)
    assert highest_peaks(values, 2) == pytest.approx([13.8, 4.3])
    assert highest_peaks(values, 1, rank=-x) == pytest.approx([4.3])


@pytest.mark.parametrize("seed", range(5))
def test_prominences_are_scipys(seed):
    values = np.random.default_rng(seed).normal(size=300).cumsum()
    tops, found = prominences(values)
    assert tops.tolist() == argrelmax(values)[0].tolist()
    np.testing.assert_allclose(found, peak_prominences(values, tops)[0])
