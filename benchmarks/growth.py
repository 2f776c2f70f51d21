"""How the cost of each stage over all nights grows with the nights. Name numbers of passes, or cases."""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from importlib import import_module
from itertools import product
from typing import Any

import numpy as np

import scenes
from benchmarks.measure import peak_mb, print_table, timed
from benchmarks.workflow import unit_s
from glintpipe.api.outcome import by_night
from glintpipe.attitude.attitudes import Attitudes
from glintpipe.attitude.rough_body import refine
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
from glintpipe.stages.reflectance.settings import Reflectance
from glintpipe.stages.result import Result, run_analysis
from glintpipe.stages.spin_axis.settings import SpinAxis
from scenes import controlled
from scenes.rough_bodies import roughened, through_haze

_COMMON = {
    "sun_mag": SUN_MAG,
    "site": None,
    "sites": {},
    "opaque_km": None,
    "earthshine": False,
    "seed": 0,
    "threads": 1,
}
_COMMON |= {"pointing": None, "newer_elements": [], "planned_digests": {}}


@dataclass(frozen=True)
class Case:
    passes: list[Pass]
    body: Body
    stages: Sequence[str]
    config: dict[str, Any]
    solved: dict[str, Attitudes] | None = None  # by pass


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


def _analysed(name: str, records: dict[str, Any], config: dict[str, Any]) -> Result:
    stage = STAGES[name]
    analysis = import_module(stage.module)
    inputs = analysis.Inputs(
        **{each.name: records[each.name] for each in fields(analysis.Inputs) if each.name in records}
    )
    settings = {each.name: config[each.name] for each in fields(stage.settings) if each.name in config}
    return run_analysis(analysis.analyse, inputs, stage.settings(**settings))


def costs(label: str, count: int, unit: float) -> Iterator[tuple[str, str]]:
    case = CASES[label](count)
    nights = by_night(case.passes)
    records: dict[str, Any] = {
        name: {night: {} for night in nights} for name in ("glints", "rates", "period", "flashes", "attitudes")
    }
    for night, passes in nights.items():
        for stage in ("period", "flashes") if "spin_axis" in case.stages else ():
            records[stage][night] = _analysed(
                stage, {"passes": passes, "period": records["period"][night]}, {}
            ).records[stage]
        if case.solved:
            records["attitudes"][night] = {one.name: case.solved[one.name] for one in passes}
    records |= {"passes": nights, "body": case.body}
    for stage in case.stages:
        result, cost_s = timed(_analysed, stage, records, _COMMON | case.config)
        records |= result.records
        cost = f"{cost_s:.0f} s, {cost_s / unit:.0f} U, {peak_mb():.0f} MB so far"
        yield f"`{stage}`, {label}", cost + ", no result" * (not any(result.rows.values()))


def main() -> None:
    counts, rows = [int(word) for word in sys.argv[1:] if word.isdigit()] or [100, 1000], defaultdict(list)
    for count, case in product(counts, [word for word in sys.argv[1:] if not word.isdigit()] or CASES):
        for label, cost in costs(case, count, unit_s()):
            print(count, label, cost, file=sys.stderr)
            rows[label].append(cost)
    header = ("Stage", *(f"{count} passes" for count in counts))
    print_table("The stages over all nights, in CPU time", header, ((label, *row) for label, row in rows.items()))


if __name__ == "__main__":
    main()
