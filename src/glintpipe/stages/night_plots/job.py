"""Draw the figures of the stages that run on every night. One with nothing of its own to show is left out."""

from glintpipe.stages.geometry.plots import INFERRED, plot_geometry
from glintpipe.stages.glints.plots import plot_glints
from glintpipe.stages.glints.science.result import Glint
from glintpipe.stages.ingest.plots import is_plain, plot_lightcurve
from glintpipe.stages.job import Job
from glintpipe.stages.period.plots import plot_periods
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.rates.plots import plot_rates
from glintpipe.stages.rates.science import PassRates


def run(job: Job) -> None:
    passes, glints = job.passes(), job.by_pass(list[Glint], "glints")
    draws_all = job.config.get("vector_plots")
    if has_glints := any(glints.values()):
        job.write_figure("glints", plot_glints(passes, glints))
    if has_glints and is_plain(passes) and not draws_all:
        job.copy_figure("lightcurve", "glints")
    elif passes:
        job.write_figure("lightcurve", plot_lightcurve(passes))
    if any(one.geometry.source in INFERRED or (draws_all and one.geometry.source != "none") for one in passes):
        job.write_figure("geometry", plot_geometry(passes))
    if rates := job.by_pass(PassRates, "rates"):
        job.write_figure("rates", plot_rates(passes, glints, rates))
    if periods := job.by_pass(Period, "period"):
        job.write_figure("period", plot_periods(periods))
