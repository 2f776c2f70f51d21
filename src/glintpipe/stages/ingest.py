"""Join a night's shares of the files into passes."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from glintpipe.data import records
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import Photometry
from glintpipe.outputs.ingest import SOURCES
from glintpipe.readers.assemble import assemble_passes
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
    shares = [records.load(Photometry, Path(name)) for name in job.order["photometry"]]
    passes, notes = assemble_passes(job.nights[0], shares) if shares else ([], [])
    for status, reason in notes:
        job.report(status, reason)
    job.save("samples", passes)
    job.write_table(SOURCES, map(_row, passes))
