"""Simulated bodies and passes, for the benchmarks and the tests."""

from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from glintpipe.data.arrays import Array, dot, unit
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import Samples
from glintpipe.data.timescales import parse_utc
from glintpipe.geometry.geometry import from_directions
from glintpipe.model.body import shape
from glintpipe.model.body.build import build_body
from glintpipe.model.body.material import Material
from glintpipe.model.body.model import Body, make_part
from glintpipe.model.motion import State, angle_apart, compose
from glintpipe.settings.body import BodySettings, Brdf, Component
from glintpipe.settings.site import Site
from glintpipe.simulate.observing import blank_pass, observed, random_state
from glintpipe.simulate.scenario import Orbit
from glintpipe.simulate.windows import elements_of, pass_starts

EPOCH = parse_utc("2024-09-10")
SITE = Site(46.9, 7.5, 950)
MMT9 = Site(43.649861, 41.4314722, 2030)
LOW_ORBIT = Orbit(1000, 1300, 74, 250)
# The initial states of Burton and Frueh's Eqs. 39 and 40.
FIRST_CASE = State(0, unit([0.5251, 0.5801, 0.6106, 0.1221]), np.array([0.9174, 0.9564, 0.7027]), np.array([1, 1, 1.5]))
SECOND_CASE = State(
    0, unit([0.2866, 0.0573, 0.3535, 0.8886]), np.array([0.8377, 0.2094, 1.2266]), np.array([1, 1.5, 2])
)


def tetrahedron(inertia: Array = SECOND_CASE.inertia) -> Body:
    """The paper's: regular and matte, with a different albedo on each side."""
    corners, parts = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(8), []
    for k, albedo in enumerate((0.1, 0.4, 0.6, 0.9)):
        face = np.delete(corners, k, axis=0)[None]
        outward = face if dot(shape.area_vectors(face), face[:, 0]) > 0 else face[:, ::-1]
        parts.append(make_part(f"side{k + 1}", Material("lambert", {"albedo": albedo}), outward))
    return Body(tuple(parts), np.array(inertia, float))


def glossy_box(rng: np.random.Generator, exponents: tuple[float, ...] = (30, 100, 300)) -> Body:
    """1 by 1.5 by 2.2 m, with each side's material drawn at random."""
    parts = []
    for k, side in enumerate(shape.box((1, 1.5, 2.2)).reshape(6, 2, 3, 3), 1):
        values = {
            "diffuse": rng.uniform(0.2, 0.8),
            "specular": rng.uniform(0.15, 0.35),
            "exponent": float(rng.choice(exponents)),
        }
        parts.append(make_part(f"side{k}", Material("ashikhmin-shirley", values), side))
    return Body(tuple(parts), np.array([7.1, 5.8, 3.3]))


# Specular share, roughness and albedo: the means of Vananti et al.'s Table 1.
ROCKET_MATERIALS = {
    "bottom": (0.2, 0.285, 0.327),
    "cylinder": (0.217, 0.678, 0.384),
    "cone": (0.952, 0.065, 0.122),
    "top": (0.08, 0.65, 0.587),
}


def rocket(materials: dict[str, tuple[float, float, float]] | None = None) -> Body:
    """An H-2A stage, whose cone's normals stand 47 degrees from z. By default its coefficients are wrong ones."""
    profile = ((0, -4.6), (2, -4.6), (2, 4.6), (1, 4.6 + np.tan(np.radians(47))), (0, 4.6 + np.tan(np.radians(47))))
    components = {
        name: Component(Brdf("cook-torrance", specular=k, roughness=m, albedo=albedo), revolve=profile[i : i + 2])
        for i, (name, (k, m, albedo)) in enumerate(
            (materials or dict.fromkeys(ROCKET_MATERIALS, (0.5, 0.3, 0.3))).items()
        )
    }
    return build_body(BodySettings(components, inertia=(8, 8, 2)))


def fixed_pass(times_s: Array | None = None, phase_deg: float = 50.0, exposure_s: float = 0.0) -> Pass:
    """By default the paper's 25 samples in 20 s. The Sun and the observer stand still."""
    times = np.linspace(0, 20, 25) if times_s is None else times_s
    tai_us, count, phase = EPOCH + np.rint(times * 1e6).astype(np.int64), len(times), np.radians(phase_deg)
    sun, observer = np.tile([1.0, 0, 0], (count, 1)), np.tile([np.cos(phase), np.sin(phase), 0], (count, 1))
    samples = Samples(tai_us, np.zeros(count), exposure_s=np.full(count, exposure_s))
    return Pass("1", "2024-09-10", samples, located=from_directions(tai_us, sun, observer, np.full(count, 1000.0)))


@cache
def orbital_passes(
    count: int, orbit: Orbit = LOW_ORBIT, duration_s: float = 180, cadence_s: float = 0.5, exposure_s: float = 0.4
) -> list[Pass]:
    elements = elements_of(orbit, EPOCH)
    starts = islice(pass_starts(elements, SITE, duration_s), count)
    return [blank_pass(elements, SITE, start, duration_s, cadence_s, exposure_s) for start in starts]


def tumbler(seed: int, exponents: tuple[float, ...] = (30, 100, 300)) -> tuple[Pass, Body, State]:
    """A random glossy box on a low orbit: three minutes at 0.05 to 0.3 rad/s, with 0.03 mag of noise and a star."""
    rng = np.random.default_rng([1, seed])
    body = glossy_box(rng, exponents)
    state = random_state(rng, float(np.exp(rng.uniform(np.log(0.05), np.log(0.3)))), body.moments())
    return observed(orbital_passes(10)[seed % 10], body, state.path, rng, 0.03, stars=1), body, state


def twin_of(state: State, one: Pass) -> State:
    return replace(state, quaternion=compose(np.append(0, one.geometry.bisector[0]), state.quaternion))


def error_deg(found: State, truth: State, one: Pass) -> float:
    """The mean over the pass."""
    return float(np.degrees(angle_apart(found.path(one.object_time_s)[0], truth.path(one.object_time_s)[0]).mean()))
