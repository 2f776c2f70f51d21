"""Find and measure a night's glints."""

from typing import Any

from glintpipe.stages.glints.rows import measured_row
from glintpipe.stages.glints.science.result import Glint
from glintpipe.stages.glints.science.search import search_glints
from glintpipe.stages.glints.spec import GLINT_PROFILES, REJECTED_PEAKS
from glintpipe.stages.job import Job


def run(job: Job) -> None:
    found: dict[str, list[Glint]] = {}
    profiles: list[dict[str, Any]] = []
    rejected: list[dict[str, Any]] = []
    for one in job.passes():
        found[one.name] = []
        with job.attempt(f"pass {one.name}"):
            search = search_glints(one)
            found[one.name] = search.glints
            profiles += [measured_row(one, glint) for glint in search.glints]
            rejected += [
                {"pass": one.name, "peak_utc": one.utc_at(peak.peak_s), "reason": peak.reason}
                for peak in search.rejected
            ]
            job.log(f"pass {one.name}: {len(search.glints)} glints; {len(search.rejected)} other peaks")
    job.save("glints", found)
    job.write_table(GLINT_PROFILES, profiles)
    job.write_table(REJECTED_PEAKS, rejected)
