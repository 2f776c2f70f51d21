"""Invert each pass of a night. Passes seen at the same time are one problem."""

import numpy as np

from glintpipe.attitude.attitudes import Attitudes
from glintpipe.attitude.solve import invert
from glintpipe.model.observations import observe
from glintpipe.settings.inversion import Inversion
from glintpipe.stages.earlier import load_body
from glintpipe.stages.inversion.groups import hints_of, simultaneous
from glintpipe.stages.inversion.plots import plot_families, plot_fits
from glintpipe.stages.inversion.rows import report, rows_of
from glintpipe.stages.job import Job


def run(job: Job) -> None:
    body, settings, usable = load_body(job), job.section(Inversion, "inversion"), []
    for one in job.passes():
        with job.attempt(f"pass {one.name}"):
            observe([one])
            usable.append(one)
    options = {"seed": job.config["seed"], "sun_mag": job.config["sun_mag"], "threads": job.threads}
    results: dict[str, Attitudes] = {}
    for group in simultaneous(usable):
        name = " + ".join(one.name for one in group)
        with job.attempt(f"pass {name}"):
            results[name] = result = invert(
                group, body, settings, hints=hints_of(job, group), progress=job.log, **options
            )
            report(job, f"pass {name}", result)
            if len(np.unique(result.data.filter)) > 1 and not result.closest.offsets_mag:
                job.warn(f"pass {name}: several filters are fitted with one set of materials; consider `fit_offset`")
    rows = [pair for result in results.values() for pair in rows_of(job, result, body)]
    for table in job.stage.tables:
        job.write_table(table, [row for name, row in rows if name == table.name])
    job.save("attitudes", {one.name: each.solved(k) for each in results.values() for k, one in enumerate(each.passes)})
    if results:
        job.write_figure("attitude_fit", plot_fits(results))
    if any(result.families for result in results.values()):
        job.write_figure("attitude_families", plot_families(results, body))
