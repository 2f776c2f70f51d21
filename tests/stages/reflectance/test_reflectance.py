from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

import scenes
from glintpipe.errors import InsufficientData
from glintpipe.inference import robust
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.fitting.freedom import KNOWN_MOTION, Freedom
from glintpipe.inference.fitting.joint import Setup
from glintpipe.inference.fitting.motions import Tumbling
from glintpipe.model.body.build import build_body
from glintpipe.model.motion import State
from glintpipe.model.observations import observe, pearson_r
from glintpipe.settings.body import BodySettings, Brdf, Component
from glintpipe.simulate.observing import observed, random_state
from glintpipe.stages.reflectance.science.estimate import estimate_reflectance
from glintpipe.stages.reflectance.settings import Reflectance

NIGHTS = ["2024-09-10", "2024-09-11"]


def box(brdf):
    return build_body(BodySettings({"box": Component(brdf, box=(1, 1.5, 2.2))}, inertia=(7.1, 5.8, 3.3)))


def estimate(data, body, motion, coefficients, free=False):
    setup = Setup(data, body, motion, coefficients, freedom=Freedom() if free else KNOWN_MOTION)
    return estimate_reflectance(setup, NIGHTS)


def observations(body, states=None):
    rng, blanks = np.random.default_rng(0), scenes.orbital_passes(2)
    states = states or [random_state(rng, 0.4, body.inertia) for _ in blanks]
    data = observe(
        [observed(one, body, state.path, rng, 0.02, stars=3) for one, state in zip(blanks, states, strict=True)]
    )
    return data, [
        replace(state, time_s=(one.start_tai_us - data.epoch_tai_us) / 1e6)
        for one, state in zip(blanks, states, strict=True)
    ]


@pytest.mark.parametrize("free", [False, True], ids=["given attitude", "attitude to refine"])
@pytest.mark.parametrize(
    ("true", "start"),
    [
        (Brdf("lambert", albedo=0.35), Brdf("lambert", albedo=0.9)),
        (
            Brdf("phong", diffuse=0.4, specular=0.3, exponent=25),
            Brdf("phong", diffuse=0.9, specular=0.05, exponent=400),
        ),
        (
            Brdf("ashikhmin-shirley", diffuse=0.6, specular=0.2, exponent=150),
            Brdf("ashikhmin-shirley", diffuse=0.1, specular=0.8, exponent=4),
        ),
        (
            Brdf("cook-torrance", specular=0.3, roughness=0.2, albedo=0.5),
            Brdf("cook-torrance", specular=0.9, roughness=0.8, albedo=0.1),
        ),
    ],
    ids=lambda brdf: brdf.model,
)
def test_every_model_is_recovered_from_a_poor_start(true, start, free):
    data, states = observations(box(true))
    motion = Tumbling([state.perturbed(free * np.array([0.02, 0, -0.01, 0, 1e-4, 0])) for state in states])
    coefficients = Coefficients.chosen(box(start), Reflectance())
    result = estimate(data, box(start), motion, coefficients, free)
    expected = coefficients.values(box(true).materials)
    assert (np.abs(result.joint.value - expected) < 4 * result.joint.sigma).all() and result.constrained.all()
    assert result.joint.value == pytest.approx(expected, rel=0.03)
    assert [np.all(night.sigma > result.joint.sigma * 0.5) for night in result.nightly.values()] == [True, True]
    assert pearson_r(data, result.fit.model) >= pearson_r(data, result.grid_model) - 1e-3


def test_a_side_that_is_never_seen_is_marked_unconstrained():
    body, blank = scenes.tetrahedron(), scenes.fixed_pass(np.linspace(0, 20, 60))
    # It spins about its first side's normal, which points away from the Sun.
    normal = body.parts[0].facets[0, :3]
    state = State(0, np.append(1 - normal[0], np.cross(normal, [-1, 0, 0])), 0.3 * normal, np.ones(3))
    data = observe([observed(blank, body, state.path, np.random.default_rng(0), 0.02)])
    result = estimate(data, body, Tumbling([state]), Coefficients.chosen(body, Reflectance()))
    assert result.constrained.tolist() == [False, True, True, True] and result.joint.sigma[0] == 1


def test_a_wrong_attitude_gives_no_coefficients():
    body = scenes.glossy_box(np.random.default_rng(0))
    data, states = observations(body)
    wrong = Tumbling([replace(state, rate_rad_s=state.rate_rad_s[::-1] * 1.7) for state in states])
    with pytest.raises(InsufficientData, match="Pearson"):
        estimate(data, body, wrong, Coefficients.chosen(body, Reflectance(("side1",))))


def test_the_robust_solver_agrees_with_scipy_and_its_errors_cover():
    rng, x, inside = np.random.default_rng(0), np.linspace(0, 4, 80), []
    for _ in range(150):
        y = 30 * np.exp(-0.7 * x) + rng.normal(size=80) + 25 * (rng.random(80) < 0.02)

        def residuals(p, y=y):
            return p[0] * np.exp(-p[1] * x) - y

        slopes = robust.forward_differences(residuals, np.full(2, 1e-7))
        found = robust.minimise(residuals, slopes, np.array([10.0, 0.2]), fixed_scale=True, tolerance=1e-9)
        inside.append(np.abs(found.x - [30, 0.7]) < 1.96 * np.sqrt(np.diag(found.covariance())))
    assert found.x == pytest.approx(least_squares(residuals, [30, 0.7], loss="cauchy", f_scale=robust.KNEE).x, rel=1e-4)
    assert 0.91 < np.mean(inside) < 0.99
