"""Find and measure a night's glints."""

from dataclasses import dataclass

from glintpipe.data.passes import Pass
from glintpipe.outputs.spec import NoSettings
from glintpipe.stages.glints.rows import measured_row
from glintpipe.stages.glints.science.result import Glint
from glintpipe.stages.glints.science.search import search_glints
from glintpipe.stages.glints.spec import GLINT_PROFILES, REJECTED_PEAKS
from glintpipe.stages.result import Result, log


@dataclass(frozen=True)
class Inputs:
    passes: list[Pass]


def analyse(inputs: Inputs, _: NoSettings) -> Result:
    found: dict[str, list[Glint]] = {one.name: [] for one in inputs.passes}
    result = Result(records={"glints": found})
    for one in inputs.passes:
        with result.attempt(f"pass {one.name}"):
            search = search_glints(one)
            found[one.name] = search.glints
            result.add_rows(GLINT_PROFILES, (measured_row(one, glint) for glint in search.glints))
            for peak in search.rejected:
                row = {"pass": one.name, "peak_utc": one.utc_at(peak.peak_s), "reason": peak.reason}
                result.add_rows(REJECTED_PEAKS, [row])
            log.info(f"pass {one.name}: {len(search.glints)} glints; {len(search.rejected)} other peaks")
    return result
