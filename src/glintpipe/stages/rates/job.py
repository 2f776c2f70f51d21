"""Turn a night's glints into bounds on the rotation rate."""

import math
from typing import Any

from glintpipe.data import records
from glintpipe.stages.glints.rows import measured_row
from glintpipe.stages.glints.science.result import Glint
from glintpipe.stages.job import Job
from glintpipe.stages.rates.science import PassRates, pass_rates
from glintpipe.stages.rates.settings import RateAssumptions
from glintpipe.stages.rates.spec import GLINTS, PASS_RATES, STAGE


def _pass_row(name: str, rates: PassRates) -> dict[str, Any]:
    bounded = math.isfinite(rates.rate_min_rad_s)
    tested = bounded and math.isfinite(rates.nominal_rate_rad_s) and not rates.may_be_stars
    return {
        "pass": name,
        "glints": len(rates.glints),
        "glints_used": rates.used,
        "rate_min_rad_s": rates.rate_min_rad_s,
        "rate_max_rad_s": rates.rate_max_rad_s,
        "rigorous": "lower" if bounded else "none",
        "nominal_rate_rad_s": rates.nominal_rate_rad_s,
        "nominal_excluded": bool(rates.excluded_by) if tested else None,
        "excluded_by": rates.excluded_by,
        "note": rates.note,
    }


def _report(job: Job, name: str, rates: PassRates, assumptions: RateAssumptions) -> None:
    nominal = f"the nominal rate, {rates.nominal_rate_rad_s:.3g} rad/s"
    if math.isnan(rates.rate_min_rad_s):
        job.report("skipped", f"pass {name}: no rate bounds, as {rates.note}")
    elif rates.excluded_by == "lower":
        job.warn(
            f"pass {name}: the glints need at least {rates.rate_min_rad_s:.3g} rad/s, which excludes {nominal}, "
            "unless they come from a moving part, a curved surface or a lobe sharper than lobe_exponent"
        )
    elif assumptions.nominal_rate == "nadir" and math.isnan(rates.nominal_rate_rad_s):
        job.warn(f"pass {name}: nominal_rate: nadir cannot be checked without usable elements; give it in rad/s")


def run(job: Job) -> None:
    given = {key: job.config[key] for key in STAGE.reads if job.config.get(key) is not None}
    assumptions = records.restore(RateAssumptions, given)
    glints = job.by_pass(list[Glint], "glints")
    results: dict[str, PassRates] = {}
    rows: list[dict[str, Any]] = []
    for one in job.passes():
        if found := glints.get(one.name):
            results[one.name] = rates = pass_rates(one, found, assumptions)
            rows += [measured_row(one, glint) | vars(each) for glint, each in zip(found, rates.glints, strict=True)]
            _report(job, one.name, rates, assumptions)
    if not results:
        job.report("skipped", "no glints to bound the rate with")
    job.save("rates", results)
    job.write_table(GLINTS, rows)
    job.write_table(PASS_RATES, [_pass_row(name, rates) for name, rates in results.items()])
