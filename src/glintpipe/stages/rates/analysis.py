"""Turn a night's glints into bounds on the rotation rate."""

import math
from dataclasses import dataclass

from glintpipe.data.passes import Pass
from glintpipe.stages.glints.rows import measured_row
from glintpipe.stages.glints.science.result import Glint
from glintpipe.stages.rates.science import PassRates, pass_rates
from glintpipe.stages.rates.settings import RateAssumptions
from glintpipe.stages.rates.spec import GLINTS, PASS_RATES
from glintpipe.stages.result import Result, Row


@dataclass(frozen=True)
class Inputs:
    passes: list[Pass]
    glints: dict[str, list[Glint]]


def _pass_row(name: str, rates: PassRates) -> Row:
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


def _report(result: Result, name: str, rates: PassRates, assumptions: RateAssumptions) -> None:
    nominal = f"the nominal rate, {rates.nominal_rate_rad_s:.3g} rad/s"
    if math.isnan(rates.rate_min_rad_s):
        result.report("skipped", f"pass {name}: no rate bounds, as {rates.note}")
    elif rates.excluded_by == "lower":
        result.warn(
            f"pass {name}: the glints need at least {rates.rate_min_rad_s:.3g} rad/s, which excludes {nominal}, "
            "unless they come from a moving part, a curved surface or a lobe sharper than lobe_exponent"
        )
    elif assumptions.nominal_rate == "nadir" and math.isnan(rates.nominal_rate_rad_s):
        result.warn(f"pass {name}: nominal_rate: nadir cannot be checked without usable elements; give it in rad/s")


def analyse(inputs: Inputs, settings: RateAssumptions) -> Result:
    found: dict[str, PassRates] = {}
    result = Result(records={"rates": found})
    for one in inputs.passes:
        if glints := inputs.glints.get(one.name):
            found[one.name] = rates = pass_rates(one, glints, settings)
            pairs = zip(glints, rates.glints, strict=True)
            result.add_rows(GLINTS, (measured_row(one, glint) | vars(bounds) for glint, bounds in pairs))
            result.add_rows(PASS_RATES, [_pass_row(one.name, rates)])
            _report(result, one.name, rates, settings)
    if inputs.passes and not found:
        result.report("skipped", "no glints to bound the rate with")
    return result
