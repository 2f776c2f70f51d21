"""The convex model of an unknown shape. The solver's surface is never the one that made the light."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import scenes
from glintpipe.api import make_body, read_passes
from glintpipe.data.arrays import angle_between, direction_from_angles, tangent_basis, unit
from glintpipe.geometry.geometry import from_directions
from glintpipe.model.body.shape import area_vectors, areas
from glintpipe.settings.sun import SUN_MAG
from glintpipe.stages.spin_axis.science.any_shape.convex.curves import curves_of, with_any_range
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import first_fit
from glintpipe.stages.spin_axis.science.any_shape.convex.lobes import sharpened
from glintpipe.stages.spin_axis.science.any_shape.convex.mesh import convex_body, shape_of
from glintpipe.stages.spin_axis.science.any_shape.convex.rotation import SeasonSpin
from glintpipe.stages.spin_axis.science.any_shape.dynamics import PoleHistories, SeasonDynamics
from glintpipe.stages.spin_axis.science.any_shape.solve import find_any_shape
from glintpipe.stages.spin_axis.settings import SpinAxis
from support.shared import shared

POLE, PERIOD_S = direction_from_angles(70, 35), 20.0
FRAME = np.array([*tangent_basis(POLE), POLE])
SIDES_M = np.array([3.0, 1.5, 1.0])


def box_passes(starts_s):
    """A matte box of albedo 0.2 that spins about its shortest side, in closed form. The view sweeps across the sky."""
    rng, passes = np.random.default_rng(1), []
    for start_s in starts_s:
        blank = scenes.fixed_pass(start_s + np.arange(0, 200, 0.5))
        sun = np.tile(unit(rng.normal(size=3)), (len(blank), 1))
        observer = unit(sun + 0.6 * unit(rng.normal(size=3)) + np.outer(blank.time_s / 400, unit(rng.normal(size=3))))
        geometry = from_directions(blank.samples.tai_us, sun, observer, blank.geometry.range_km)
        phase = 2 * np.pi * (start_s + blank.time_s) / PERIOD_S
        lit, seen = (Rotation.from_rotvec(-phase[:, None] * [0, 0, 1]).apply(v @ FRAME.T) for v in (sun, observer))
        light = np.maximum(lit * seen, 0) @ (SIDES_M.prod() / SIDES_M) * 0.2 / np.pi
        flux = (light * rng.normal(1, 0.02, len(light)) + 1e-4) * 10 ** (-0.4 * SUN_MAG) / 1e12
        passes.append(replace(blank, located=geometry, samples=replace(blank.samples, flux=flux, flux_err=0.02 * flux)))
    return passes


def true_spin(curves):
    days = (curves.middles_s - curves.middles_s.mean()) / 86_400
    dynamics = SeasonDynamics(days, np.ptp(days), None, 0.0)
    path, rate = PoleHistories.fixed(POLE[:, None], PERIOD_S, len(dynamics.knots)), 2 * np.pi / PERIOD_S
    return SeasonSpin.along(dynamics, path, curves.middles_s, np.full(len(days), rate)).turned(rate * curves.middles_s)


STARTS_S = np.array([0, 250, 550, 1100, 2200, 4400])


@pytest.fixture(scope="module")
def box_fit():
    curves = curves_of(box_passes(STARTS_S), "none", SUN_MAG)
    return sharpened(first_fit(curves, true_spin(curves), lommel_seeliger=False).improved(3, hold_spin=True), 4, 5)


@settings(max_examples=5)
@given(st.integers(0, 1000), st.booleans())
def test_the_jacobian_is_that_of_the_residuals(seed, asteroid):
    rng, curves = np.random.default_rng(seed), curves_of(box_passes(STARTS_S[:4]), "pass", SUN_MAG).thinned(60)
    spin = true_spin(curves)
    fit = first_fit(curves, replace(spin, values=rng.normal(0, 0.1, len(spin.values))), asteroid)
    surface = fit.surface.refined()
    surface = (
        surface
        if asteroid
        else surface.with_lobes(np.ones(2), rng.uniform(-1.5, 0.5, (2, 4)) * [1, 1, -1, 0] - [0, 0, 0, 1.5])
    )
    amounts = fit.surface.amounts.max() * rng.uniform(0.1, 1, len(surface.amounts))
    fit = replace(
        fit, surface=replace(surface, amounts=amounts, normal_offsets=rng.normal(0, 0.2, surface.normal_offsets.shape))
    )
    slopes = fit.jacobian(0)
    whole = slopes.matrix
    step = np.zeros(len(fit.unknowns))
    step[slopes.columns] = rng.normal(size=whole.shape[1]) * np.minimum(
        0.004 / (np.abs(whole).max(axis=0) + 1e-9), 1e-3
    )
    change = (fit.with_unknowns(fit.unknowns + step).residuals - fit.with_unknowns(fit.unknowns - step).residuals) / 2
    assert np.linalg.norm(change - whole @ step[slopes.columns]) < 0.03 * np.linalg.norm(change)


@settings(max_examples=6)
@given(st.integers(0, 1000))
def test_a_convex_body_comes_back_from_its_areas(seed):
    hull = ConvexHull(unit(np.random.default_rng(seed).normal(size=(20, 3))) * [2, 1.3, 1])
    vertices, faces = convex_body(hull.equations[:, :3], areas(hull.points[hull.simplices]))
    assert np.ptp(vertices, axis=0) == pytest.approx(np.ptp(hull.points, axis=0), rel=0.03)
    assert np.sum(area_vectors(vertices[faces]) * vertices[faces[:, 0]]) / 3 == pytest.approx(hull.volume, rel=0.01)


def test_a_matte_box_gets_its_own_size_and_can_be_a_body(box_fit, tmp_path):
    shape = shape_of(box_fit)
    assert areas(shape.triangles).sum() == pytest.approx(2 * (SIDES_M.prod() / SIDES_M).sum(), rel=0.15)
    assert np.ptp(shape.vertices[:, 2]) == pytest.approx(SIDES_M[2], rel=0.5)
    (tmp_path / "shape.obj").write_text(shape.as_obj())
    paint = {"model": "lambert", "albedo": 0.2}
    assert make_body({"components": {"all": {"mesh": "shape.obj", "brdf": paint}}}, tmp_path).convex


def test_a_side_that_was_never_in_view_is_marked(box_fit):
    from_above = box_fit.curves.take(np.minimum(box_fit.views.sun[:, 2], box_fit.views.observer[:, 2]) > 0.2)
    shape = shape_of(replace(box_fit, curves=from_above))
    heights = unit(area_vectors(shape.triangles))[:, 2]
    assert shape.seen[heights > 0.5].all() and not shape.seen[heights < -0.98].any() and shape.unseen_share > 0.1


@pytest.mark.parametrize("seed", range(3))
def test_a_range_finds_the_spin_where_no_pass_has_a_period_and_the_directions_error_is_carried(seed):
    passes = [replace(one, located=replace(one.geometry, direction_sigma_deg=2.0)) for one in box_passes(STARTS_S)]
    asked = SpinAxis(period_s=(15, 28), offsets="pass")
    posterior = find_any_shape(passes, [None] * len(passes), asked, seed=seed).best.posterior
    best = posterior.peaks[0]
    assert posterior.region.holds(POLE) and angle_between(best.direction, POLE) < 2 * best.sigma_rad
    assert 2 < np.degrees(np.sqrt(2) * posterior.blur_rad) < np.degrees(best.sigma_rad) < 5
    period_s, sigma_s = posterior.period_at(0, best)
    assert abs(period_s - PERIOD_S) < 2 * sigma_s < 4e-3 * PERIOD_S


@pytest.mark.filterwarnings("ignore")
def test_eros_gets_the_pole_that_a_spacecraft_measured():
    passes = read_passes(shared("real-asteroids/photometry/eros.csv"), zero_point_mag=0)
    known = json.loads(shared("real-asteroids/truth.json").read_text())["eros"]["pole"]
    asteroid = SpinAxis(period_s=(18940, 19020), offsets="pass", surface="lommel-seeliger")
    season = find_any_shape([with_any_range(one) for one in passes], [None] * len(passes), asteroid).best
    assert season.posterior.region.holds(np.array(known["axis"])) and season.candidates[0].sigma_deg < 5
    assert season.posterior.period_at(0)[0] == pytest.approx(known["period_s"], rel=2e-6)
