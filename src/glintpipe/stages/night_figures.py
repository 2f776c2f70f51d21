"""Draw a night's glints, rates and periods in one process, so that matplotlib is imported once."""

from glintpipe.analyses.glints.result import Glint
from glintpipe.analyses.period.result import Period
from glintpipe.analyses.rates import PassRates
from glintpipe.plots.glints import plot_glints
from glintpipe.plots.period import plot_periods
from glintpipe.plots.rates import plot_rates
from glintpipe.stages.job import Job


def draw(job: Job) -> None:
    """A figure with nothing to show is left out."""
    passes = job.passes()
    # An archive that its stage left unsaved loads as an empty list.
    glints = job.load(dict[str, list[Glint]], "glints") or {}
    rates = job.load(dict[str, PassRates], "rates") or {}
    periods = job.load(dict[str, Period], "period") or {}
    if passes:
        job.write_figure("glints", plot_glints(passes, glints))
    if rates:
        job.write_figure("rates", plot_rates(passes, glints, rates))
    if periods:
        job.write_figure("period", plot_periods(periods))
