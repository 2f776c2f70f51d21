import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from glintpipe.data.arrays import dot, unit
from glintpipe.model.body.build import build_body
from glintpipe.model.body.views import random_views
from glintpipe.settings.body import BodySettings, Brdf, Component

MATTE = Brdf("lambert", albedo=0.4)
MATERIALS = [
    MATTE,
    Brdf("phong", diffuse=0.5, specular=0.3, exponent=15),
    Brdf("ashikhmin-shirley", diffuse=0.6, specular=0.25, exponent=40),
    Brdf("cook-torrance", specular=0.7, roughness=0.25, albedo=0.3, f0=0.6),
    Brdf("lommel-seeliger", albedo=0.3, diffuse=0.05),
]


def single(brdf, **shape):
    return build_body(BodySettings({"only": Component(brdf, **shape)}))


def as_documented(brdf, n, s, o):
    """The manual's formulas, in vectors."""
    h, ns, no = unit(s + o), s @ n, o @ n
    nh, ho = h @ n, dot(h, o)
    if brdf.model == "lambert":
        return brdf.albedo / np.pi + 0 * ns
    if brdf.model == "lommel-seeliger":
        return brdf.albedo / (4 * np.pi * (ns + no)) + brdf.diffuse / np.pi
    if brdf.model == "phong":
        lobe = np.maximum(dot(2 * ns[:, None] * n - s, o), 0) ** brdf.exponent
        return brdf.diffuse / np.pi + brdf.specular * (brdf.exponent + 2) / (2 * np.pi) * lobe
    if brdf.model == "ashikhmin-shirley":
        fresnel = brdf.specular + (1 - brdf.specular) * (1 - ho) ** 5
        glossy = (brdf.exponent + 1) / (8 * np.pi) * nh**brdf.exponent * fresnel / (ho * np.maximum(ns, no))
        return glossy + 28 * brdf.diffuse / (23 * np.pi) * (1 - brdf.specular) * (1 - (1 - ns / 2) ** 5) * (
            1 - (1 - no / 2) ** 5
        )
    slopes = np.exp(-(np.tan(np.arccos(nh)) ** 2) / brdf.roughness**2) / (np.pi * brdf.roughness**2 * nh**4)
    masking, fresnel = np.minimum(1, 2 * nh * np.minimum(ns, no) / ho), brdf.f0 + (1 - brdf.f0) * (1 - ho) ** 5
    return (1 - brdf.specular) * brdf.albedo / np.pi + brdf.specular * fresnel * slopes * masking / (4 * ns * no)


@pytest.mark.parametrize("brdf", MATERIALS, ids=lambda brdf: brdf.model)
def test_a_plate_reflects_as_documented(brdf):
    sun, observer = random_views(400)
    light, above = single(brdf, box=(2, 3, 0)).brightness(sun, observer), (sun[:, 2] > 0) & (observer[:, 2] > 0)
    s, o = sun[above], observer[above]
    np.testing.assert_allclose(
        light[above], 6 * as_documented(brdf, np.array([0, 0, 1]), s, o) * s[:, 2] * o[:, 2], rtol=1e-10
    )
    assert not light[sun[:, 2] * observer[:, 2] < 0].any()


def test_a_lambert_sphere_follows_its_phase_law():
    latitudes = np.linspace(-np.pi / 2, np.pi / 2, 91)
    sphere = single(MATTE, revolve=tuple(zip(np.abs(2 * np.cos(latitudes)), 2 * np.sin(latitudes), strict=True)))
    sun, observer = random_views(50)
    phase = np.arccos(dot(sun, observer))
    expected = 2 * 0.4 * 2**2 / (3 * np.pi) * (np.sin(phase) + (np.pi - phase) * np.cos(phase))
    assert sphere.convex and sphere.of_revolution
    np.testing.assert_allclose(sphere.brightness(sun, observer), expected, rtol=1e-3)


def test_a_lambert_cylinder_follows_its_phase_law():
    sun, observer = random_views(50)
    s, o = np.linalg.norm(sun[:, :2], axis=1), np.linalg.norm(observer[:, :2], axis=1)
    apart = np.arccos(dot(sun[:, :2], observer[:, :2]) / (s * o))
    expected = 0.4 / np.pi * 1.5 * 5 * s * o * (np.sin(apart) + (np.pi - apart) * np.cos(apart)) / 2
    np.testing.assert_allclose(
        single(MATTE, revolve=((1.5, 0), (1.5, 5))).brightness(sun, observer), expected, rtol=1e-3, atol=2e-4
    )


def test_a_narrow_lobe_gets_enough_facets_to_look_alike_from_all_round():
    cone = single(Brdf("cook-torrance", specular=1, roughness=0.01, albedo=0), revolve=((1, 0), (0, 1)))
    azimuth = np.linspace(0, 0.1, 30)
    head_on = np.column_stack([np.cos(azimuth), np.sin(azimuth), np.ones(30)]) / np.sqrt(2)
    light = cone.brightness(head_on, head_on)
    assert np.ptp(light) < 1e-3 * light.mean()


@given(st.sampled_from(MATERIALS), st.integers(0, 10**6))
def test_sun_and_observer_can_change_places(brdf, seed):
    body, (sun, observer) = single(brdf, box=(1, 2, 3)), random_views(20, seed)
    np.testing.assert_allclose(body.brightness(sun, observer), body.brightness(observer, sun), rtol=1e-12)
