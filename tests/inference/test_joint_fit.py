"""The one fit. The truths are bodies built anew from other settings, and SciPy solves the same problems."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

import scenes
from glintpipe.api import make_body
from glintpipe.data.arrays import even_directions
from glintpipe.inference.fitting.coefficients import Coefficients
from glintpipe.inference.fitting.freedom import FIXED, FREE, KNOWN_MOTION, Freedom
from glintpipe.inference.fitting.joint import Setup, fit_once
from glintpipe.inference.fitting.motions import Tumbling
from glintpipe.kernels.brdf import BROAD_EXPONENT
from glintpipe.model.body.clutter import Clutter
from glintpipe.model.body.material import Material
from glintpipe.model.body.model import Body, Part
from glintpipe.model.body.views import random_views
from glintpipe.model.motion import angle_apart, compose, inverse, to_rotation_vector
from glintpipe.model.observations import observe
from glintpipe.simulate.observing import observed, random_state

SIZES, INERTIA = np.array([1, 1.5, 2.2]), np.array([7.1, 5.8, 3.3])
SPECULAR = Coefficients(((0, "specular"),))
ALL_FIXED = Freedom(*[FIXED] * 6)


def box(sizes=SIZES, specular=0.2):
    paint = {"model": "phong", "diffuse": 0.5, "specular": specular, "exponent": 20}
    return make_body({"inertia": INERTIA.tolist(), "components": {"hull": {"box": sizes.tolist(), "brdf": paint}}})


def scene(count):
    rng, blanks = np.random.default_rng(1), scenes.orbital_passes(count, cadence_s=1.0)
    states = [random_state(rng, 0.1, INERTIA) for _ in blanks]
    data = observe([observed(one, box(), state.path, rng, 0.02) for one, state in zip(blanks, states, strict=True)])
    middles_s = [np.median(data.time_s[data.source == k]) for k in range(count)]
    starts_s = [(one.start_tai_us - data.epoch_tai_us) / 1e6 for one in blanks]
    return data, [replace(s, time_s=t).at(m) for s, t, m in zip(states, starts_s, middles_s, strict=True)]


def spoiled(kind, data, states):
    """A setup whose start is wrong in one kind of unknown, and a function that says how wrong a setup is in it."""
    setup = Setup(data, box(), Tumbling(states), SPECULAR, np.ones(len(data), int), offsets_mag=np.zeros(1))
    true = states[-1]

    def moved(change):
        return replace(setup, motion=Tumbling([change(state) for state in states]))

    return {
        "attitude_rad": (
            moved(lambda s: s.perturbed(np.array([0.03, 0, 0, 0, 0, 0]))),
            lambda s: angle_apart(s.motion.states[-1].quaternion, true.quaternion),
        ),
        "rate_rad_s": (
            moved(lambda s: s.perturbed(np.array([0, 0, 0, 1e-3, 0, 0]))),
            lambda s: np.linalg.norm(s.motion.states[-1].rate_rad_s - true.rate_rad_s),
        ),
        "inertia": (
            moved(lambda s: replace(s, inertia=INERTIA * [1, 1.04, 1])),
            lambda s: np.ptp(np.log(s.motion.states[-1].inertia / INERTIA)),
        ),
        "sizes": (
            replace(setup, body=box(SIZES * [1.08, 0.95, 1])),
            lambda s: np.abs(np.log(np.ptp(s.body.parts[0].triangles, axis=(0, 1)) / SIZES)).max(),
        ),
        "materials": (
            replace(setup, body=box(specular=0.26)),
            lambda s: abs(np.log(s.body.materials[0].values["specular"] / 0.2)),
        ),
        "offsets_mag": (replace(setup, offsets_mag=np.array([0.1])), lambda s: abs(s.offsets_mag[0])),
    }[kind]


@pytest.mark.parametrize("passes", [1, 2])
@pytest.mark.parametrize("kind", list(vars(ALL_FIXED))[:6])
def test_each_kind_of_unknown_may_be_free_fixed_or_held(kind, passes):
    setup, error = spoiled(kind, *scene(passes))
    other = {"materials" if kind == "offsets_mag" else "offsets_mag": 1e-6}

    def fit(sigma, start=setup):
        return fit_once(replace(start, freedom=replace(ALL_FIXED, **other, **{kind: sigma})), tolerance=1e-4)

    assert error(fit(FREE).setup) < 0.15 * error(setup)
    assert error(fit(FIXED).setup) == pytest.approx(error(setup), rel=1e-9)
    held = fit(sigma := error(setup) / 200)
    assert 0.5 * error(setup) < error(held.setup) != pytest.approx(error(setup), rel=1e-9)
    # A fit that goes on keeps the prior's centre, and so stays where it is.
    assert error(fit(sigma, held.setup).setup) == pytest.approx(error(held.setup), rel=0.02)


def test_a_prior_combines_with_the_data_as_a_second_measurement_would():
    data, states = scene(1)
    setup = Setup(data, box(specular=0.21), Tumbling(states), SPECULAR, freedom=KNOWN_MOTION)
    alone = fit_once(setup, tolerance=1e-6)
    (measured,), sigma = alone.solution.x, np.sqrt(alone.covariance()[0, 0])
    both = fit_once(replace(setup, freedom=replace(KNOWN_MOTION, materials=sigma / 0.21)), tolerance=1e-6)
    assert both.solution.x[0] == pytest.approx((measured + 0.21) / 2, abs=0.15 * abs(measured - 0.21))
    assert np.sqrt(both.covariance()[0, 0]) == pytest.approx(sigma / np.sqrt(2), rel=0.1)


def test_motion_and_sizes_agree_with_scipy_on_bodies_built_anew():
    data, (state,) = scene(1)
    fit = fit_once(Setup(data, box(SIZES * 1.05), Tumbling([state]), freedom=Freedom(sizes=FREE)), tolerance=1e-6)

    def residuals(x):
        quaternions = state.perturbed(x[:6]).path(data.time_s)[0]
        return data.residuals(data.exposures(1).brightness(box(SIZES * 1.05 * np.exp(x[6:])), quaternions))

    theirs = least_squares(residuals, np.zeros(9), loss="cauchy", f_scale=3 * fit.solution.scale, x_scale="jac")
    sigmas = np.sqrt(np.diag(fit.covariance()))
    assert (np.abs(fit.solution.x - theirs.x) < 0.2 * sigmas).all()


def test_a_stretched_body_shines_as_one_built_to_those_sizes():
    def rocket(radius, length):
        profile = [[0, 0], [radius, 0], [radius, 2 * length], [0, 3 * length]]
        return make_body({"components": {"all": {"revolve": profile, "brdf": {"model": "lambert", "albedo": 0.3}}}})

    views = scene(1)[0].exposures(1).views(np.array([[0.5, 0.1, 0.7, 0.5]]).repeat(len(scene(1)[0]), 0))
    longer = rocket(1, 1).stretched(np.array([0.8, 0.8, 1.3]))
    assert longer.of_revolution and longer.brightness(*views) == pytest.approx(rocket(0.8, 1.3).brightness(*views))


@pytest.mark.parametrize(("passes", "roll_is_hidden"), [(1, False), (3, False), (1, True)])
def test_the_turns_that_the_unknowns_make_are_those_of_the_moved_motion(passes, roll_is_hidden):
    """Far from the start, where a change of the rotation vector is no longer that turn itself."""
    rng, inertia = np.random.default_rng(0), np.array([2.0, 2, 1]) if roll_is_hidden else INERTIA
    motion = Tumbling([random_state(rng, 0.3, inertia) for _ in range(passes)], roll_is_hidden)
    shared, own = map(len, motion.unknowns(1.0))
    time_s, source = np.linspace(-30, 30, 24), np.arange(24) % passes
    x = rng.normal(size=shared + own) * np.concatenate([[0.02] * shared, [0.5] * (own - 3), [0.02] * 3])

    def split(x):
        return x[:shared], np.tile(x[shared:], (passes, 1))

    def turn(nudge):
        before, after = (motion.moved(*split(x + sign * nudge)).quaternions(time_s, source) for sign in (-1, 1))
        return to_rotation_vector(compose(inverse(before), after))

    turns = motion.turns(*split(x), dict.fromkeys(range(len(x)), 0.1), time_s, source)
    np.testing.assert_allclose(turns, [turn(1e-5 * step) / 2e-4 for step in np.eye(len(x))], atol=1e-4)


def test_even_clutter_shine_as_facets_of_their_material():
    values = {"diffuse": 0.4, "specular": 0.2, "exponent": BROAD_EXPONENT, "lambertian": 1.0}
    material, views = Material("ashikhmin-shirley", values), random_views(40)
    facets = np.column_stack([even_directions(96), np.full(96, 0.3 / 96 / sum(material.mirror_and_matte))])
    light = Body((Part("all", material, np.zeros((0, 3, 3)), facets),)).brightness(*views)
    assert Clutter.even(0.1, 3.0, in_rings=False).brightness(*views) == pytest.approx(light)


@pytest.mark.parametrize("in_rings", [False, True])
def test_the_clutter_slopes_add_up_to_their_light(in_rings):
    even, views = Clutter.even(0.1, 3.0, in_rings=in_rings), random_views(40)
    uneven = replace(even, shares=np.random.default_rng(0).uniform(size=len(even.shares)))
    assert even.jacobian(*views) @ uneven.shares == pytest.approx(uneven.brightness(*views))
