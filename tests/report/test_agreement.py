import math
from collections import defaultdict

import pytest

from glintpipe.report.agreement import agreement
from glintpipe.report.findings import findings
from support.page_rules import faults

WHEN = "2024-03-18T20:00:00"
AGREEING = {
    "passes": {
        "start_utc": WHEN,
        "end_utc": "2024-03-18T20:10:00",
        "period_s": "10.02",
        "period_sigma_s": "0.001",
        "synodic_shift_s": "0.002",
    },
    "pass_rates": {"rate_min_rad_s": "0.2"},
    "spin_axis": {
        "method": "fit",
        "ra_deg": "40",
        "dec_deg": "10",
        "sigma_deg": "1",
        "period_s": "20",
        "period_sigma_s": "0.001",
    },
    "attitude": {
        "rate_rad_s": "0.314",
        "rate_sigma_rad_s": "0.001",
        "momentum_ra_deg": "42",
        "momentum_dec_deg": "10",
        "sigma_deg": "1",
    },
    "tracking": {"locked_share": "1"},
}


def tables(**changes):
    shared = {"night": "2024-03-18", "pass": "1", "separated": "false", "epoch_utc": WHEN}
    return lambda name: [defaultdict(str, shared | AGREEING[name] | changes.get(name, {}))] if name in AGREEING else []


def test_stages_that_agree_within_their_errors_are_said_to():
    against, agreeing = agreement(tables())
    assert not against and agreeing.count(";") == 4


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"passes": {"period_s": "10.3"}}, "the apparent and the sidereal period"),
        ({"pass_rates": {"rate_min_rad_s": "0.7"}}, "least rate and the period"),
        ({"pass_rates": {"rate_min_rad_s": "0.4"}}, "least rate and the inversion's"),
        ({"attitude": {"momentum_ra_deg": "46"}}, "momentum and the axis"),
        ({"tracking": {"locked_share": "0.6"}}, "the inversion and the tracking"),
    ],
)
def test_a_disagreement_is_said_first(changes, said):
    first = findings(tables(**changes))[0]
    assert first.alarming and said in first.text and not faults(tables(**changes), [])


def test_a_period_years_from_the_axiss_epoch_is_held_against_that_nights_turn():
    far = tables(passes={"period_s": "10.3"}, spin_axis={"epoch_utc": "2020-01-01T00:00:00"})
    night = {"night": "2024-03-18", "epoch_utc": WHEN, "period_s": "20", "period_sigma_s": "0.001"}
    assert not agreement(far)[0]
    assert (
        "is no whole fraction of 20.0000" in agreement(lambda name: [night] if name == "axis_history" else far(name))[0]
    )


@pytest.mark.parametrize("repeats", [1, 2, 4])
@pytest.mark.parametrize(("from_pole_deg", "agrees"), [(90, True), (15, True), (7, True), (3, False)])
def test_a_bisector_near_the_pole_shifts_the_period_more(repeats, from_pole_deg, agrees):
    bisector_rad_s = 2e-4
    azimuth_rad_s = bisector_rad_s / math.sin(math.radians(from_pole_deg))
    period_s = 2 * math.pi / (2 * math.pi / 20 - azimuth_rad_s) / repeats
    shift_s = period_s**2 * bisector_rad_s / (2 * math.pi)
    seen = tables(passes={"period_s": str(period_s), "period_sigma_s": "0.0001", "synodic_shift_s": str(shift_s)})
    assert ("the apparent and the sidereal period" in agreement(seen)[1]) == agrees


def test_no_bisector_shifts_the_period_by_more_than_half_a_turn_in_the_pass():
    assert "no whole fraction" in agreement(tables(passes={"period_s": "10.3", "synodic_shift_s": "0.1"}))[0]
