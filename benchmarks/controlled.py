"""Controlled satellites: false alarms, the least offset that is caught, and what the forward model costs."""

import shutil
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial.transform import Rotation

import scenes
from benchmarks.measure import print_table, timed
from benchmarks.workflow import run, unit_s
from glintpipe.data.arrays import Array, unit
from glintpipe.data.passes import Pass
from glintpipe.geometry.sunlight import lighting
from glintpipe.model.body.build import build_body
from glintpipe.model.body.model import Body
from glintpipe.model.forward import flux_per_brightness, shine_of, views_from
from glintpipe.model.observations import observe
from glintpipe.model.pointing import law_attitudes
from glintpipe.settings.body import BodySettings, Brdf, Component, Turns
from glintpipe.settings.pointing import Aim, Pointing
from glintpipe.simulate.observing import blank_pass, on_the_law, random_state, with_noise
from glintpipe.simulate.scenario import Orbit
from glintpipe.simulate.windows import elements_of, pass_starts
from glintpipe.stages.pointing.science.judgement import Verdict, judge
from glintpipe.stages.pointing.science.offsets import light_at
from scenes import rough_bodies

Row = tuple[object, ...]
NADIR_LAW = Pointing(Aim((0, 0, 1), "nadir"), Aim((1, 0, 0), "velocity"))
OFFSETS_DEG = {0: (2, 5, 10, 20), 1: (10, 20, 30, 45)}  # by the body's roughness
_ON_LAW, _CAMPAIGNS, _WORKERS = 15, 20, 2
_FIRST_SEED = 200  # the method was developed on other draws
_TUMBLE_RAD_S = 0.02
_MAGNITUDES = 100_000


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


def outcome_of(verdict: Verdict, offset_rad: Array) -> Outcome:
    turns = Rotation.from_rotvec([np.nan_to_num(offset_rad), verdict.offsets[0].vector_rad])
    error_deg, sigma_deg = np.degrees([(turns[0].inv() * turns[1]).magnitude(), verdict.sigma_rad])
    size_deg = float(np.degrees(np.linalg.norm(offset_rad)).round(3))
    return Outcome(size_deg, verdict.off_law, verdict.is_unexplained, error_deg, sigma_deg, error_deg < 2 * sigma_deg)


def judged(level: float, seed: int) -> list[Outcome]:
    passes, offsets = campaign(seed, level, (*OFFSETS_DEG[level], np.nan))
    verdicts = judge(observe(passes, law=NADIR_LAW), box_with_wings())
    return list(map(outcome_of, verdicts, offsets))


def summary(outcomes: list[Outcome]) -> Iterator[Row]:
    for size_deg in np.unique([each.size_deg for each in outcomes]):
        own = [each for each in outcomes if np.isclose(each.size_deg, size_deg, equal_nan=True)]
        turned = [each for each in own if each.off_law and not each.unexplained and size_deg > 0]
        errors = np.median([(each.error_deg, each.sigma_deg) for each in turned] or [(np.nan, np.nan)], axis=0)
        yield (
            "a tumble" if np.isnan(size_deg) else f"{size_deg:g} deg",
            f"{sum(each.off_law for each in own)} of {len(own)}",
            sum(each.unexplained for each in own),
            *(
                ("{:.1f}, {:.1f}".format(*errors), f"{sum(e.held for e in turned)} of {len(turned)}")
                if turned
                else "--"
            ),
        )


def _forward_model_s() -> float:
    """From the geometry to the light, with the law, the air and earthshine."""
    geometry = blank_passes(np.random.default_rng(0), 1)[0].geometry
    geometry = replace(geometry.take(np.arange(_MAGNITUDES) % len(geometry.range_km)), earthshine=True)

    def light() -> Array:
        shine = shine_of(geometry, share := lighting(geometry).share)
        views = views_from(law_attitudes(NADIR_LAW, geometry)[0], *geometry.directions(), shine)
        return box_with_wings().brightness(*views) * share * flux_per_brightness(geometry)

    return min(timed(light)[1] for _ in range(3))


def _fit_s(campaign_folder: Path) -> float:
    """The CPU time of the pointing and the reflectance jobs, with their imports and figures."""
    with TemporaryDirectory() as folder:
        shutil.copytree(campaign_folder, root := Path(folder) / "copy", copy_function=shutil.copyfile)
        run(root, "--until", "reflectance")
        forced = run(root, "--until", "reflectance", "--forcerun", "pointing").cpu_s
        return forced - run(root, "--until", "reflectance").cpu_s


def main() -> None:
    u_s, model_s = unit_s(), _forward_model_s()
    costs = [("Magnitudes in one U, with earthshine", f"{_MAGNITUDES * u_s / model_s:,.0f}")]
    costs += [(f"The fit of {Path(name).name}", f"{_fit_s(Path(name)) / u_s:.1f} U") for name in sys.argv[1:]]
    print_table(f"Cost. U is {u_s:.2f} s.", ("Measure", "Result"), costs)
    header = ("Offset", "Flagged", "Unexplained", "Median error, sigma (deg)", "Within 2 sigma")
    for level, title in ((1, "A rough body"), (0, "The exact body")):
        with ProcessPoolExecutor(_WORKERS) as pool:
            each = pool.map(partial(judged, level), range(_FIRST_SEED, _FIRST_SEED + _CAMPAIGNS))
            print_table(title, header, summary([outcome for own in each for outcome in own]))


if __name__ == "__main__":
    main()
