"""Measure the families of flashes on each of a night's passes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.data.timescales import SECOND_US, format_utc
from glintpipe.stages.flashes.science.evidence import pass_evidence
from glintpipe.stages.flashes.science.result import PassEvidence
from glintpipe.stages.flashes.spec import FLASH_FAMILIES
from glintpipe.stages.job import Job
from glintpipe.stages.period.science.result import Period


def _rows(name: str, evidence: PassEvidence) -> Iterator[dict[str, Any]]:
    def utc(time_s: float) -> str:
        return format_utc(evidence.middle_tai_us + round(time_s * SECOND_US))

    for number, family in enumerate(evidence.families, 1):
        passage = family.passage
        yield {
            "pass": name,
            "family": number,
            "fold_period_s": evidence.period_s,
            "start_utc": utc(family.time_s[0]),
            "end_utc": utc(family.time_s[-1]),
            "phase_deg": np.degrees(family.phase_from(evidence.families[0])) % 360,
            "width_deg": np.degrees(np.median(family.width_rad)),
            "contrast_mag": MAG_PER_LOG * family.contrast.max(),
            "peak_utc": utc(passage.time_s) if passage and passage.probability > 0.5 else None,
            "peak_probability": passage and passage.probability,
        }


def run(job: Job) -> None:
    """The period and geometry stages say why a pass has no period or no directions."""
    periods = job.by_pass(Period, "period")
    usable = [one for one in job.passes() if one.name in periods and one.geometry.sun is not None]
    found = {one.name: pass_evidence(one, periods[one.name]) for one in usable}
    job.save("flashes", found)
    job.write_table(FLASH_FAMILIES, [row for pair in found.items() for row in _rows(*pair)])
