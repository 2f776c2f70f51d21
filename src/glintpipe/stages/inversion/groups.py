"""A night's passes as the inversion's problems."""

import numpy as np

from glintpipe.attitude.problem import Hints
from glintpipe.data.passes import Pass
from glintpipe.stages.earlier import glint_times
from glintpipe.stages.glints.science.result import Glint
from glintpipe.stages.period.science.result import Period
from glintpipe.stages.rates.science import PassRates


def simultaneous(passes: list[Pass]) -> list[list[Pass]]:
    """Put the passes in groups that overlap in time."""
    groups: list[list[Pass]] = []
    for one in sorted(passes, key=lambda one: one.start_tai_us):
        if groups and any(other.samples.tai_us[-1] >= one.start_tai_us for other in groups[-1]):
            groups[-1].append(one)
        else:
            groups.append([one])
    return groups


def hints_of(
    first: Pass, periods: dict[str, Period], all_rates: dict[str, PassRates], glints: dict[str, list[Glint]]
) -> Hints:
    """The hints for a group, from what the earlier stages found of its first pass."""
    period = periods.get(first.name)
    rates = all_rates.get(first.name)
    bounds = rates and (rates.rate_min_rad_s, rates.rate_max_rad_s)
    peaks_s = tuple(time_s for _, time_s in glint_times(glints, first, first.start_tai_us))
    usable = bounds if bounds and np.isfinite(bounds).all() and bounds[0] <= bounds[1] else None
    return Hints(period.period_s if period else None, usable, peaks_s)
