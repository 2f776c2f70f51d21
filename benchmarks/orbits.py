"""Directions from old elements and a file's range and phase. The true orbits are propagated by Skyfield."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import scenes
from benchmarks.measure import print_table, share
from glintpipe.data.arrays import angle_between
from glintpipe.settings.site import Site
from glintpipe.stages.geometry.science.locate import locate
from scenes.old_elements import KINDS, scene

_DRAWS = 40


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
