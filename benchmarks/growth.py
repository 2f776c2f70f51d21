"""How the cost of each stage over all nights grows with the nights. Name numbers of passes, or cases."""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import scenes
from benchmarks.measure import peak_mb, print_table, timed
from glintpipe.api.scratch import by_night
from glintpipe.attitude.solve import refine
from glintpipe.attitude.solved import Solved
from glintpipe.data import records
from glintpipe.data.arrays import unit
from glintpipe.data.passes import Pass
from glintpipe.model.body.model import Body
from glintpipe.settings.body import BodySigma
from glintpipe.settings.inversion import Inversion
from glintpipe.settings.sun import SUN_MAG
from glintpipe.simulate.campaign import flat_spin
from glintpipe.simulate.observing import observed, random_state
from glintpipe.simulate.scenario import Orbit
from glintpipe.stages.catalogue import STAGES
from glintpipe.stages.job import Job
from glintpipe.stages.reflectance.settings import Reflectance
from glintpipe.stages.spin_axis.settings import SpinAxis
from scenes import controlled
from scenes.rough_bodies import roughened, through_haze

_COMMON = {"sun_mag": SUN_MAG, "site": None, "sites": {}, "opaque_km": None, "earthshine": False, "seed": 0}


@dataclass(frozen=True)
class Case:
    passes: list[Pass]
    body: Body
    stages: Sequence[str]
    config: dict[str, Any]
    solved: dict[str, Solved] | None = None  # by pass


def controlled_case(count: int) -> Case:
    law = {"pointing": controlled.NADIR_LAW, "reflectance": Reflectance()}
    passes = controlled.campaign(0, 0, (), count)[0]
    return Case(passes, controlled.box_with_wings(), ("pointing", "reflectance", "predictions"), law)


def spinning_case(count: int) -> Case:
    rng, rocket = np.random.default_rng(0), scenes.rocket(scenes.ROCKET_MATERIALS)
    pole, blanks = unit(np.array([1.0, -2, 2])), scenes.orbital_passes(count, Orbit(6000, 7000, 98, 200), 150, 0.5, 0.2)
    states = (flat_spin(pole, 0.3, rng.uniform(0, 2 * np.pi), rocket.moments()) for _ in blanks)
    spun = [observed(one, rocket, state.path, rng, 0.03) for one, state in zip(blanks, states, strict=True)]
    spin = {"spin_axis": SpinAxis(47), "reflectance": Reflectance()}
    return Case(spun, rocket, ("spin_history", "spin_axis", "reflectance"), spin)


def tumbling_case(count: int) -> Case:
    """A rough box. Each night's search is spared: its result is a fit from the true state."""
    rng = np.random.default_rng(0)
    given = replace(scenes.glossy_box(rng), sigma=BodySigma())
    true, passes, solved = roughened(given, rng, 1.0), [], {}
    for number, blank in enumerate(scenes.orbital_passes(count), 1):
        state = random_state(rng, rng.uniform(0.05, 0.3), true.moments())
        passes.append(replace(through_haze(observed(blank, true, state.path, rng, 0.03), rng, 1.0), name=str(number)))
        solved[str(number)] = refine(passes[-1], given, replace(state, inertia=given.moments()))
    config = {"inversion": Inversion(), "reflectance": Reflectance(), "seed": 0}
    return Case(passes, given, ("body_fit", "reflectance"), config, solved)


CASES = {"controlled": controlled_case, "spinning": spinning_case, "tumbling": tumbling_case}


def _perform(stage: str, folder: Path, settings: dict[str, Any]) -> str:
    job = Job(STAGES[stage], folder, settings)
    job.log = lambda message: None
    cost_s = timed(job.perform, import_module(f"glintpipe.stages.{stage}.job").run)[1]
    return f"{cost_s:.0f} s" + (", no result" if all(row["status"] == "skipped" for row in job.statuses) else "")


def costs(label: str, count: int) -> Iterator[tuple[str, str]]:
    case = CASES[label](count)
    nights, after = by_night(case.passes), [*case.stages, "body", *(["inversion"] if case.solved else [])]
    settings = {"config": records.plain(_COMMON | case.config), "nights": list(nights), "after": after}
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        for night, passes in nights.items():
            Job(STAGES["geometry"], root / night, {}).save("passes", passes)
            if "spin_axis" in case.stages:
                _perform("period", root / night, settings)
                _perform("flashes", root / night, settings)
            if case.solved:
                own = {one.name: case.solved[one.name] for one in passes}
                for archive, value in {"glints": {}, "rates": {}, "period": {}, "attitudes": own}.items():
                    Job(STAGES["inversion"], root / night, {}).save(archive, value)
        Job(STAGES["body"], root, {}).save("body", [case.body])
        yield from ((f"`{stage}`, {label}", _perform(stage, root, settings)) for stage in case.stages)
    yield f"Peak memory after the {label} case", f"{peak_mb():.0f} MB"


def main() -> None:
    counts, rows = [int(word) for word in sys.argv[1:] if word.isdigit()] or [100, 1000], defaultdict(list)
    for count, case in product(counts, [word for word in sys.argv[1:] if not word.isdigit()] or CASES):
        for label, cost in costs(case, count):
            print(count, label, cost, file=sys.stderr)
            rows[label].append(cost)
    header = ("Stage", *(f"{count} passes" for count in counts))
    print_table("The stages over all nights, in CPU time", header, ((label, *row) for label, row in rows.items()))


if __name__ == "__main__":
    main()
