"""Find the apparent period of each of a night's passes."""

from typing import Any

from glintpipe.errors import InsufficientData
from glintpipe.stages.job import Job
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.period.science.search import find_period
from glintpipe.stages.period.spec import PASSES


def _period_cells(period: Period) -> dict[str, Any]:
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


def run(job: Job) -> None:
    periods: dict[str, Period] = {}
    rows = []
    for one in job.passes():
        row = {"pass": one.name, "start_utc": one.utc_at(0), "end_utc": one.utc_at(one.time_s[-1]), "points": len(one)}
        try:
            periods[one.name] = period = find_period(one)
        except InsufficientData as shortfall:
            job.report("skipped", f"pass {one.name}: no period, as {shortfall}")
            rows.append(row | {"no_period_reason": str(shortfall)})
        else:
            job.report("ok", f"pass {one.name}: {period.period_s:.6g} s")
            rows.append(row | _period_cells(period))
    job.save("period", periods)
    job.write_table(PASSES, rows)
