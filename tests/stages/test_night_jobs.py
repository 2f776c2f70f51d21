"""The glints, rates, period and spin_history stages, from a night's passes to tables and figures."""

import json
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

from glintpipe.data.timescales import DAY_US
from glintpipe.outputs import csvtable
from glintpipe.outputs.spec import Stage
from glintpipe.stages.job import Job
from glintpipe.stages.night_plots import job as night_plots
from scenes import curves

TIME_S = 0.1 * np.arange(600)


def spinner(period_s, name="1", days=0, bisector_rate=0.001):
    flux = curves.noisy(np.random.default_rng(5), 1 + 40 * curves.lobe(TIME_S % period_s, 3, 0.2))
    one = curves.pass_of(TIME_S, flux, name=name, bisector_rate=bisector_rate)
    return replace(one, samples=replace(one.samples, tai_us=one.samples.tai_us + days * DAY_US))


def perform(name, folder, **settings):
    job = Job(import_module(f"glintpipe.stages.{name}.spec").STAGE, folder, {"config": {}, **settings})
    job.perform(import_module(f"glintpipe.stages.{name}.job").run)
    return job.statuses


def run_night(folder, passes, **config):
    Job(Stage("geometry", "night"), folder, {}).save("passes", passes)
    return {name: perform(name, folder, config=config) for name in ("glints", "rates", "period")}


def figures_of(folder):
    night_plots.run(Job(Stage("night_plots", "night"), folder, {"config": {}}))
    return sorted({path.stem for path in folder.glob("*.png")} - {"lightcurve", "geometry"})


def test_a_night_gives_its_tables_and_figures(tmp_path):
    passes = [spinner(7.5), curves.pass_of([0.0], [1.0], name="short"), spinner(7.5, "blind", bisector_rate=np.nan)]
    statuses = run_night(tmp_path, passes, lobe_exponent=[1000, 1000], nominal_rate=0.001)
    glints, bounds, periods = (
        csvtable.read_rows(tmp_path / f"{name}.csv") for name in ("glints", "pass_rates", "passes")
    )
    assert [row["pass"] for row in glints] == ["1"] * 8 + ["blind"] * 8
    assert float(glints[0]["sweep_rad_s"]) == pytest.approx(1 / (0.2 * 1000**0.5), rel=0.02)
    assert [(row["rigorous"], row["nominal_excluded"]) for row in bounds] == [("lower", "true"), ("none", "")]
    assert [row["status"] for row in statuses["rates"]] == ["warning", "skipped"]
    assert [row["period_s"] and round(float(row["period_s"]), 2) for row in periods] == [7.5, "", 7.5]
    assert "30 samples" in periods[1]["no_period_reason"]
    assert figures_of(tmp_path) == ["glints", "period", "rates"]


@pytest.mark.parametrize(
    ("cameras", "source", "config", "drawn"),
    [
        ("1", "elements", {}, set()),
        ("12", "elements", {}, {"lightcurve"}),
        ("1", "fitted", {}, {"geometry"}),
        ("1", "elements", {"vector_plots": True}, {"lightcurve", "geometry"}),
    ],
)
def test_a_figure_is_drawn_where_it_adds_something(tmp_path, cameras, source, config, drawn):
    one = spinner(7.5)
    samples = replace(one.samples, channel=np.resize(list(cameras), len(one)))
    run_night(tmp_path, [replace(one, samples=samples, located=replace(one.geometry, source=source))])
    perform("night_plots", tmp_path, config=config)
    figures = json.loads((tmp_path / "work/night_plots.json").read_text())["figures"]
    assert set(figures) - {"glints", "rates", "period"} == drawn
    is_copy = (tmp_path / "lightcurve.png").read_bytes() == (tmp_path / "glints.png").read_bytes()
    assert is_copy == ("lightcurve" not in drawn)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("passes", "figures"), [([], []), ([curves.pass_of(TIME_S, -np.ones(600))], [])])
def test_a_night_with_nothing_in_it_is_skipped(tmp_path, passes, figures):
    assert [row["status"] for row in run_night(tmp_path, passes)["rates"]] == ["skipped"]
    assert figures_of(tmp_path) == figures


def test_the_history_warns_of_a_jump(tmp_path):
    nights = [f"2024-09-{10 + day}" for day in range(7)]
    for day, night in enumerate(nights):
        run_night(tmp_path / night, [spinner(7.5 if day < 4 else 8.2, days=day)])
    (status,) = perform("spin_history", tmp_path, nights=nights)
    assert status["status"] == "warning" and "jumped by +0.7" in status["reason"]
    assert [row["night"] for row in csvtable.read_rows(tmp_path / "spin_history.csv") if row["jump"] == "true"] == [
        nights[4]
    ]
