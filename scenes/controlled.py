"""Simulated passes of a controlled satellite, on and off its pointing law."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice

import numpy as np
from scipy.spatial.transform import Rotation

import scenes
from glintpipe.data.arrays import Array, unit
from glintpipe.data.passes import Pass
from glintpipe.geometry.sunlight import lighting
from glintpipe.model.body.build import build_body
from glintpipe.model.body.model import Body
from glintpipe.model.forward import flux_per_brightness, views_from
from glintpipe.settings.body import BodySettings, Brdf, Component, Turns
from glintpipe.settings.pointing import Aim, Pointing
from glintpipe.simulate.observing import blank_pass, on_the_law, random_state, with_noise
from glintpipe.simulate.scenario import Orbit
from glintpipe.simulate.windows import elements_of, pass_starts
from glintpipe.stages.pointing.science.judgement import PointingVerdict
from glintpipe.stages.pointing.science.offsets import light_at
from scenes import rough_bodies

NADIR_LAW = Pointing(Aim((0, 0, 1), "nadir"), Aim((1, 0, 0), "velocity"))
_ON_LAW = 15
_TUMBLE_RAD_S = 0.02


@cache
def box_with_wings() -> Body:
    """1.4 by 1.6 by 2.4 m, and two wings of 7 m2 that follow the Sun."""
    cells = Brdf("ashikhmin-shirley", diffuse=0.15, specular=0.2, exponent=30)
    wing = partial(Component, cells, box=(2, 3.5, 0.04), turns=Turns((0, 1, 0), (0, 0, 1), "sun"))
    bus = Component(Brdf("ashikhmin-shirley", diffuse=0.4, specular=0.25, exponent=60), box=(1.4, 1.6, 2.4))
    return build_body(
        BodySettings({"bus": bus, "left": wing(offset_m=(0, -2.9, 0)), "right": wing(offset_m=(0, 2.9, 0))})
    )


def blank_passes(rng: np.random.Generator, count: int) -> list[Pass]:
    """Of four minutes, on as many nights, on a random low orbit."""
    height_km = rng.uniform(800, 1400)
    elements = elements_of(Orbit(height_km, height_km + 20, rng.uniform(50, 98), rng.uniform(220, 320)), scenes.EPOCH)
    starts = islice(pass_starts(elements, scenes.SITE, 240), count)
    return [blank_pass(elements, scenes.SITE, start, 240, 2, 0.1) for start in starts]


def _rough_flux(blank: Pass, true: Body, clutter: Body, wrinkles: Rotation, quaternions: Array) -> Array:
    """The flux, by the shadow tables. Wrinkles are small turns of the whole body, averaged."""
    views = views_from(quaternions, *blank.geometry.directions(), None)
    light = light_at(true, views, wrinkles).mean(axis=0) + clutter.brightness(*views)
    return light * lighting(blank.geometry).share * flux_per_brightness(blank.geometry)


def campaign(
    seed: int, level: float, sizes_deg: Sequence[float], on_law: int = _ON_LAW
) -> tuple[list[Pass], list[Array]]:
    """Passes, and their offsets. A size that is NaN stands for a slow tumble."""
    rng = np.random.default_rng([5, seed])
    sizes_rad = np.radians(rng.permutation([*[0.0] * on_law, *sizes_deg]))
    blanks, offsets = blank_passes(rng, len(sizes_rad)), sizes_rad[:, None] * unit(rng.normal(size=(len(sizes_rad), 3)))
    true = rough_bodies.misjudged(box_with_wings(), rng, level) if level else box_with_wings()
    clutter = Body((rough_bodies.clutter_of(true, rng, level),))
    wrinkles, passes = Rotation.from_rotvec(rough_bodies.WRINKLE_RAD * level * rng.normal(size=(9, 3))), []
    for blank, offset in zip(blanks, offsets, strict=True):
        tumble = random_state(rng, _TUMBLE_RAD_S, np.array([1, 1.4, 2]))
        attitude = tumble.path if np.isnan(offset).any() else on_the_law(NADIR_LAW, blank, offset)
        flux = _rough_flux(blank, true, clutter, wrinkles, attitude(blank.object_time_s)[0])
        passes.append(rough_bodies.through_haze(with_noise(blank, flux, rng, 0.03, stars=1), rng, level))
    return passes, list(offsets)


@dataclass(frozen=True)
class Outcome:
    size_deg: float
    off_law: bool
    unexplained: bool
    error_deg: float  # of the likeliest offset
    sigma_deg: float
    held: bool  # by two sigmas


def outcome_of(verdict: PointingVerdict, offset_rad: Array) -> Outcome:
    turns = Rotation.from_rotvec([np.nan_to_num(offset_rad), verdict.offsets[0].vector_rad])
    error_deg, sigma_deg = np.degrees([(turns[0].inv() * turns[1]).magnitude(), verdict.sigma_rad])
    size_deg = float(np.degrees(np.linalg.norm(offset_rad)).round(3))
    return Outcome(size_deg, verdict.off_law, verdict.is_unexplained, error_deg, sigma_deg, error_deg < 2 * sigma_deg)
