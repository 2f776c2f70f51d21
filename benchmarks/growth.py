"""How the cost of each stage over all nights grows with the nights. The arguments are the numbers of passes."""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks import controlled, scenes
from benchmarks.measure import peak_mb, print_table, timed
from glintpipe.api.scratch import by_night
from glintpipe.data import records
from glintpipe.data.arrays import unit
from glintpipe.data.passes import Pass
from glintpipe.model.body.model import Body
from glintpipe.settings.sun import SUN_MAG
from glintpipe.simulate.campaign import flat_spin
from glintpipe.simulate.observing import observed
from glintpipe.simulate.scenario import Orbit
from glintpipe.stages.catalogue import STAGES
from glintpipe.stages.job import Job
from glintpipe.stages.reflectance.settings import Reflectance
from glintpipe.stages.spin_axis.settings import SpinAxis

_COMMON = {"sun_mag": SUN_MAG, "site": None, "sites": {}, "opaque_km": None, "earthshine": False}
Case = tuple[str, list[Pass], Body, Sequence[str], dict[str, Any]]


def _cases(count: int) -> Iterator[Case]:
    law = {"pointing": controlled.NADIR_LAW, "reflectance": Reflectance()}
    kept = controlled.campaign(0, 0, (), count)[0]
    yield "controlled", kept, controlled.box_with_wings(), ("pointing", "reflectance", "predictions"), law
    rng, rocket = np.random.default_rng(0), scenes.rocket(scenes.ROCKET_MATERIALS)
    pole, blanks = unit(np.array([1.0, -2, 2])), scenes.orbital_passes(count, Orbit(6000, 7000, 98, 200), 150, 0.5, 0.2)
    states = (flat_spin(pole, 0.3, rng.uniform(0, 2 * np.pi), rocket.moments()) for _ in blanks)
    spun = [observed(one, rocket, state.path, rng, 0.03) for one, state in zip(blanks, states, strict=True)]
    spin = {"spin_axis": SpinAxis(47), "reflectance": Reflectance()}
    yield "spinning", spun, rocket, ("spin_history", "spin_axis", "reflectance"), spin


def _perform(stage: str, folder: Path, settings: dict[str, Any]) -> str:
    job = Job(STAGES[stage], folder, settings)
    job.log = lambda message: None
    cost_s = timed(job.perform, import_module(f"glintpipe.stages.{stage}.job").run)[1]
    return f"{cost_s:.0f} s" + (", no result" if all(row["status"] == "skipped" for row in job.statuses) else "")


def costs(count: int) -> Iterator[tuple[str, str]]:
    with TemporaryDirectory() as scratch:
        for label, passes, body, stages, config in _cases(count):
            root, nights = Path(scratch, label), by_night(passes)
            settings = {"config": records.plain(_COMMON | config), "nights": list(nights), "after": [*stages, "body"]}
            for night in nights:
                Job(STAGES["geometry"], root / night, {}).save("passes", nights[night])
                if "spin_axis" in stages:
                    _perform("period", root / night, settings)
            Job(STAGES["body"], root, {}).save("body", [body])
            yield from ((f"`{stage}`, {label}", _perform(stage, root, settings)) for stage in stages)
    yield "Peak memory", f"{peak_mb():.0f} MB"


def main() -> None:
    counts, rows = [int(word) for word in sys.argv[1:]] or [100, 1000], defaultdict(list)
    for count in counts:
        for label, cost in costs(count):
            print(count, label, cost, file=sys.stderr)
            rows[label].append(cost)
    header = ("Stage", *(f"{count} passes" for count in counts))
    print_table("The stages over all nights, in CPU time", header, ((label, *row) for label, row in rows.items()))


if __name__ == "__main__":
    main()
