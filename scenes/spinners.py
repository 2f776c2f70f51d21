"""Random spinning objects of several shapes, simulated by the forward model. No draw is ever rejected."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import scenes
from glintpipe.data.arrays import Array, dot, tangent_basis, unit
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import flux_from_mag
from glintpipe.data.timescales import DAY_US
from glintpipe.model.body import shape
from glintpipe.model.body.build import build_body
from glintpipe.model.body.material import Material
from glintpipe.model.body.model import Body, make_part
from glintpipe.model.motion import State
from glintpipe.settings.body import BodySettings, Brdf, Component
from glintpipe.simulate.campaign import flat_spin
from glintpipe.simulate.observing import blank_pass, observed, random_state
from glintpipe.simulate.scenario import Orbit
from glintpipe.simulate.windows import elements_of, pass_starts

SHAPES = ("cylinder", "box", "winged", "stage", "fragment")
HAZE_MAG = 0.05  # each pass's own error of calibration


@dataclass(frozen=True)
class Spinner:
    passes: list[Pass]
    poles: Array  # at each pass
    periods_s: Array
    body: Body


def _paint(rng: np.random.Generator) -> Brdf:
    diffuse, specular, exponent = rng.uniform(0.1, 0.7), rng.uniform(0.05, 0.4), float(10 ** rng.uniform(1.3, 3))
    return (
        Brdf("ashikhmin-shirley", diffuse=diffuse, specular=specular, exponent=exponent),
        Brdf("cook-torrance", albedo=diffuse, specular=specular, roughness=float(np.sqrt(2 / exponent))),
        Brdf("phong", diffuse=diffuse, specular=specular, exponent=exponent / 4),
    )[rng.integers(3)]


def _hull(points: Array) -> Array:
    triangles = points[ConvexHull(points).simplices]
    outward = dot(shape.area_vectors(triangles), triangles[:, 0] - points.mean(axis=0)) > 0
    return np.where(outward[:, None, None], triangles, triangles[:, ::-1])


def random_body(kind: str, rng: np.random.Generator) -> Body:
    """Each spins about its x axis."""
    if kind == "fragment":
        corners = unit(rng.normal(size=(12, 3))) * np.sort(rng.uniform(0.4, 1.5, 3))
        return Body((make_part(kind, Material.of(_paint(rng)), _hull(corners)),))
    if kind == "box":
        sides = shape.box(tuple(np.sort(rng.uniform(0.8, 3, 3)))).reshape(6, 2, 3, 3)
        return Body(tuple(make_part(str(k), Material.of(_paint(rng)), side) for k, side in enumerate(sides)))
    if kind == "winged":
        wing = (0.04, 1.4, 3.0) if rng.random() < 0.5 else (1.4, 0.04, 3.0)
        components = {
            "bus": Component(_paint(rng), box=tuple(rng.uniform(1, 2, 3))),
            "wing": Component(_paint(rng), box=wing, offset_m=(0.0, 0.0, 2.6)),
        }
        return build_body(BodySettings(components))
    radius, half = rng.uniform(1, 2), rng.uniform(2.5, 5)
    nose = ((radius / 2, half + rng.uniform(0.3, 1.5)),) if kind == "stage" else ()
    profile = [(0, -half), (radius, -half), (radius, half), *nose]
    profile.append((0, profile[-1][1]))
    bands = {str(k): Component(_paint(rng), revolve=tuple(profile[k : k + 2])) for k in range(len(profile) - 1)}
    return build_body(BodySettings(bands))


def random_passes(rng: np.random.Generator, count: int, *, high: bool = False, cadence_s: float = 0.2) -> list[Pass]:
    """Four minutes each, on `count` of the first 30 nights that have a pass."""
    height = rng.uniform(4000, 9000) if high else rng.uniform(1000, 2500)
    orbit = Orbit(height, height * rng.uniform(1, 1.3), rng.uniform(50, 100), *rng.uniform(0, 360, 3))
    elements = elements_of(orbit, scenes.EPOCH)
    starts = list(islice(pass_starts(elements, scenes.SITE, 240), 30))
    chosen = np.sort(rng.choice(len(starts), count, replace=False))
    return [blank_pass(elements, scenes.SITE, starts[k], 240, cadence_s, 0.75 * cadence_s) for k in chosen]


def _photometry(blanks: list[Pass], body: Body, states: list[State], rng: np.random.Generator) -> list[Pass]:
    noise_mag, passes = rng.uniform(0.02, 0.08), []
    for blank, state in zip(blanks, states, strict=True):
        one, haze = observed(blank, body, state.path, rng, noise_mag, stars=3), flux_from_mag(rng.normal(0, HAZE_MAG))
        hazy = replace(one.samples, flux=one.samples.flux * haze, flux_err=one.samples.flux_err * haze)
        passes.append(replace(one, samples=hazy))
    return passes


def shape_of(seed: int) -> str:
    return SHAPES[seed % len(SHAPES)]


def is_high(seed: int) -> bool:
    return seed % 6 == 5


def spinner(seed: int, nights: int | None = None, *, drift_deg_per_day: float = 0.0) -> Spinner:
    """A drifting one also slows by a thousandth a day. The phase is drawn anew for every pass."""
    rng = np.random.default_rng([13, seed])
    body = random_body(shape_of(seed), rng)
    blanks = random_passes(rng, nights or int(rng.integers(6, 11)), high=is_high(seed))
    pole, period_s = unit(rng.normal(size=3)), float(np.exp(rng.uniform(np.log(6), np.log(50))))
    days = np.array([one.start_tai_us - blanks[0].start_tai_us for one in blanks]) / DAY_US
    centre = unit(np.cross(pole, rng.normal(size=3)) + rng.uniform(-0.5, 0.5) * pole)
    poles = Rotation.from_rotvec(np.radians(drift_deg_per_day) * days[:, None] * centre).apply(pole)
    periods_s = period_s * (1 + 1e-3 * days * (drift_deg_per_day > 0))
    states = [
        flat_spin(axis, 2 * np.pi / period, rng.uniform(0, 2 * np.pi), np.ones(3))
        for axis, period in zip(poles, periods_s, strict=True)
    ]
    return Spinner(_photometry(blanks, body, states, rng), poles, periods_s, body)


def impostor(kind: str, seed: int, count: int = 6, cadence_s: float = 0.2) -> tuple[list[Pass], Array | None]:
    """A `tumbler`, with its angular momentum; an object that is `still`; or pure `noise`."""
    rng = np.random.default_rng([14, seed])
    body, blanks = (
        random_body(("box", "fragment", "winged")[seed % 3], rng),
        random_passes(rng, count, cadence_s=cadence_s),
    )
    inertia, momentum = np.array([7.1, 5.8, 3.3]), unit(rng.normal(size=3))
    if kind == "tumbler":
        lean, rate = np.radians(rng.uniform(20, 70)), rng.uniform(0.2, 0.8)
        in_body = np.array([np.cos(lean), 0, np.sin(lean)])
        start = Rotation.align_vectors([momentum, tangent_basis(momentum)[0]], [in_body, [0, 1, 0]])[0]
        first = State(0, start.as_quat(scalar_first=True), rate * inertia[0] * in_body / inertia, inertia)
        states = [replace(first.at(rng.uniform(0, 1e4)), time_s=0) for _ in blanks]
    else:
        states = [random_state(rng, 1e-9, inertia)] * len(blanks)
    passes = _photometry(blanks, body, states, rng)
    if kind == "noise":
        noisy = (flux_from_mag(rng.normal(7, 0.3, len(one))) for one in passes)
        samples = (replace(one.samples, flux=flux, flux_err=None) for one, flux in zip(passes, noisy, strict=True))
        return [replace(one, samples=own) for one, own in zip(passes, samples, strict=True)], None
    return passes, momentum if kind == "tumbler" else None
