"""Join a night's excerpts of the files into passes."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from glintpipe.data import records
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import Photometry
from glintpipe.inputs.photometry.assemble import assemble_passes
from glintpipe.stages.ingest.spec import SOURCES
from glintpipe.stages.job import Job


def _row(one: Pass) -> dict[str, Any]:
    steps = np.diff(np.unique(one.time_s))
    return {
        "pass": one.name,
        "files": "; ".join(one.sources),
        **(asdict(one.site) if one.site else {}),
        "filters": "" if one.samples.filter is None else " ".join(np.unique(one.samples.filter)).strip(),
        "cadence_s": np.median(steps) if len(steps) else None,
        "faint_points": np.sum(one.samples.flux <= 0),
    }


def run(job: Job) -> None:
    excerpts = [records.load(Photometry, Path(name)) for name in job.settings["photometry"]]
    passes, notes = assemble_passes(job.nights[0], excerpts) if excerpts else ([], [])
    for status, reason in notes:
        job.report(status, reason)
    job.save("samples", passes)
    job.write_table(SOURCES, map(_row, passes))
