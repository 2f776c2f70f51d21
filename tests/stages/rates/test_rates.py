import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from glintpipe.data.elements import ElementSet
from glintpipe.stages.glints.science.result import Glint
from glintpipe.stages.glints.science.search import find_glints
from glintpipe.stages.rates.science import edge_angle_rad, glint_rates, miss_angle_rad, pass_rates, rate_bounds
from glintpipe.stages.rates.settings import RateAssumptions
from scenes import curves

SHINY = RateAssumptions(lobe_exponent=(1000, 1000))


def glint(width_s, *flags):
    known = math.nan if "unresolved" in flags else width_s
    return Glint(50.0, 0.01, known, 0.01 * known, 0.95 * known, 1.05 * width_s, 5.0, 3.0, 50.0, flags)


def flat_pass(bisector_rate=0.0):
    return curves.pass_of(np.arange(100.0), np.ones(100), bisector_rate=bisector_rate)


def test_table_1_of_the_paper():
    assert rate_bounds(58, 66, (1000, 1000), 0) == pytest.approx((1.35e-3, 4.50e-3), abs=5e-6)
    assert rate_bounds(58, 66, (1000, 1000), 3.66e-5) == pytest.approx((1.31e-3, 4.54e-3), abs=5e-6)


def test_table_2_of_the_paper():
    assert (edge_angle_rad(95.87), miss_angle_rad(95.87)) == pytest.approx((0.416, 0.339), abs=5e-4)
    assert rate_bounds(27.25, 31.25, (95.87, 95.87), 0) == pytest.approx((8.96e-3, 3.07e-2), rel=0.01)


def test_galaxy_15_excludes_nadir_pointing_as_in_table_3():
    assert rate_bounds(550.5, 550.5, (100, 1000), 3.66e-5)[0] == pytest.approx(1.244e-4, rel=0.01)
    geostationary = replace(flat_pass(3.66e-5), elements=(ElementSet(None, 0, 1.0027379, 0, 0, 0, 0, 0),))
    rates = pass_rates(geostationary, [glint(550.5 / 8.27)], RateAssumptions(nominal_rate="nadir"))
    assert rates.nominal_rate_rad_s == pytest.approx(7.292e-5, rel=1e-3)
    assert rates.excluded_by == "lower"


def test_the_nadir_rate_comes_from_the_orbit_itself():
    one = flat_pass()
    state = {"position_km": np.tile([7000.0, 0, 0], (100, 1)), "velocity_km_s": np.tile([1.0, 7.7, 0], (100, 1))}
    nadir = RateAssumptions(nominal_rate="nadir")
    assert pass_rates(replace(one, located=replace(one.geometry, **state)), [], nadir).nominal_rate_rad_s == (
        pytest.approx(7.7 / 7000)
    )
    assert math.isnan(pass_rates(one, [], nadir).nominal_rate_rad_s)


@given(st.floats(10, 1e5), st.floats(0, 1), st.floats(1e-3, 10))
def test_the_bounds_hold_the_rate_of_any_straight_sweep(exponent, miss_share, sweep):
    edge, miss = edge_angle_rad(exponent), miss_share * miss_angle_rad(exponent)
    assert math.cos(edge) ** exponent == pytest.approx(2e-4, rel=0.03)
    half_s = math.sqrt(edge**2 - miss**2) / sweep
    rate = (math.hypot(miss, sweep * half_s * (1 + 1e-7)) - edge) / (1e-7 * half_s)
    lower, upper = rate_bounds(2 * half_s, 2 * half_s, (exponent, exponent), 0)
    assert lower * (1 - 1e-4) <= rate <= upper * (1 + 1e-4)


@given(st.floats(0.01, 100), st.floats(0, 0.1))
def test_a_wider_range_of_exponents_widens_every_range(width_s, bisector_rate):
    narrow, wide = (glint_rates(glint(width_s), pair, bisector_rate) for pair in ((300, 300), (100, 900)))
    assert 0 <= wide.rate_min_rad_s <= narrow.rate_min_rad_s < narrow.rate_max_rad_s < wide.rate_max_rad_s
    assert wide.sweep_min_rad_s < narrow.sweep_min_rad_s < wide.sweep_rad_s < narrow.sweep_max_rad_s
    assert wide.sweep_rad_s == pytest.approx(narrow.sweep_rad_s)


def test_a_tumbling_box_gives_its_sweep_and_lies_within_its_bounds():
    rng, time_s, errors = np.random.default_rng(2), 0.1 * np.arange(4000), []
    for _ in range(5):
        body = curves.Tumbler.random(rng, 0.12, bisector_rate_rad_s=0.003)
        one = curves.pass_of(time_s, curves.noisy(rng, body.flux(time_s) + 0.01), bisector_rate=0.003)
        glints = find_glints(one)
        rates = pass_rates(one, glints, SHINY)
        assert not rates.rate_min_rad_s > np.linalg.norm(body.rate(0.0))
        for true in (true for true in body.glints(time_s) if true.miss < 0.6):
            each = rates.glints[np.argmin([abs(found.peak_s - true.peak_s) for found in glints])]
            assert each.rate_min_rad_s < true.observable_rad_s < each.rate_max_rad_s
            errors.append(abs(each.sweep_rad_s / true.sweep_rad_s - 1))
    assert len(errors) > 10 and np.median(errors) < 0.02


def test_an_unresolved_glint_bounds_the_rate_from_below_only():
    rates = pass_rates(flat_pass(), [glint(1.0)] + [glint(0.1, "unresolved")] * 3, SHINY)
    assert rates.rate_min_rad_s == rates.glints[1].rate_min_rad_s > rates.glints[0].rate_min_rad_s
    assert np.isnan([rates.rate_max_rad_s, rates.glints[1].rate_max_rad_s, rates.glints[1].sweep_rad_s]).all()
    assert "unresolved" in rates.note


@pytest.mark.parametrize("flag", ["cut", "unresolved"])
def test_impaired_glints_set_the_lower_bound_only_when_there_are_no_others(flag):
    mixed = pass_rates(flat_pass(), [glint(1.0), glint(0.2, flag)], SHINY)
    assert (mixed.used, mixed.rate_min_rad_s) == (1, mixed.glints[0].rate_min_rad_s)
    alone = pass_rates(flat_pass(), [glint(0.2, flag)], SHINY)
    assert alone.rate_min_rad_s > 0 and ("stars" if flag == "unresolved" else "flagged") in alone.note


def test_an_unknown_bisector_rate_gives_a_sweep_but_no_bounds():
    rates = pass_rates(flat_pass(np.nan), [glint(1.0)], replace(SHINY, nominal_rate=0.0))
    assert rates.glints[0].sweep_rad_s == pytest.approx(1000**-0.5)
    assert np.isnan([rates.rate_min_rad_s, rates.rate_max_rad_s]).all()
    assert rates.excluded_by == "" and "unknown" in rates.note


@pytest.mark.parametrize(("nominal", "side"), [(0, "lower"), (0.02, ""), (1, ""), (None, "")])
def test_the_nominal_rate_is_excluded_by_the_lower_bound_alone(nominal, side):
    assert pass_rates(flat_pass(), [glint(1.0)], replace(SHINY, nominal_rate=nominal)).excluded_by == side


@pytest.mark.parametrize("keys", [{"lobe_exponent": (1000, 100)}, {"lobe_exponent": (0, 1)}, {"nominal_rate": -1}])
def test_bad_assumptions_name_their_key(keys):
    with pytest.raises(ValueError, match=next(iter(keys))):
        RateAssumptions(**keys)
