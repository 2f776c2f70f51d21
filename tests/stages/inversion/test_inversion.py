from dataclasses import replace

import numpy as np
import pytest
import trimesh

import scenes
from glintpipe.attitude.attitudes import Hints
from glintpipe.attitude.facets import name_glint
from glintpipe.attitude.problem import Problem
from glintpipe.data.arrays import angle_between, unit
from glintpipe.data.timescales import SECOND_US
from glintpipe.errors import InsufficientData
from glintpipe.model.body import shape
from glintpipe.model.body.build import build_body
from glintpipe.model.body.material import Material
from glintpipe.model.body.model import Body, make_part
from glintpipe.model.motion import State, in_space
from glintpipe.model.observations import observe
from glintpipe.settings.body import BodySettings, BodySigma, Brdf, Component
from glintpipe.settings.inversion import Inversion, SwarmSettings
from glintpipe.settings.site import Site
from glintpipe.simulate.observing import blank_pass, observed, random_state
from glintpipe.stages.inversion.science.solve import invert
from support.dynamics import integrate

BRIEF = Inversion(effort=0.1)


def rng():
    return np.random.default_rng(0)


def through_scipy(truth):
    """Data whose motion owes nothing to our closed form."""
    blank = scenes.fixed_pass()

    def attitude(times):
        return tuple(
            map(
                np.ascontiguousarray,
                integrate(truth.quaternion, truth.rate_rad_s, truth.inertia, times - times[0], 1e-12),
            )
        )

    one = observed(blank, scenes.tetrahedron(truth.inertia), attitude, rng())
    return one, replace(truth, time_s=one.object_time_s[0])


@pytest.mark.parametrize("method", ["auto", "swarm"])
@pytest.mark.parametrize("case", [scenes.FIRST_CASE, scenes.SECOND_CASE], ids=["axisymmetric", "asymmetric"])
def test_the_papers_cases_give_the_truth_and_its_twin(case, method):
    one, truth = through_scipy(case)
    result = invert([one], scenes.tetrahedron(case.inertia), Inversion(method=method), threads=2)
    best, twin = result.families[:2]
    assert result.quality == "good" and (twin.relation, twin.related_rank, twin.is_rejected) == (
        "bisector twin",
        1,
        False,
    )
    assert sorted(scenes.error_deg(f.state, truth, one) for f in (best, twin)) == pytest.approx([0, 180], abs=1 / 3600)
    assert all(family.is_rejected for family in result.families[2:])


@pytest.mark.parametrize(
    "settings", [BRIEF, Inversion("swarm", swarm=SwarmSettings(attitudes=20, iterations=20, global_weight=0.2))]
)
def test_the_answer_does_not_depend_on_the_threads(settings):
    one, body, _ = scenes.tumbler(1)
    first, second = (invert([one.take(slice(120))], body, settings, seed=7, threads=n).closest for n in (1, 3))
    assert np.array_equal(first.state.quaternion, second.state.quaternion) and np.array_equal(
        first.covariance, second.covariance
    )


def test_a_noisy_pass_with_gaps_stars_and_misleading_hints():
    _, body, truth = scenes.tumbler(2)
    one = observed(scenes.orbital_passes(1)[0], body, truth.path, rng(), 0.03, stars=8)
    one = one.take((rng().random(len(one)) < 0.7) & ((one.time_s < 60) | (one.time_s > 85)) | (one.time_s == 0))
    result = invert([one], body, hints=Hints(2.0, (3.0, 5.0), (10.0,)))
    assert result.quality == "good"
    assert scenes.error_deg(result.closest.state, truth, one) < min(1, 4 * result.closest.sigma_deg)
    assert [f.is_rejected for f in result.families if (f.relation, f.related_rank) == ("bisector twin", 1)] == [True]


def test_thousands_of_samples_over_a_hundred_turns():
    body = scenes.glossy_box(rng())
    truth = random_state(rng(), 3.5, body.inertia)
    one = observed(scenes.orbital_passes(1, cadence_s=0.04, exposure_s=0.03)[0], body, truth.path, rng(), 0.03)
    assert scenes.error_deg(invert([one], body, threads=2).families[0].state, truth, one) < 0.2


def test_two_sites_with_their_own_offsets_and_unknown_inertia():
    first, body, truth = scenes.tumbler(4)
    blank = blank_pass(first.elements[0], Site(41.0, 2.0, 0), first.start_tai_us + 30 * SECOND_US, 120, 0.7, 0.1)
    second = observed(blank, body, replace(truth, time_s=-30).path, rng(), 0.03)
    second = replace(second, samples=replace(second.samples, flux=second.samples.flux * 10**-0.08))
    best = invert(
        [first, second], replace(body, inertia=None), Inversion(fit_offset=True, fit_inertia=True), threads=2
    ).families[0]
    assert scenes.error_deg(best.state, truth, first) < 1
    assert [best.offsets_mag[k][0] for k in (0, 1)] == pytest.approx([0, 0.2], abs=0.02)
    assert (np.abs(best.state.inertia - truth.inertia / truth.inertia[0])[1:] < 4 * best.inertia_ratio_sigmas).all()
    assert best.inertia_ratio_sigmas.max() < 0.02


def test_a_uniform_box_gives_its_four_symmetric_attitudes_and_their_facets():
    brdf = Brdf("ashikhmin-shirley", diffuse=0.5, specular=0.3, exponent=200)
    body = build_body(BodySettings({"box": Component(brdf, box=(1, 1.5, 2.2))}, inertia=(7.1, 5.8, 3.3)))
    blank = scenes.orbital_passes(1)[0]
    # The +z face is on the bisector at the 180th sample.
    bisector = blank.geometry.bisector[180]
    truth = State(
        blank.object_time_s[180],
        unit([1 + bisector[2], -bisector[1], bisector[0], 0]),
        np.array([0.08, 0.1, 0.05]),
        body.inertia,
    )
    one = observed(blank, body, truth.path, rng(), 0.02)
    result = invert([one], body)
    allowed = [family for family in result.families if not family.is_rejected]
    assert [family.relation for family in allowed] == ["", *["body symmetry"] * 3]
    assert min(scenes.error_deg(family.state, truth, one) for family in allowed) < 1
    namings = name_glint(body, result.data, result.families, truth.time_s)
    assert sorted(naming.facet.normal[2] for naming in namings) == pytest.approx([-1, 1])
    assert all(len(n.ranks) == 2 and n.facet.miss_deg < 4 * n.miss_sigma_deg < 4 for n in namings)


def test_a_hexagonal_prisms_symmetries_are_all_named():
    paint = Material("phong", {"diffuse": 0.5, "specular": 0.3, "exponent": 30.0})
    body = Body(
        (make_part("prism", paint, shape.revolve(np.array([[0, -1], [1, -1], [1, 1], [0, 1]]), 6)),),
        np.array([3.0, 3, 2]),
    )
    one = observed(
        scenes.orbital_passes(1, cadence_s=1.0)[0], body, random_state(rng(), 0.1, body.inertia).path, rng(), 0.02
    )
    allowed = [family for family in invert([one], body).families if not family.is_rejected]
    assert [family.relation for family in allowed] == ["", *["body symmetry"] * 11]


def test_a_body_of_revolution_gives_its_axis_and_no_roll():
    body = scenes.rocket(scenes.ROCKET_MATERIALS)
    truth = random_state(rng(), 0.12, body.inertia)
    one = observed(scenes.orbital_passes(1, cadence_s=1.0)[0], body, truth.path, rng(), 0.03)
    result = invert([one], body, BRIEF, threads=2)
    best = result.families[0]
    axes = [in_space(state.path(one.object_time_s)[0], [0, 0, 1]) for state in (best.state, truth)]
    assert result.roll_is_hidden and best.covariance[2, 2] == 0
    assert np.degrees(angle_between(*axes)).mean() < 1
    assert sum(not family.is_rejected for family in result.families) == 1


def test_a_large_mesh_is_searched_with_merged_facets_and_finished_whole(tmp_path):
    points = unit(np.random.default_rng(0).normal(size=(1500, 3)))
    egg = points * [0.6, 0.9, 1.4] * (1 + 0.2 * points @ [0.5, 0.3, 0.8])[:, None]
    trimesh.convex.convex_hull(egg).export(path := tmp_path / "egg.obj")
    paint = Brdf("phong", diffuse=0.4, specular=0.2, exponent=5)
    body = build_body(BodySettings({"egg": Component(paint, mesh=str(path))}, inertia=(7.1, 5.8, 3.3)))
    truth = random_state(np.random.default_rng(1), 1.0, body.inertia)
    one = observed(scenes.fixed_pass(), body, truth.path, np.random.default_rng(0))
    assert 1e-4 < Problem(observe([one]), body, Inversion()).coarse.body.model_error < 0.01
    assert invert([one], body).closest.rms_mag < 1e-6


def test_a_misfit_that_a_looser_body_does_not_mend_leaves_the_body_as_given():
    one, body, truth = scenes.tumbler(1)
    flicker = np.exp(0.035 * np.sin(2.9 * one.time_s**1.3))
    result = invert(
        [replace(one, samples=replace(one.samples, flux=one.samples.flux * flicker))], body, Inversion(effort=0.1)
    )
    assert result.quality == "approximate" and result.closest.adjustments is None
    assert scenes.error_deg(result.closest.state, truth, one) < 1


def test_a_wrong_shape_that_is_called_exact_gives_no_attitude():
    one, body, _ = scenes.tumbler(0)
    # The same paint on a box a third longer: near enough for a search to settle on something.
    wrong = replace(body.stretched(np.array([0.75, 1, 1.35])), sigma=BodySigma(size=0, inertia=0, brdf=0))
    result = invert([one], wrong, replace(BRIEF, fit_offset=True))
    assert result.quality == "none" and not result.families and "no attitude fits" in result.reason


def test_data_that_cannot_tell_give_a_reason():
    one, body, _ = scenes.tumbler(0)
    steady = replace(
        one,
        samples=replace(one.samples, flux=1e-3 / one.geometry.range_km**2, flux_err=3e-5 / one.geometry.range_km**2),
    )
    stuck = replace(one, samples=replace(one.samples, flux=np.full(len(one), 1e-3), flux_err=np.full(len(one), 1e-5)))
    blind = replace(one, located=replace(one.geometry, sun=None))
    cases = (
        (one.take(slice(8)), body, "sample times"),
        (steady, body, "hardly varies"),
        (blind, body, "no usable geometry"),
    )
    for data, model, reason in (
        *cases,
        (stuck, body, "hardly varies"),
        (one, replace(body, inertia=None), "no inertia"),
    ):
        with pytest.raises(InsufficientData, match=reason):
            invert([data], model)
