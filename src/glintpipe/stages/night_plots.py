"""Draw the figures of the stages that run on every night."""

from glintpipe.plots.geometry import plot_geometry
from glintpipe.plots.lightcurve import plot_lightcurve
from glintpipe.stages import night_figures
from glintpipe.stages.job import Job


def run(job: Job) -> None:
    if passes := job.passes():
        job.write_figure("lightcurve", plot_lightcurve(passes))
    if any(one.geometry.source != "none" for one in passes):
        job.write_figure("geometry", plot_geometry(passes))
    del passes
    night_figures.draw(job)
