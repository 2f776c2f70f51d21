"""Join a night's excerpts of the files into passes."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from glintpipe.data import records
from glintpipe.data.passes import Pass
from glintpipe.data.photometry import Photometry
from glintpipe.inputs.frames.waiting import WaitingFrames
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


def _measured(job: Job, path: Path) -> list[Photometry]:
    frames = records.restore(WaitingFrames, json.loads(path.read_bytes()))
    excerpts, warnings = frames.measured()
    for text in warnings:
        job.warn(f"{frames.folder}: {text}")
    return excerpts


def run(job: Job) -> None:
    excerpts = []
    for path in map(Path, job.settings["photometry"]):
        with job.attempt():
            excerpts += _measured(job, path) if path.suffix == ".json" else [records.load(Photometry, path)]
    passes, notes = assemble_passes(job.nights[0], excerpts) if excerpts else ([], [])
    for status, reason in notes:
        job.report(status, reason)
    job.save("samples", passes)
    job.write_table(SOURCES, map(_row, passes))
