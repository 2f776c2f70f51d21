"""The period on other dates, from a history alone. The truth is an exponential in closed form."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from glintpipe.data.timescales import DAY_US
from glintpipe.errors import InsufficientData
from glintpipe.stages.spin_forecast.science import forecast_spin
from glintpipe.stages.spin_history.science.history import spin_history
from glintpipe.stages.spin_history.science.result import MeasuredPeriod
from support.campaigns import HEADER, rows, rows_of

FIRST_DAY = 20_000.0


def forecasts(days, growth_per_day, wanted_days):
    periods_s = 12 * np.exp(growth_per_day * days) + np.random.default_rng(0).normal(0, 1e-3, len(days))
    history = spin_history(
        [MeasuredPeriod(FIRST_DAY + t, p, 1e-3, 0.0, False) for t, p in zip(days, periods_s, strict=True)]
    )
    return forecast_spin(history, [], np.rint((FIRST_DAY + wanted_days) * DAY_US).astype(np.int64))


@settings(max_examples=8)
@given(st.floats(-2e-3, 2e-3))
def test_an_exponential_is_carried_on_with_errors_that_grow(growth_per_day):
    wanted_days = np.array([32.0, 45, 90])
    found = forecasts(np.arange(0, 31, 5.0), growth_per_day, wanted_days)
    periods_s, sigmas_s = np.array([(each.period_s, each.period_sigma_s) for each in found]).T
    assert (np.abs(periods_s - 12 * np.exp(growth_per_day * wanted_days)) < 2.5 * sigmas_s).all()
    assert (np.diff(sigmas_s) > 0).all() and sigmas_s[0] < 0.01 and all(each.axis is None for each in found)


def test_one_pass_shows_no_trend_and_says_nothing_of_the_next_century():
    tomorrow, far = forecasts(np.zeros(1), 0.0, np.array([1.0, 36_500]))
    assert tomorrow.period_s == pytest.approx(12, abs=0.01) and tomorrow.period_sigma_s > 0.005
    assert np.isnan(far.period_s)


def test_no_period_gives_a_reason():
    with pytest.raises(InsufficientData, match="no pass has a period"):
        forecast_spin(None, [], np.array([0]))


def test_the_rows_stand_in_the_order_asked_for(perform, tmp_path):
    (tmp_path / "a.csv").write_text(HEADER + "".join(map(rows_of, range(3))))
    times = ["2024-10-01T00:00:00", "2024-09-14T12:00:00"]
    assert perform({"photometry": "a.csv", "forecast_utc": times})["spin_forecast"]["status"] == "ok"
    later, sooner = rows("spin_forecast")
    assert [later["time_utc"][:19], sooner["time_utc"][:19]] == times and not sooner["ra_deg"]
    assert abs(float(sooner["period_s"]) - 6) < 3 * float(sooner["period_sigma_s"]) < 3 * float(later["period_sigma_s"])
