"""Find the apparent period of each of a night's passes."""

from dataclasses import dataclass

from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.outputs.spec import NoSettings
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.period.science.search import find_period
from glintpipe.stages.period.spec import PASSES
from glintpipe.stages.result import Result, Row


@dataclass(frozen=True)
class Inputs:
    passes: list[Pass]


def _period_cells(period: Period) -> Row:
    return {
        "period_s": period.period_s,
        "period_sigma_s": period.sigma_s,
        "synodic_shift_s": period.synodic_shift_s,
        "rival_period_s": period.rival_s,
        "ambiguous": period.ambiguous,
        "cycles": period.cycles,
        "explained": period.explained,
        "significance": period.significance,
        "amplitude_mag": period.amplitude_mag,
    }


def analyse(inputs: Inputs, _: NoSettings) -> Result:
    periods: dict[str, Period] = {}
    result = Result(records={"period": periods})
    for one in inputs.passes:
        row = {"pass": one.name, "start_utc": one.utc_at(0), "end_utc": one.utc_at(one.time_s[-1]), "points": len(one)}
        try:
            periods[one.name] = period = find_period(one)
        except InsufficientData as shortfall:
            result.report("skipped", f"pass {one.name}: no period, as {shortfall}")
            result.add_rows(PASSES, [row | {"no_period_reason": str(shortfall)}])
        else:
            result.report("ok", f"pass {one.name}: {period.period_s:.6g} s")
            result.add_rows(PASSES, [row | _period_cells(period)])
    return result
