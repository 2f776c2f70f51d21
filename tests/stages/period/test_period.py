import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from glintpipe.errors import InsufficientData
from glintpipe.inputs.photometry.assemble import assemble_passes
from glintpipe.inputs.photometry.read import read_photometry
from glintpipe.stages.period.science.search import find_period
from scenes import curves
from scenes.curves import lobe, noisy, pass_of
from support.shared import shared

TIME_S = 0.1 * np.arange(800)


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def wave(period_s, time_s=TIME_S):
    return np.cos(2 * np.pi * time_s / period_s)


def two_peaks(period_s, time_s=TIME_S):
    phase = time_s / period_s % 1
    return 1 + 8 * lobe(phase, 0.25, 0.04) + 3 * lobe(phase, 0.75, 0.04)


def test_a_sinusoid_has_the_cramer_rao_error(rng):
    found = find_period(pass_of(TIME_S, noisy(rng, np.exp(0.3 * wave(3.7)), 0.1)))
    limit_s = 3.7**2 * math.sqrt(6 / 800) * 0.1 / (math.pi * 80 * 0.3)
    assert 0.9 * limit_s < found.sigma_s < 1.8 * limit_s
    assert found.period_s == pytest.approx(3.7, abs=3 * limit_s)
    assert found.amplitude_mag == pytest.approx(0.6 * 1.086, rel=0.1)
    assert found.periodogram.period_s[found.periodogram.power.argmax()] == pytest.approx(3.7, rel=0.01)


@settings(max_examples=15)
@given(st.floats(2, 15), st.integers(0, 999))
@example(2.09375, 0)
def test_unequal_peaks_with_gaps_trend_and_stars_give_the_whole_turn(period_s, seed):
    rng = np.random.default_rng(seed)
    flux = curves.with_stars(rng, noisy(rng, two_peaks(period_s) * np.exp(-(((TIME_S - 30) / 50) ** 2))), 4)
    rows = curves.without_gaps(rng, 800, 3, 0.06)
    found = find_period(pass_of(TIME_S[rows], flux[rows]))
    # Below 2.5 s a peak is narrower than a step, and the sampling alone could make the peaks look unequal.
    turn_s = max(found.period_s, found.rival_s) if found.ambiguous and period_s < 2.5 else found.period_s
    assert turn_s == pytest.approx(period_s, abs=4 * found.sigma_s * turn_s / found.period_s)
    assert found.sigma_s < 0.005 * period_s


def test_a_slight_asymmetry_doubles_the_period_and_none_leaves_it_halved(rng):
    unequal, equal = (
        find_period(pass_of(TIME_S, noisy(rng, np.exp(0.5 * wave(3.17) + a * wave(6.34))))) for a in (0.04, 0)
    )
    assert (unequal.period_s, unequal.rival_s) == pytest.approx((6.34, 3.17), rel=1e-3)
    assert (equal.period_s, equal.rival_s) == pytest.approx((3.17, 6.34), rel=1e-3)


@pytest.mark.parametrize("period_s", [3.25, 3.775, 4.8333])
def test_a_sharp_flash_is_not_given_the_period_at_which_the_sampling_repeats(rng, period_s):
    flux = noisy(rng, 1 + 30 * lobe(TIME_S % period_s, 1, 0.045))
    assert find_period(pass_of(TIME_S, flux)).period_s == pytest.approx(period_s, rel=1e-3)


def test_too_few_cycles_to_test_the_double_is_ambiguous(rng):
    found = find_period(pass_of(TIME_S, noisy(rng, two_peaks(25))))
    assert found.ambiguous and (found.period_s, found.rival_s) == pytest.approx((25, 50), rel=0.01)


def test_a_period_of_few_steps_names_its_alias(rng):
    found = find_period(pass_of(TIME_S, noisy(rng, np.exp(0.5 * wave(0.123)))))
    assert found.ambiguous and found.rival_s == pytest.approx(0.123, rel=1e-3)


def test_a_faint_period_of_a_whole_number_of_steps_is_not_halved():
    # Folded at half of 15 steps, odd and even cycles fall in different bins, so that fold fits as well.
    rng = np.random.default_rng(0)
    fluxes = [noisy(rng, np.exp(0.11 * wave(1.5, TIME_S + 1.5 * rng.random())), 0.18) for _ in range(12)]
    assert [find_period(pass_of(TIME_S, flux)).period_s for flux in fluxes] == pytest.approx([1.5] * 12, rel=0.01)


def test_a_lost_count_of_cycles_across_a_gap_is_owned_up_to(rng):
    time_s = np.append(TIME_S[:150], 550 + TIME_S[:150])
    found = find_period(pass_of(time_s, noisy(rng, np.exp(0.3 * wave(3.7, time_s)), 0.15)))
    assert found.ambiguous and abs(found.rival_s / found.period_s - 1) < 0.02
    assert found.period_s == pytest.approx(3.7, abs=2 * found.sigma_s)


def test_samples_at_random_times(rng):
    time_s = np.sort(rng.uniform(0, 400, 400))
    found = find_period(pass_of(time_s, noisy(rng, two_peaks(9.3, time_s))))
    assert found.period_s == pytest.approx(9.3, rel=1e-3)


@pytest.mark.parametrize("period_s", [0.4321, 123.4])
def test_a_long_pass_is_searched_at_every_scale(rng, period_s):
    time_s = 0.01 * np.arange(60_000)
    found = find_period(pass_of(time_s, noisy(rng, two_peaks(period_s, time_s))))
    assert found.period_s == pytest.approx(period_s, rel=1e-3)


def test_the_period_of_a_spinning_box_is_synodic(rng):
    body, time_s = curves.Tumbler.random(rng, 0.5, 100, tumbling=False), 0.1 * np.arange(1500)
    body = curves.Tumbler(body.attitude, np.array([0, 0, 0.5]), 0, 1.0, 0.01, 100, body.areas)
    found = find_period(pass_of(time_s, noisy(rng, body.flux(time_s) + 0.01), bisector_rate=0.01))
    assert found.period_s == pytest.approx(2 * math.pi / 0.49, rel=1e-3)
    assert found.period_s - 2 * math.pi / 0.5 == pytest.approx(found.synodic_shift_s, rel=0.05)


def test_a_cycle_of_filters_is_no_period(rng):
    red = np.arange(800) // 10 % 2 == 1
    with pytest.raises(InsufficientData, match="does not repeat"):
        find_period(pass_of(TIME_S, noisy(rng, 1.0 + red), filter=np.where(red, "R", "B")))


@pytest.mark.parametrize(("slope", "white"), [(0, 0), (1, 0), (2, 0.02), (4, 0.001)])
def test_noise_of_any_colour_has_no_period(rng, slope, white):
    for _ in range(5):
        with pytest.raises(InsufficientData, match="does not repeat"):
            find_period(pass_of(TIME_S, noisy(rng, np.exp(0.4 * curves.red_noise(rng, 800, slope)), white)))


def test_two_glints_make_no_period(rng):
    with pytest.raises(InsufficientData, match="does not repeat"):
        find_period(pass_of(TIME_S, noisy(rng, 1 + 30 * lobe(TIME_S, 20, 0.4) + 30 * lobe(TIME_S, 55, 0.4))))


@pytest.mark.parametrize(
    ("time_s", "flux", "reason"),
    [
        ([0.0], [1.0], "takes 30 samples"),
        (np.zeros(50), np.arange(50.0), "different times"),
        (TIME_S, np.ones(800), "constant"),
        (TIME_S, -np.ones(800), "positive"),
    ],
)
def test_degenerate_data_give_a_reason(time_s, flux, reason):
    with pytest.raises(InsufficientData, match=reason):
        find_period(pass_of(time_s, flux))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(st.integers(0, 10**6))
def test_any_curve_gives_a_period_or_a_reason(seed):
    one = curves.unruly_pass(np.random.default_rng(seed))
    with suppress(InsufficientData):
        found = find_period(one)
        assert 0 < found.period_s < one.time_s[-1] and 0 < found.sigma_s < math.inf


@pytest.mark.parametrize(
    ("name", "period_s"), [("result_22076_20240730_UT212240.phV", 9.485), ("51511_20250311_UT173120_OES30.phV", 4.849)]
)
def test_real_passes(name, period_s):
    (one,), _ = assemble_passes("night", [read_photometry(shared(f"real/photometry/{name}"))])
    assert find_period(one).period_s == pytest.approx(period_s, rel=1e-3)
