"""A campaign that spans seasons, in which a new night must cost only its own season."""

import shutil
from pathlib import Path

import numpy as np

import scenes
from glintpipe.data.arrays import direction_from_angles
from glintpipe.data.timescales import DAY_US
from glintpipe.simulate.campaign import flat_spin
from glintpipe.simulate.eossa import write_eossa
from glintpipe.simulate.observing import blank_pass, observed
from glintpipe.simulate.scenario import Orbit
from glintpipe.simulate.windows import elements_of, pass_starts
from glintpipe.stages.spin_axis import analysis
from support.campaigns import result_files, rows


def write_night(day):
    rng = np.random.default_rng(abs(day))
    elements = elements_of(Orbit(6000, 7000, 98, 200), scenes.EPOCH + day * DAY_US)
    blank = blank_pass(elements, scenes.SITE, next(pass_starts(elements, scenes.SITE, 120)), 120, 0.4, 0.2)
    body = scenes.glossy_box(np.random.default_rng(0))
    state = flat_spin(direction_from_angles(230, 25), 0.6, rng.uniform(0, 7), body.inertia)
    write_eossa(Path(f"{day}.fits"), observed(blank, body, state.path, rng, 0.02))


def test_a_new_night_refits_its_own_season_alone_and_gives_a_clean_runs_results(perform, monkeypatch):
    fitted, fit_season = [], analysis.fit_season

    def counted(passes, *arguments, **options):
        fitted.append(len(passes))
        return fit_season(passes, *arguments, **options)

    monkeypatch.setattr(analysis, "fit_season", counted)
    for day in (-400, 0):
        write_night(day)
    perform({"spin_axis": {}})
    write_night(10)
    perform({"spin_axis": {}}, figures=True)
    assert fitted == [1, 1, 2] and [row["season"] for row in rows("axis_history")] == ["1", "2", "2"]
    updated = result_files(Path())
    shutil.rmtree("results")
    perform({"spin_axis": {}})
    clean = result_files(Path())
    assert clean == {name: updated[name] for name in clean}
    assert (
        len(list(Path("results/a/work").glob("spin_axis.*.npz")))
        == 2
        == sum("/spin_axis." in k and "npz" in k for k in updated)
    )
