from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import scenes
from glintpipe.data.arrays import angle_between, unit
from glintpipe.model.motion import State, angle_apart, in_space
from glintpipe.model.observations import observe
from glintpipe.model.torques import along_orbit, torque_free, torqued_path
from glintpipe.simulate.observing import observed, random_state
from glintpipe.stages.tracking.science.constraint import constrained, constraint_at
from glintpipe.stages.tracking.science.solve import track
from glintpipe.stages.tracking.science.state_estimate import StateEstimate
from glintpipe.stages.tracking.settings import Tracking

FREE = Tracking(torques=())
LOOSE = np.diag(np.repeat([0.03, 5e-4], 3) ** 2)


def errors_deg(result, attitude):
    return np.degrees(angle_apart(result.quaternions, attitude(result.data.time_s)[0]))


def test_a_rough_start_converges_within_its_own_sigma():
    one, body, truth = scenes.tumbler(0)
    result = track(one, body, truth.perturbed(np.array([0.03, -0.04, 0.02, 4e-4, 0, -5e-4])), LOOSE, FREE)
    errors = errors_deg(result, truth.path)
    assert result.locked.all() and not result.manoeuvres
    assert errors.mean() < 1 and (errors < 4 * result.sigma_deg).all()
    assert np.median(np.abs(result.innovations)) == pytest.approx(0.674, abs=0.12)


def test_torques_are_followed_where_free_motion_is_degrees_off():
    rng, blank = np.random.default_rng(1), scenes.orbital_passes(1, duration_s=360, cadence_s=1.0)[0]
    body = replace(scenes.glossy_box(rng), inertia=np.array([9.0, 7.5, 2.0]))
    start = random_state(rng, 0.006, body.inertia)
    attitude = partial(
        torqued_path,
        along_orbit(body, body.inertia, blank.elements[0], blank.start_tai_us, (0, 360), ["gravity"]),
        start,
    )
    result = track(observed(blank, body, attitude, rng, 0.02), body, start, LOOSE / 100, Tracking(torques=("gravity",)))
    assert errors_deg(result, attitude).max() < 0.4 and errors_deg(result, start.path).max() > 2


def test_earthshine_is_averaged_over_an_exposure():
    blank, body, truth = scenes.tumbler(0)
    blank = replace(blank, located=replace(blank.geometry, earthshine=True)).take(slice(40))
    result = track(observed(blank, body, truth.path, np.random.default_rng(0), 0.02), body, truth, LOOSE / 100, FREE)
    assert result.locked.all() and errors_deg(result, truth.path).max() < 1


def test_a_manoeuvre_is_timed_and_followed():
    blank, body, truth = scenes.tumbler(0)
    after = truth.at(90).perturbed(truth.speed_rad_s * np.array([0, 0, 0, 0.06, -0.05, 0.06]))

    def attitude(times):
        return tuple(
            np.where(times[:, None] < 90, a, b) for a, b in zip(truth.path(times), after.path(times), strict=True)
        )

    result = track(observed(blank, body, attitude, np.random.default_rng(0), 0.02), body, truth, LOOSE / 100, FREE)
    ((time_s, jump),) = result.manoeuvres
    assert time_s == pytest.approx(90, abs=6) and jump == pytest.approx(0.1 * truth.speed_rad_s, rel=0.4)
    assert errors_deg(result, attitude)[-60:].mean() < 2


def test_a_wrong_start_is_reported_as_loss_of_lock():
    one, body, truth = scenes.tumbler(0)
    result = track(
        one,
        body,
        truth.perturbed(np.array([1.2, 0.5, 0, 0.05, 0, 0])),
        LOOSE / 100,
        replace(FREE, rate_noise_rad_s=1e-6),
    )
    assert result.locked.mean() < 0.3 and result.losses_s()


def test_a_quaternion_given_scalar_last_gives_no_track_and_no_manoeuvre():
    one, body, truth = scenes.tumbler(1)
    result = track(
        one.take(slice(200)), body, replace(truth, quaternion=np.roll(truth.quaternion, -1)), 9 * LOOSE, FREE
    )
    assert not result.locked.any() and not result.manoeuvres


def test_a_wrong_shape_is_never_in_lock():
    one, body, truth = scenes.tumbler(0)
    parts = [replace(part, facets=part.facets * [1, 1, 1, 1.2 if k < 4 else 1]) for k, part in enumerate(body.parts)]
    assert not track(
        one, replace(body, parts=tuple(parts)), truth, LOOSE, replace(FREE, rate_noise_rad_s=1e-5)
    ).locked.any()


def test_a_lost_filters_rate_cannot_run_away():
    estimate = StateEstimate(0, np.array([1.0, 0, 0, 0, 0.1, 0, 0]), LOOSE, 0.5).shifted(
        np.full(6, 1e6), 1e12 * np.eye(6)
    )
    assert np.abs(estimate.sigma_points()[1][:, 4:]).max() < 1


def test_a_glint_pulls_the_facet_to_the_bisector_and_narrows_the_covariance():
    body, blank = scenes.glossy_box(np.random.default_rng(0), (1000,)), scenes.orbital_passes(1)[0]
    bisector, peak_s = blank.geometry.bisector[100], blank.object_time_s[100]
    truth = State(
        peak_s, unit([1 + bisector[2], -bisector[1], bisector[0], 0]), np.array([0.05, 0.02, 0.01]), body.inertia
    )
    constraint = constraint_at(
        body, observe([observed(blank, body, truth.path, np.random.default_rng(0), 0.02)]), peak_s, 4.0
    )
    astray, dynamics = truth.perturbed(np.array([0.25, -0.2, 0, 0, 0, 0])), torque_free(body.inertia)
    vague = StateEstimate(
        peak_s, np.append(astray.quaternion, astray.rate_rad_s), np.diag(np.repeat([0.2, 1e-3], 3) ** 2), 1.0
    )
    pulled = constrained(vague, dynamics, constraint, in_lock=True)
    assert np.degrees(angle_between(in_space(pulled.mean[:4], [0, 0, 1]), bisector)) < 2
    assert np.sqrt(np.diag(pulled.covariance))[:3] == pytest.approx([0.02, 0.02, 0.2], rel=0.6)
    sure = StateEstimate(peak_s, np.append(truth.quaternion, truth.rate_rad_s), LOOSE / 400, 1.0)
    assert constrained(sure, dynamics, constraint, in_lock=True) is None
