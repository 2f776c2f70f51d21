"""Controlled satellites: the verdicts on their passes, and what is predicted of them."""

from pathlib import Path

import numpy as np
import pytest

import scenes
from glintpipe.api import make_body
from glintpipe.data.photometry import mag_from_flux
from glintpipe.data.timescales import iso_utc, parse_utc
from glintpipe.model.observations import observe
from glintpipe.simulate.eossa import write_eossa
from glintpipe.simulate.observing import blank_pass, observed, on_the_law
from glintpipe.stages.pointing.science.judgement import judge
from scenes import controlled
from support.campaigns import rows

LAW = {"primary": {"axis": [0, 0, 1], "towards": "nadir"}, "secondary": {"axis": [1, 0, 0], "towards": "velocity"}}
TRUE = {"specular": 0.3, "roughness": 0.12, "albedo": 0.4}
GUESS = {"specular": 0.15, "roughness": 0.3, "albedo": 0.2}


def box(values):
    return {"components": {"bus": {"box": [1.4, 1.6, 2.4], "brdf": {"model": "cook-torrance", **values}}}}


def seen(blank, offset_rad=(0, 0, 0), noise_mag=0.02):
    attitude = on_the_law(controlled.NADIR_LAW, blank, offset_rad)
    return observed(blank, make_body(box(TRUE)), attitude, np.random.default_rng(blank.start_tai_us), noise_mag)


def test_an_offset_is_measured_and_a_tumble_is_not_taken_for_one():
    passes, offsets = controlled.campaign(1, 0, (12, np.nan), on_law=6)
    verdicts = judge(observe(passes, law=controlled.NADIR_LAW), controlled.box_with_wings())
    for outcome in map(controlled.outcome_of, verdicts, offsets):
        assert outcome.off_law == (outcome.size_deg != 0) and outcome.unexplained == np.isnan(outcome.size_deg)
        assert outcome.size_deg != 12 or outcome.error_deg < min(3, 3 * outcome.sigma_deg)


def test_a_poor_body_is_no_anomaly():
    passes, _ = controlled.campaign(3, 1, (), on_law=8)
    verdicts = judge(observe(passes, law=controlled.NADIR_LAW), controlled.box_with_wings())
    assert not any(each.off_law for each in verdicts)


def test_a_pass_off_the_law_is_left_out_and_unseen_times_are_predicted(perform):
    *blanks, unseen = controlled.blank_passes(np.random.default_rng(2), 7)
    for k, blank in enumerate(blanks):
        write_eossa(Path(f"{k}.fits"), seen(blank, (0.25, 0.2, -0.2) if k == 2 else (0, 0, 0)))
    times = [*iso_utc(unseen.samples.tai_us[::-10]), *iso_utc(unseen.samples.tai_us[:1] + 3000 * 10**6)]
    Path("planned.csv").write_text("\n".join(["time_utc", *times]))
    perform({"body": box(GUESS), "pointing": LAW, "reflectance": {"predict": "planned.csv"}})

    assert [row["off_law"] == "true" for row in rows("pointing")] == [k == 2 for k in range(6)]
    for row in rows("reflectance"):
        assert abs(float(row["value"]) - TRUE[row["parameter"]]) < 4 * float(row["sigma"]) < 0.1
    *found, hidden = rows("predictions")
    assert "horizon" in hidden["reason"] and not hidden["mag"]
    expected = mag_from_flux(seen(unseen, noise_mag=0).samples.flux[::-10])
    np.testing.assert_allclose([float(row["mag"]) for row in found], expected, atol=0.03)
    assert all(0.015 < float(row["sigma_mag"]) < 0.1 for row in found)

    glints = rows("coming_glints")
    assert glints
    for row in glints[:3]:
        start = parse_utc(row["time_utc"]) - 20 * 10**6
        about = seen(blank_pass(unseen.elements[0], scenes.SITE, start, 40, 0.5, 0.1), noise_mag=0)
        assert about.time_s[about.samples.flux.argmax()] == pytest.approx(20, abs=3)
        assert mag_from_flux(about.samples.flux.max()) == pytest.approx(float(row["mag"]), abs=0.1)


def test_a_law_without_an_orbit_says_what_is_missing(perform):
    for k, blank in enumerate(controlled.blank_passes(np.random.default_rng(2), 3)):
        one = seen(blank)
        columns = np.column_stack([mag_from_flux(one.samples.flux), one.geometry.range_km, *one.geometry.directions()])
        lines = [",".join([t, *map(str, row)]) for t, row in zip(iso_utc(one.samples.tai_us), columns, strict=True)]
        header = "time_utc,mag,range_km,sun_x,sun_y,sun_z,observer_x,observer_y,observer_z"
        Path(f"{k}.csv").write_text("\n".join([header, *lines]))
    statuses = perform({"photometry": "*.csv", "body": box(GUESS), "pointing": LAW, "reflectance": {}})
    for stage in ("pointing", "reflectance"):
        assert statuses[stage]["status"] == "skipped" and "needs the object's position" in statuses[stage]["reason"]
