"""Bodies that are only roughly known. The true ones have other sizes, moments, reflection model and small faces."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scenes
from glintpipe import api
from glintpipe.attitude.problem import Problem
from glintpipe.attitude.relabelling import relabellings
from glintpipe.attitude.rough_body import refine
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.fitting.freedom import Freedom
from glintpipe.inference.fitting.joint import Setup, fit_once
from glintpipe.inference.fitting.motions import Tumbling
from glintpipe.model.motion import angle_apart
from glintpipe.model.observations import observe
from glintpipe.settings.body import EXACT, BodySigma
from glintpipe.settings.inversion import Inversion
from glintpipe.simulate.observing import observed, random_state
from glintpipe.stages.body_fit.science.consensus import fit_body
from glintpipe.stages.body_fit.science.values import body_values
from glintpipe.stages.inversion.science.solve import invert
from scenes import rough_bodies
from scenes.attitudes import members_of, score

BRIEF = Inversion(effort=0.3)


@cache
def solved_alone():
    rng = np.random.default_rng(5)
    body = scenes.glossy_box(rng)
    case = rough_bodies.watched(body, rough_bodies.roughened(body, rng, 1), rng, 1, 3, (0.13, 0.2))
    # Two passes keep the test short. The benchmark has fifty, the hard ones among them.
    case = replace(case, passes=case.passes[::2], states=case.states[::2])
    return case, [invert([one], body, BRIEF) for one in case.passes]


def test_with_no_sigma_the_body_is_loosened_and_the_truth_is_within_the_errors():
    case, results = solved_alone()
    for result, truth in zip(results, case.states, strict=True):
        nearest = score(result, truth)
        assert result.quality == "approximate" and "default `body.sigma`" in result.reason
        assert nearest.error_deg < 6 and nearest.sigma_deg < 5 and nearest.chi2 < 14
    assert "repainted copy" in {family.relation for family in results[0].rivals}


def test_a_sigma_of_zero_holds_the_body_as_given():
    case = solved_alone()[0]
    result = invert(case.passes[:1], replace(case.given, sigma=EXACT), Inversion(effort=0.05))
    assert not result.families and result.closest.adjustments is None


def test_one_body_is_learned_from_all_passes_and_solves_a_pass_that_its_night_could_not():
    case, results = solved_alone()
    members = members_of(case, results)
    astray = replace(results[1].closest, state=random_state(np.random.default_rng(0), 0.1, case.given.inertia))
    lost = replace(members[1].alone, quality="none", ranked=[astray], others=[])
    found = fit_body([members[0], replace(members[1], alone=lost)])
    assert sorted(found.joined) == [0, 1]
    assert all(score(each, truth).error_deg < 4 for each, truth in zip(found.attitudes, case.states, strict=True))
    ratios = [each for each in body_values(found.fit) if each.quantity == "moment"]
    for each, true in zip(ratios, case.true.inertia[1:] / case.true.inertia[0], strict=True):
        assert abs(each.value - true) < 4 * each.sigma < 0.04  # one draw; the benchmark measures the coverage
    # With free zero points a fit can dim the body without limit.
    matte = np.array(
        [[each.mirror_and_matte[1] for each in body.materials[:6]] for body in (found.fit.body, case.true)]
    )
    assert np.sort(matte[0]) == pytest.approx(np.sort(matte[1]), rel=0.45)


def test_tracking_and_reflectance_admit_the_bodys_errors():
    case, results = solved_alone()
    one, truth, result = case.passes[0], case.states[0], results[0]
    state = {
        "epoch_utc": one.utc_at(0),
        "quaternion": truth.quaternion.tolist(),
        "rate_rad_s": truth.rate_rad_s.tolist(),
    }
    with pytest.warns(UserWarning, match="rank 1"):
        assert api.track([one], case.given, attitudes=[result], torques=[])["tracking"].locked_share[0] > 0.8
    track = api.track([one], replace(case.given, sigma=BodySigma()), states=[state], torques=[])["track"]
    misses = np.degrees(angle_apart(track[["qw", "qx", "qy", "qz"]].to_numpy(), truth.path(one.object_time_s)[0]))
    assert (
        track.locked.mean() > 0.8
        and (misses < 2 * track.sigma_deg)[track.locked].all()
        and track.sigma_deg.median() < 6
    )


def test_reflectance_errors_hold_the_truth_when_the_shape_is_rough():
    rng, paint = np.random.default_rng(2), {"model": "cook-torrance", "specular": 0.2, "roughness": 0.2, "albedo": 0.4}
    body = api.make_body({"inertia": [7.1, 5.8, 3.3], "components": {"hull": {"box": [1, 1.5, 2.2], "brdf": paint}}})
    true = body.stretched(np.array([1.08, 1.07, 0.97]))
    true = replace(true, parts=(*true.parts, rough_bodies.roughened(body, rng, 1).parts[-1]))
    truth = random_state(rng, 0.15, body.inertia)
    one = observed(scenes.orbital_passes(1)[0], true, truth.path, rng, 0.02)
    state = {
        "epoch_utc": one.utc_at(0),
        "quaternion": truth.quaternion.tolist(),
        "rate_rad_s": truth.rate_rad_s.tolist(),
    }

    def sigmas_off(of):
        with pytest.warns(UserWarning, match="as given does not fit|only rough"):
            table = api.fit_reflectance([one], of, states=[state])["reflectance"].set_index("parameter")
        return max(abs(table.value[name] - paint[name]) / table.sigma[name] for name in table.index)

    assert sigmas_off(body) < 2.5 < sigmas_off(replace(body, sigma=EXACT))


@pytest.mark.parametrize("kind", ["shuffled stretches", "a rate beyond the cadence", "a mirrored box"])
def test_looseness_invents_no_answer(kind):
    case = rough_bodies.misleading(kind, 0)
    result = invert(case.passes, replace(case.given, sigma=BodySigma()), BRIEF)
    assert (result.reason and not result.families) or score(result, case.states[0]).chi2 < 14


def test_the_swarm_gains_the_same_final_fit():
    rng, body = np.random.default_rng(3), scenes.tetrahedron()
    dimmer = [each.changed(albedo=each.values["albedo"] * rng.uniform(0.75, 1.1)) for each in body.materials]
    truth = random_state(rng, 0.5, body.inertia * [1, 1.03, 0.98])
    one = observed(scenes.fixed_pass(np.linspace(0, 30, 90)), body.with_materials(dimmer), truth.path, rng, 0.01)
    result = invert([one], replace(body, sigma=BodySigma(0, 0.05, 0.2)), Inversion(method="swarm", max_rate_rad_s=1))
    assert score(result, truth).error_deg < 3 and result.closest.rms_mag < 0.02


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 1000))
def test_a_repainted_copy_gives_the_same_light_curve(seed):
    rng = np.random.default_rng(seed)
    one, body, truth = scenes.tumbler(seed)
    problem = Problem(observe([one]), body, Inversion()).loosened(BodySigma(0.3, 0.3))
    fitted = problem.body.stretched(rng.uniform(0.9, 1.1, 3))
    fitted = replace(fitted, clutter=replace(fitted.clutter, shares=rng.uniform(0, 0.01, len(fitted.clutter.shares))))
    exposures, copies = problem.data.exposures(1), relabellings(problem)
    curves = [exposures.brightness(each.body(fitted), each.state(truth).path(exposures.time_s)[0]) for each in copies]
    assert len(copies) == 24 and np.array(curves) == pytest.approx(np.tile(curves[0], (24, 1)), rel=1e-6)


def test_passes_fitted_in_turn_reach_the_joint_fit():
    rng, body = np.random.default_rng(1), scenes.glossy_box(np.random.default_rng(1), (20,))
    true = body.with_materials([each.changed(diffuse=each.values["diffuse"] * 1.1) for each in body.materials])
    blanks, coefficients = scenes.orbital_passes(2), Coefficients(tuple((k, "diffuse") for k in range(6)))
    states = [random_state(rng, 0.15, body.inertia) for _ in blanks]
    passes = [observed(one, true, state.path, rng, 0.03) for one, state in zip(blanks, states, strict=True)]

    def fit(some, other_passes=None):
        data = observe([passes[k] for k in some])
        own = [replace(states[k], time_s=(passes[k].start_tai_us - data.epoch_tai_us) / 1e6) for k in some]
        start = Setup(
            data,
            true,
            Tumbling(own),
            coefficients,
            freedom=Freedom(materials=0.2),
            given=body,
            other_passes=other_passes,
        )
        result = fit_once(start, tolerance=1e-4)
        return result, result.changes[result.of_body], np.sqrt(np.diag(result.covariance()))[result.of_body]

    (_, joint, joint_sigma), (_, in_turn, sigma) = fit([0, 1]), fit([1], fit([0])[0].body_likelihood())
    assert (np.abs(in_turn - joint) < 0.3 * joint_sigma).all() and sigma == pytest.approx(joint_sigma, rel=0.2)


def test_a_well_known_body_solves_a_lost_pass_from_a_few_fits():
    rng = np.random.default_rng(1)
    body = scenes.glossy_box(rng)
    case = rough_bodies.watched(body, rough_bodies.roughened(body, rng, 0.5), rng, 0.5, 10, (0.13, 0.2))
    starts = [replace(state, inertia=body.inertia) for state in case.states]
    starts[-1] = random_state(rng, 0.1, body.inertia)
    members = members_of(case, [refine(one, body, start) for one, start in zip(case.passes, starts, strict=True)])
    found = fit_body(members)
    assert not members[-1].is_solved and len(found.joined) >= 9
    assert all(score(each, truth).error_deg < 4 for each, truth in zip(found.attitudes, case.states, strict=True))
