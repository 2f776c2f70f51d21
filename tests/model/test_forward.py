from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import scenes
from glintpipe.data.photometry import SATURATED
from glintpipe.model.body.build import build_body
from glintpipe.model.forward import predict_flux
from glintpipe.model.motion import State, compose, from_rotation_vector, in_space, to_rotation_vector
from glintpipe.model.observations import observe
from glintpipe.settings.body import BodySettings, Brdf, Component

VECTORS = st.tuples(*[st.floats(-1.8, 1.8)] * 3)


@given(VECTORS, VECTORS)
def test_quaternions_follow_scipy(first, second):
    ours, theirs = (
        compose(from_rotation_vector(first), from_rotation_vector(second)),
        Rotation.from_rotvec(first) * Rotation.from_rotvec(second),
    )
    assert in_space(ours, [1, 2, 3]) == pytest.approx(theirs.apply([1, 2, 3]), abs=1e-12)
    assert to_rotation_vector(from_rotation_vector(first)) == pytest.approx(first, abs=1e-12)


def test_a_white_square_metre_at_1000_km():
    plate, one = (
        build_body(BodySettings({"plate": Component(Brdf("lambert", albedo=1), box=(0, 1, 1))})),
        scenes.fixed_pass(phase_deg=60),
    )
    at_rest = State(0, np.array([1.0, 0, 0, 0]), np.zeros(3), np.ones(3))
    geometry = replace(one.geometry, sun_distance_au=np.full(25, 2.0))
    mag = -2.5 * np.log10(predict_flux(plate, at_rest.path, one.time_s, one.exposure_s, geometry))
    assert mag == pytest.approx(-26.74 - 2.5 * np.log10(0.5 / np.pi / (2e6) ** 2))


@pytest.mark.parametrize("exposure_s", [0.25, 2.0])
def test_an_exposure_longer_than_a_glint_is_averaged(exposure_s):
    body, one = (
        scenes.glossy_box(np.random.default_rng(0), (1000,)),
        scenes.fixed_pass(np.arange(0, 60, 0.3), exposure_s=exposure_s),
    )
    state = replace(scenes.SECOND_CASE, inertia=body.inertia)

    def flux(shift_s, exposure_s):
        return predict_flux(body, state.path, one.time_s + shift_s, exposure_s, one.geometry)

    by_brute_force = np.mean(
        [flux(shift, 0 * one.exposure_s) for shift in exposure_s * (np.arange(400) - 199.5) / 400], axis=0
    )
    np.testing.assert_allclose(flux(0, one.exposure_s), by_brute_force, rtol=0.01)
    assert np.max(np.abs(flux(0, 0 * one.exposure_s) / by_brute_force - 1)) > 0.5


def test_a_fit_keeps_negative_fluxes_and_drops_flagged_samples():
    one = scenes.tumbler(0)[0]
    flux, flags = one.samples.flux.copy(), np.zeros(len(one), np.uint8)
    flux[5], flags[9] = -one.samples.flux_err[5], SATURATED
    data = observe([replace(one, samples=replace(one.samples, flux=flux, flags=flags))])
    assert len(data) == len(one) - 1
    assert data.residuals(np.zeros(len(data)))[5] == pytest.approx(1, abs=0.1)


def test_errors_that_are_far_too_small_are_raised_to_the_scatter():
    one = scenes.tumbler(0)[0]
    data = observe([replace(one, samples=replace(one.samples, flux_err=one.samples.flux_err / 10))])
    assert np.median(data.relative_error) == pytest.approx(0.03 / 1.0857, rel=0.2)
