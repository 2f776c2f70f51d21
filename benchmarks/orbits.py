"""Directions from old elements and a file's range and phase. The true orbits are propagated by Skyfield."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC

import numpy as np
from skyfield.api import EarthSatellite, load, wgs84

import scenes
from benchmarks.measure import print_table, share
from glintpipe.data.arrays import Array, angle_between, unit
from glintpipe.data.elements import ElementSet
from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.geometry.orbit import satellite_of
from glintpipe.settings.site import Site
from glintpipe.simulate.scenario import Orbit
from glintpipe.simulate.windows import aged
from glintpipe.stages.geometry.science.locate import locate

KINDS = {
    "low": (700, 1500, 1.05),
    "medium": (5000, 20_000, 1.05),
    "transfer": (500, 700, 50),
}  # perigee; apogee over it
_DRAWS = 40


@dataclass(frozen=True)
class Scene:
    one: Pass  # as read: no geometry, and a range and a phase rounded as MMT-9 rounds them
    old: ElementSet
    observer: Array  # the true direction


def scene(kind: str, seed: int) -> Scene:
    """The old set is one month to three years old, and has also decayed and tilted by as much as real ones do."""
    rng, (low, high, stretch) = np.random.default_rng([21, seed]), KINDS[kind]
    while True:
        perigee = rng.uniform(low, high)
        orbit = Orbit(
            perigee, perigee * rng.uniform((1 + stretch) / 2, stretch), rng.uniform(25, 100), *rng.uniform(0, 360, 3)
        )
        try:
            (true,) = scenes.orbital_passes(1, orbit, rng.uniform(60, 240) * (1 if kind == "low" else 3), 1.0)
            break
        except InsufficientData:
            continue
    clock, site = load.timescale(builtin=True), scenes.SITE
    moments = clock.from_datetimes(
        [np.datetime64(true.utc_at(t).rstrip("Z")).item().replace(tzinfo=UTC) for t in true.time_s]
    )
    place = wgs84.latlon(site.latitude_deg, site.longitude_deg, site.height_m)
    sight_km = (EarthSatellite.from_satrec(satellite_of(true.elements[0]), clock) - place).at(moments).position.km.T
    observer, years = -unit(sight_km), float(np.exp(rng.uniform(np.log(1 / 12), np.log(3))))
    phase_deg = np.degrees(angle_between(true.geometry.directions()[0], observer)).round(3)
    samples = replace(true.samples, range_km=np.linalg.norm(sight_km, axis=1).round(3), phase_deg=phase_deg)
    old = aged(true.elements[0], 365 * years)
    old = replace(
        old,
        mean_motion_rev_day=old.mean_motion_rev_day * (1 - 3e-4 * years * rng.random()),
        inclination_deg=old.inclination_deg + rng.normal(0, 0.02),
        mean_anomaly_deg=rng.uniform(0, 360),
    )
    return Scene(replace(true, samples=samples, located=None, elements=()), old, observer)


def rows() -> Iterator[tuple[object, ...]]:
    for kind in KINDS:
        errors, sigmas, fooled = [], [], []
        for one in (scene(kind, seed) for seed in range(_DRAWS)):
            if (found := locate(one.one, [one.old])[0].geometry).observer is not None:
                errors.append(np.degrees(angle_between(found.observer, one.observer).max()))
                sigmas.append(found.direction_sigma_deg)
            elsewhere = Site(scenes.SITE.latitude_deg - 3, scenes.SITE.longitude_deg + 10, 0)
            if (found := locate(replace(one.one, site=elsewhere), [one.old])[0].geometry).observer is not None:
                fooled.append(np.degrees(angle_between(found.observer, one.observer).max()) / found.direction_sigma_deg)
        held = share(list(np.array(errors) < 2 * np.array(sigmas)))
        wrong = f"{len(fooled)}; off by up to {max(fooled, default=0):.1f} sigma"
        yield kind, len(errors), f"{np.median(errors):.3f}, {max(errors):.2f}", f"{np.median(sigmas):.2f}", held, wrong


if __name__ == "__main__":
    header = (
        "Orbit",
        "With directions",
        "Median and worst error (deg)",
        "Median sigma",
        "Within 2 sigma",
        "Wrong site taken",
    )
    print_table(f"{_DRAWS} passes of each kind", header, rows())
