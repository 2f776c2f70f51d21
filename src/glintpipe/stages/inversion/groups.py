"""A night's passes as the inversion's problems."""

import numpy as np

from glintpipe.attitude.problem import Hints
from glintpipe.data.passes import Pass
from glintpipe.stages.earlier import glint_times
from glintpipe.stages.job import Job
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.rates.science import PassRates


def simultaneous(passes: list[Pass]) -> list[list[Pass]]:
    """In groups that overlap in time."""
    groups: list[list[Pass]] = []
    for one in sorted(passes, key=lambda one: one.start_tai_us):
        if groups and any(other.samples.tai_us[-1] >= one.start_tai_us for other in groups[-1]):
            groups[-1].append(one)
        else:
            groups.append([one])
    return groups


def hints_of(job: Job, group: list[Pass]) -> Hints:
    period = job.by_pass(Period, "period", group[0].night).get(group[0].name)
    rates = job.by_pass(PassRates, "rates", group[0].night).get(group[0].name)
    bounds = rates and (rates.rate_min_rad_s, rates.rate_max_rad_s)
    glints = glint_times(job, group[0], group[0].start_tai_us)
    usable = bounds if bounds and np.isfinite(bounds).all() and bounds[0] <= bounds[1] else None
    return Hints(period.period_s if period else None, usable, tuple(time_s for _, time_s in glints))
