import numpy as np
import pytest

import scenes
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.fitting.freedom import KNOWN_MOTION
from glintpipe.inference.fitting.joint import Setup, fit_jointly
from glintpipe.inference.fitting.motions import Tumbling
from glintpipe.kernels.brightness import brightness
from glintpipe.model.body.build import build_body
from glintpipe.model.body.views import pooled_views, random_views
from glintpipe.model.observations import observe
from glintpipe.model.static import static_view
from glintpipe.settings.body import BodySettings, Brdf, Component
from glintpipe.simulate.observing import observed
from glintpipe.stages.inversion.science.solve import invert
from glintpipe.stages.reflectance.settings import Reflectance
from scenes.awning import AWNING, awning_brightness, views_from_above


@pytest.fixture(scope="module")
def awning():
    return build_body(AWNING)


@pytest.fixture(scope="module")
def box_wing():
    components = {
        "bus": Component(Brdf("phong", diffuse=0.6, specular=0.2, exponent=10), box=(1, 1.2, 1.6)),
        "wing": Component(Brdf("lambert", albedo=0.25), box=(1.4, 2, 0.05), offset_m=(0.4, 1.7, 0.5)),
    }
    return build_body(BodySettings(components, inertia=(1, 1.5, 2)))


def test_both_models_give_the_shadow_of_an_awning(awning):
    views = views_from_above(60)
    assert not awning.convex
    np.testing.assert_allclose(awning.traced_brightness(*views), awning_brightness(*views), rtol=0.01)
    np.testing.assert_allclose(awning.brightness(*views), awning_brightness(*views), rtol=0.02)


def test_the_apparent_area_leaves_out_what_is_hidden(awning):
    assert static_view(awning, (0, 0, 0), (0, 0, 1), (0, 0, 1)).apparent_area_m2 == pytest.approx(4, rel=0.01)


def test_the_table_is_reciprocal_and_as_good_as_it_says(box_wing):
    sun, observer = random_views(200, seed=5)
    table, traced = box_wing.brightness(sun, observer), box_wing.traced_brightness(sun, observer)
    np.testing.assert_allclose(table, box_wing.brightness(observer, sun), rtol=1e-9, atol=1e-15)
    assert np.median(np.abs(table[traced > 0] / traced[traced > 0] - 1)) < max(2 * box_wing.model_error, 1e-3) < 0.01


def test_counting_face_by_face_and_facet_by_facet_agree(box_wing):
    by_face, views = box_wing.surface(), random_views(150, seed=3)
    by_facet = by_face._replace(shadows=by_face.shadows._replace(face_ends=by_face.shadows.face_ends[:0]))
    assert len(by_face.shadows.face_ends)
    np.testing.assert_allclose(brightness(by_face, *views), brightness(by_facet, *views), rtol=1e-9, atol=1e-15)


def test_noiseless_data_are_refined_on_the_ray_tracer(box_wing):
    truth = scenes.SECOND_CASE
    one = observed(scenes.fixed_pass(np.linspace(0, 12, 25)), box_wing, truth.path, np.random.default_rng(0))
    allowed = [family for family in invert([one], box_wing).families if not family.is_rejected]
    assert all(family.traced for family in allowed)
    assert min(scenes.error_deg(family.state, truth, one) for family in allowed) < 0.1


def test_the_reflectance_fit_sees_the_shadows(box_wing):
    one = observed(
        scenes.fixed_pass(np.linspace(0, 20, 80)), box_wing, scenes.SECOND_CASE.path, np.random.default_rng(0), 0.005
    )
    bus, wing = box_wing.materials
    start, coefficients = (
        box_wing.with_materials([bus, wing.changed(albedo=0.8)]),
        Coefficients.chosen(box_wing, Reflectance(("wing",))),
    )
    fit = fit_jointly(Setup(observe([one]), start, Tumbling([scenes.SECOND_CASE]), coefficients, freedom=KNOWN_MOTION))
    assert fit.body.materials[1].values["albedo"] == pytest.approx(0.25, abs=0.002)


def test_thin_booms_do_not_slip_between_the_tables_nodes():
    """Trusting every fourth node would double the mean error, to 0.75 %."""
    paint = Brdf("phong", diffuse=0.8, specular=0.2, exponent=10)
    boxes = {
        "bus": ((1, 1, 1), (0, 0, 0)),
        "shield": ((3, 3, 0.02), (0, 0, -0.6)),
        "boom": ((0.1, 4, 0.1), (0, 0, 1.5)),
        "mast": ((0.1, 0.1, 2), (0.3, 0, 1.5)),
        "sensor": ((0.25, 0.25, 0.25), (1, 1, 2.5)),
    }
    body = build_body(BodySettings({name: Component(paint, box=box, offset_m=at) for name, (box, at) in boxes.items()}))
    views = random_views(200, 1)
    fast, traced = body.brightness(*views), body.traced_brightness(*views)
    assert np.mean(np.abs(fast[traced > 0] / traced[traced > 0] - 1)) < 0.005


def test_directions_that_come_again_are_traced_as_if_they_were_new(box_wing):
    sun, observer = pooled_views(12, 4)
    singly = [box_wing.traced_brightness(s[None], o[None])[0] for s, o in zip(sun, observer, strict=True)]
    np.testing.assert_array_equal(box_wing.traced_brightness(sun, observer), singly)
