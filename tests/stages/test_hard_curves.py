"""Kinds of curve that real tracks showed to be hard. Each comes with the like curve that must give the other answer."""

import numpy as np
import pytest

from glintpipe.errors import InsufficientData
from glintpipe.stages.glints.science.search import find_glints
from glintpipe.stages.spin_history.science.history import spin_history
from glintpipe.stages.spin_history.science.result import MeasuredPeriod
from glintpipe.stages.spin_history.science.weak_passes import expected_s, period_within
from scenes import curves
from scenes.periodic import TIME_S, burst, period_of, wave

pytestmark = pytest.mark.parametrize("seed", range(3))


def test_a_burst_of_flares_has_a_period_only_if_it_keeps_time(seed):
    rng = np.random.default_rng(seed)
    assert period_of(TIME_S, burst(rng, [3.1, 3.4, 3.7])) is None
    assert period_of(TIME_S, burst(rng, [3.4] * 5)).period_s == pytest.approx(3.4, rel=0.02)


def test_a_sinusoid_under_the_noise_is_found(seed):
    rng = np.random.default_rng(seed)
    assert period_of(TIME_S, curves.noisy(rng, np.exp(0.09 * wave(TIME_S / 1.3)), 0.18)).period_s == pytest.approx(
        1.3, rel=0.01
    )
    assert period_of(TIME_S, curves.noisy(rng, 1 + TIME_S / 200, 0.18)) is None


def test_gaps_count_only_where_the_object_fades_into_them(seed):
    rng, seen = np.random.default_rng(seed), wave(TIME_S / 9.7) > 0.4
    flux = curves.noisy(rng, np.exp(0.9 * wave(TIME_S / 9.7)), 0.2)
    assert period_of(TIME_S[flux > 1.7], flux[flux > 1.7]).period_s == pytest.approx(9.7, rel=0.02)
    assert period_of(TIME_S[seen], curves.noisy(rng, np.ones(seen.sum()), 0.2)) is None


def test_crowded_lobes_are_glints_and_crowded_humps_are_not(seed):
    rng = np.random.default_rng(seed)
    peaks_s = np.cumsum(rng.uniform(2, 2.8, 30))
    lobes = 1 + 14 * curves.lobe(TIME_S[:, None], peaks_s, 0.24).sum(axis=1)
    found = find_glints(curves.pass_of(TIME_S, curves.noisy(rng, lobes, 0.04)))
    assert [glint.peak_s for glint in found] == pytest.approx(peaks_s, abs=0.05)
    humps = 1 + 14 * (np.cos(np.pi * np.clip((TIME_S[:, None] - peaks_s) / 1.3, -0.5, 0.5)) ** 2).sum(axis=1)
    assert not find_glints(curves.pass_of(TIME_S, curves.noisy(rng, humps, 0.04)))


def test_a_flash_beside_a_hump_is_a_glint_and_the_hump_is_none(seed):
    rng, phase = np.random.default_rng(seed), TIME_S / 4.37
    flux = 1 + 5 * np.maximum(wave(phase), 0) ** 2 + 7 * curves.lobe(phase % 1, 0.82, 0.012)
    found = np.array([glint.peak_s for glint in find_glints(curves.pass_of(TIME_S, curves.noisy(rng, flux, 0.03)))])
    assert len(found) >= 16 and found / 4.37 % 1 == pytest.approx(0.82, abs=0.03)


def test_other_nights_help_a_weak_pass_only_at_its_true_period(seed):
    rng = np.random.default_rng(seed)
    history = spin_history([MeasuredPeriod(day, 20 + day / 100, 0.02) for day in (0, 10, 30, 40)])
    time_s = TIME_S[:520]
    flux = 1 + 9 * curves.lobe(time_s % 20.2, 5, 0.6) + 2 * curves.lobe(time_s % 20.2, 13, 1.5)
    one = curves.pass_of(time_s, curves.noisy(rng, flux, 0.15))
    period_s, sigma_s = period_within(one, *expected_s(history, 20))
    assert abs(period_s - 20.2) < 4 * sigma_s < 1
    with pytest.raises(InsufficientData, match="does not repeat"):
        period_within(one, 15.5, 16.5)
    with pytest.raises(InsufficientData, match="too few"):
        expected_s(history, 400)
