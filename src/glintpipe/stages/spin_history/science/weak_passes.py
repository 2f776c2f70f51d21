"""A period for a pass too weak to find its own: sought only where the object's other nights say that it lies."""

import numpy as np

from glintpipe.data.passes import Pass
from glintpipe.errors import InsufficientData
from glintpipe.stages.period.science.curve import curve_of
from glintpipe.stages.period.science.dropouts import with_dropouts
from glintpipe.stages.period.science.evidence import weigh
from glintpipe.stages.period.science.harmonics import FEWEST_CYCLES
from glintpipe.stages.period.science.search import lit_series, synodic_shift_s
from glintpipe.stages.period.science.timing import time_period
from glintpipe.stages.spin_history.science.result import YEAR_DAYS, Entry, SpinHistory

_FEWEST_HELPERS, _FURTHEST_DAYS = 3, 180.0
_LEEWAY, _LEEWAY_A_DAY = 0.03, 5e-4  # relative: for the synodic shift, and for a change beyond the last helper
_MOST_TRIALS, _TRIALS_A_CYCLE = 12, 3
_LEAST_SIGNIFICANCE, _LEAST_EXPLAINED = 3.0, 0.15  # with so few periods to try, far less proof will do


def expected_s(history: SpinHistory, time_days: float) -> tuple[float, float]:
    """The least and the greatest period that the passes before and after allow."""
    helpers = [each for each in history.entries if not each.outlier]
    near = sorted(
        (each for each in helpers if abs(each.time_days - time_days) < _FURTHEST_DAYS), key=lambda e: e.time_days
    )
    if len(helpers) < _FEWEST_HELPERS or not near:
        raise InsufficientData("too few passes near it have a period")
    beside = [e for e in near if e.time_days <= time_days][-1:] + [e for e in near if e.time_days > time_days][:1]
    leeway = _LEEWAY + _LEEWAY_A_DAY * abs(beside[0].time_days - time_days) * (len(beside) == 1)
    return min(e.period_s for e in beside) * (1 - leeway), max(e.period_s for e in beside) * (1 + leeway)


def period_within(one: Pass, least_s: float, most_s: float) -> tuple[float, float]:
    """And its sigma, with the synodic shift's."""
    series = lit_series(one)
    curve = curve_of(with_dropouts(series) or series)
    if curve.span_s < FEWEST_CYCLES * most_s or least_s < 4 * curve.cadence_s:
        raise InsufficientData("the pass cannot show such a period")
    count = min(int(_TRIALS_A_CYCLE * curve.span_s * (1 / least_s - 1 / most_s)) + 1, _MOST_TRIALS)
    trials = [weigh(curve, period_s) for period_s in np.linspace(least_s, most_s, 2 * count + 1)[1::2]]
    best = max(trials, key=lambda each: each.significance * each.explained * (each.explained > 0))
    if best.significance > _LEAST_SIGNIFICANCE and best.explained > _LEAST_EXPLAINED:
        timing = time_period(curve, best.period_s)
        if least_s < timing.period_s < most_s and timing.sigma_s < most_s - least_s:
            return timing.period_s, float(
                np.hypot(timing.sigma_s, np.nan_to_num(synodic_shift_s(one, timing.period_s)) / np.sqrt(3))
            )
    raise InsufficientData("it does not repeat at the period of the passes near it")


def helped_entry(time_days: float, period_s: float, sigma_s: float, history: SpinHistory) -> Entry:
    """It takes no part in the trend, from which it has had help."""
    beside = min(history.entries, key=lambda each: abs(each.time_days - time_days))
    segment = history.segments[beside.segment]
    trend_s = (
        beside.trend_period_s + np.nan_to_num(segment.slope_s_per_year) * (time_days - beside.time_days) / YEAR_DAYS
    )
    return Entry(time_days, 1.0, period_s, sigma_s, beside.segment, float(trend_s), False, False, helped=True)
