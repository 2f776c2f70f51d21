"""The stages that fit a model, run in this process on the plan's own settings."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

import scenes
from glintpipe.api import make_body
from glintpipe.data.arrays import angle_between, direction_from_angles
from glintpipe.data.timescales import parse_utc
from glintpipe.model.motion import State, angle_apart
from glintpipe.outputs.csvtable import read_rows
from glintpipe.simulate.campaign import flat_spin
from glintpipe.simulate.eossa import write_eossa
from glintpipe.simulate.observing import blank_pass, observed, random_state
from support.campaigns import rows
from support.shared import shared

PAINT = {"model": "phong", "diffuse": 0.5, "specular": 0.2, "exponent": 20}
BOX = {"inertia": [7.1, 5.8, 3.3], "components": {"hull": {"box": [1, 1.5, 2.2], "brdf": PAINT}}}


def write_pass(body, speed=0.15):
    rng, blank = np.random.default_rng(0), scenes.orbital_passes(1, cadence_s=1.0)[0]
    truth = random_state(rng, speed, body.inertia)
    write_eossa(Path("pass.fits"), observed(blank, body, truth.path, rng, 0.02))
    return {
        "epoch_utc": blank.utc_at(0),
        "quaternion": truth.quaternion.tolist(),
        "rate_rad_s": truth.rate_rad_s.tolist(),
    }


def painted_box(**changes):
    return make_body(BOX | {"components": {"hull": {"box": [1, 1.5, 2.2], "brdf": PAINT | changes}}})


def test_a_given_state_serves_reflectance_and_tracking(perform):
    state = write_pass(painted_box())
    statuses = perform(
        {"body": BOX, "reflectance": {"states": [state]}, "tracking": {"states": [state | {"sigma_deg": 1}]}}
    )
    assert statuses["reflectance"]["status"] == statuses["tracking"]["status"] == "ok"
    assert [float(row["value"]) for row in rows("reflectance")] == pytest.approx([0.5, 0.2, 20], rel=0.05)
    assert (rows("tracking")[0]["started_from"], rows("tracking")[0]["locked_share"], len(rows("track"))) == (
        "config",
        "1",
        180,
    )


def test_reflectance_goes_on_from_an_inversion_with_wrong_coefficients(perform):
    write_pass(painted_box(diffuse=0.42, exponent=26))
    perform({"body": BOX, "inversion": {"effort": 0.1}, "reflectance": {}})
    assert rows("reflectance_fit")[0]["attitude_from"] == "inversion"
    assert [float(row["value"]) for row in rows("reflectance")] == pytest.approx([0.42, 0.2, 26], rel=0.05)


def test_a_body_of_revolution_has_no_roll_in_its_row(perform):
    body = {
        "inertia": [8, 8, 2],
        "components": {"cone": {"revolve": [[0, 0], [1, 0], [0.4, 3], [0, 3]], "brdf": PAINT}},
    }
    write_pass(make_body(body), 0.08)
    statuses = perform({"body": body, "inversion": {"effort": 0.05}, "tracking": {}})
    best = rows("attitude")[0]
    assert (
        best["qw"] == best["wx_rad_s"] == ""
        and float(best["rate_rad_s"]) == pytest.approx(0.08, rel=0.2)
        and best["z_dec_deg"]
    )
    assert "no roll" in statuses["tracking"]["reason"]


def test_a_missing_mesh_fails_the_body_and_skips_what_needs_it(perform):
    write_pass(painted_box())
    statuses = perform(
        {
            "body": BOX | {"components": {"hull": {"mesh": "lost.obj", "brdf": PAINT}}},
            "inversion": {},
            "reflectance": {},
        }
    )
    assert statuses["body"]["status"] == "failed" and statuses["body"]["reason"].startswith("lost.obj")
    assert statuses["inversion"]["status"] == statuses["reflectance"]["status"] == "skipped" and not rows("attitude")


def test_a_body_with_no_cone_gets_a_joint_fit_from_the_axis_found_without_it(perform):
    rng, body, pole = np.random.default_rng(0), make_body(BOX), direction_from_angles(230, 25)
    for k, blank in enumerate(scenes.orbital_passes(10)[::3]):
        state = flat_spin(pole, 0.3, rng.uniform(0, 7), body.inertia)
        write_eossa(Path(f"{k}.fits"), observed(blank, body, state.path, rng, 0.02))
    guess = {"components": {"hull": {"box": [1, 1.5, 2.2], "brdf": PAINT | {"diffuse": 0.3, "exponent": 40}}}}
    perform({"body": guess, "spin_axis": {}, "reflectance": {}})
    best = {row["method"]: row for row in rows("spin_axis") if row["rank"] == "1"}
    for method, limit_deg in (("any-shape", 3), ("fit", 0.3)):
        found = direction_from_angles(float(best[method]["ra_deg"]), float(best[method]["dec_deg"]))
        assert np.degrees(angle_between(found, pole)) < min(limit_deg, 3 * float(best[method]["sigma_deg"]))
        assert float(best[method]["period_s"]) == pytest.approx(2 * np.pi / 0.3, rel=1e-3)
    assert {row["parameter"]: float(row["value"]) for row in rows("reflectance")} == pytest.approx(
        {"diffuse": 0.5, "specular": 0.2, "exponent": 20}, rel=0.1
    )


def test_a_pass_with_no_period_gives_a_reason_and_a_shape_file_with_no_faces(perform):
    write_pass(make_body(BOX), 0.005)
    status = perform({"spin_axis": {}}, figures=True)["spin_axis"]
    assert status["status"] == "skipped" and "no pass has a period" in status["reason"] and not rows("spin_axis")
    assert Path("results/a/shape.obj").read_text().startswith("# There is no shape")


def test_independently_simulated_tumblers_are_tracked_within_their_sigma(perform):
    source = shared("simulated/tumblers")
    shutil.copytree(source / "shapes", "shapes", copy_function=shutil.copyfile)
    settings = yaml.safe_load((source / "config.yaml").read_text())["objects"]["box"]
    perform(settings | {"photometry": f"{source}/photometry/box/*", "tracking": {}})
    truths = json.loads((source / "truth.json").read_text())["box"]["states"]
    for path, known in zip(sorted(Path("results").rglob("track.csv")), truths, strict=True):
        track = read_rows(path)
        times = [(parse_utc(row["epoch_utc"]) - parse_utc(known["utc"])) / 1e6 for row in track]
        true = State(0, *(np.array(known[key]) for key in ("q", "w", "inertia"))).path(times)[0]
        found = np.array([[float(row[key]) for key in ("qw", "qx", "qy", "qz", "sigma_deg")] for row in track])
        errors = np.degrees(angle_apart(found[:, :4], true))
        assert errors.mean() < 1 and np.mean(errors < 4 * found[:, 4]) >= 0.95


def test_passes_seen_at_once_from_two_sites_share_one_attitude(perform):
    rng, body, near = np.random.default_rng(0), painted_box(), scenes.orbital_passes(1, cadence_s=1.0)[0]
    site = replace(scenes.SITE, latitude_deg=scenes.SITE.latitude_deg + 3)
    far = blank_pass(near.elements[0], site, near.start_tai_us, near.time_s[-1], 1.0, 0.5)
    truth = random_state(rng, 0.15, body.inertia)
    for name, blank in (("near", near), ("far", far)):
        write_eossa(Path(f"{name}.fits"), observed(blank, body, truth.path, rng, 0.02))
    perform({"body": BOX, "inversion": {}})
    first, second = (row for row in rows("attitude") if row["rank"] == "1")
    assert (first["solved_with"], second["solved_with"]) == (second["pass"], first["pass"])
    assert first["qw"] == second["qw"] and first["quality"] == "good"
    at_epoch = truth.at((parse_utc(first["epoch_utc"]) - near.start_tai_us) / 1e6)
    assert float(first["rate_rad_s"]) == pytest.approx(at_epoch.speed_rad_s, rel=1e-3)
