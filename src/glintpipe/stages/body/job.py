"""Prepare an object's body once, for all its nights."""

import numpy as np

from glintpipe.model.body.build import build_body
from glintpipe.model.body.shape import areas
from glintpipe.settings.body import BodySettings
from glintpipe.stages.body.plots import plot_body
from glintpipe.stages.body.spec import BODY
from glintpipe.stages.job import Job


def run(job: Job) -> None:
    body = build_body(job.section(BodySettings, "body"))
    for warning in body.warnings:
        job.warn(warning)
    triangles = np.concatenate([part.triangles for part in body.parts])
    row = {"triangles": len(triangles), "area_m2": areas(triangles).sum(), "convex": body.convex}
    row |= {f"size_{axis}_m": size for axis, size in zip("xyz", np.ptp(triangles, axis=(0, 1)), strict=True)}
    if body.inertia is not None:
        row |= {f"inertia_{axis}_kg_m2": moment for axis, moment in zip("xyz", body.inertia, strict=True)}
    if not body.convex:
        row |= {"shadow_error_median": body.model_error, "shadow_error_99": body.model_error_99}
    job.save("body", [body])
    job.write_table(BODY, [row])
    job.write_figure("body", plot_body(body))
