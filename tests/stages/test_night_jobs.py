"""The glints, rates, period and spin_history stages, from a night's passes to tables and figures."""

from dataclasses import replace

import numpy as np
import pytest

from glintpipe.data.timescales import DAY_US
from glintpipe.outputs.spec import NoSettings
from glintpipe.stages.glints import analysis as glints
from glintpipe.stages.night_plots.plots import draw
from glintpipe.stages.period import analysis as period
from glintpipe.stages.rates import analysis as rates
from glintpipe.stages.rates.settings import RateAssumptions
from glintpipe.stages.spin_history import analysis as spin_history
from scenes import curves
from support.results import written

TIME_S = 0.1 * np.arange(600)


def spinner(period_s, name="1", days=0, bisector_rate=0.001):
    flux = curves.noisy(np.random.default_rng(5), 1 + 40 * curves.lobe(TIME_S % period_s, 3, 0.2))
    one = curves.pass_of(TIME_S, flux, name=name, bisector_rate=bisector_rate)
    return replace(one, samples=replace(one.samples, tai_us=one.samples.tai_us + days * DAY_US))


def run_night(passes, **assumptions):
    found = glints.analyse(glints.Inputs(passes), NoSettings())
    bounds = rates.analyse(rates.Inputs(passes, found.records["glints"]), RateAssumptions(**assumptions))
    return found, bounds, period.analyse(period.Inputs(passes), period.Settings())


def figures_of(passes, results, vector_plots=False):
    records = {name: record for result in results for name, record in result.records.items() if name != "motion"}
    return dict(draw(passes, **records, vector_plots=vector_plots))


def test_a_night_gives_its_tables_and_figures():
    passes = [spinner(7.5), curves.pass_of([0.0], [1.0], name="short"), spinner(7.5, "blind", bisector_rate=np.nan)]
    results = _, of_rates, of_period = run_night(passes, lobe_exponent=(1000, 1000), nominal_rate=0.001)
    glints, bounds, periods = written(of_rates, "glints"), written(of_rates, "pass_rates"), written(of_period, "passes")
    assert [row["pass"] for row in glints] == ["1"] * 8 + ["blind"] * 8
    assert float(glints[0]["sweep_rad_s"]) == pytest.approx(1 / (0.2 * 1000**0.5), rel=0.02)
    assert [(row["rigorous"], row["nominal_excluded"]) for row in bounds] == [("lower", "true"), ("none", "")]
    assert [row["status"] for row in of_rates.statuses] == ["warning", "skipped"]
    assert [row["period_s"] and round(float(row["period_s"]), 2) for row in periods] == [7.5, "", 7.5]
    assert "30 samples" in periods[1]["no_period_reason"]
    assert set(figures_of(passes, results)) == {"glints", "lightcurve", "period", "rates"}


@pytest.mark.parametrize(
    ("source", "vector_plots", "drawn"), [("elements", False, False), ("fitted", False, True), ("elements", True, True)]
)
def test_the_geometry_is_drawn_where_it_adds_something(source, vector_plots, drawn):
    one = spinner(7.5)
    passes = [replace(one, located=replace(one.geometry, source=source))]
    assert ("geometry" in figures_of(passes, run_night(passes), vector_plots)) == drawn


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("passes", "statuses"), [([], []), ([curves.pass_of(TIME_S, -np.ones(600))], ["skipped"])])
def test_a_night_with_no_light_is_skipped_and_one_with_no_pass_is_not_blamed_for_its_glints(passes, statuses):
    results = run_night(passes)
    assert [row["status"] for row in results[1].statuses] == statuses
    assert set(figures_of(passes, results)) <= {"lightcurve", "geometry"}


def test_the_history_warns_of_a_jump():
    passes = {f"2024-09-{10 + day}": [spinner(7.5 if day < 4 else 8.2, days=day)] for day in range(7)}
    periods = {
        night: period.analyse(period.Inputs(own), period.Settings()).records["period"] for night, own in passes.items()
    }
    result = spin_history.analyse(spin_history.Inputs(passes, periods), NoSettings())
    (status,) = result.statuses
    assert status["status"] == "warning" and "jumped by +0.7" in status["reason"]
    assert [row["night"] for row in written(result, "spin_history") if row["jump"] == "true"] == ["2024-09-14"]
