"""Search a pass that has no period of its own again, with the periods of the object's other passes as a prior."""

import numpy as np

from glintpipe.data.passes import Pass
from glintpipe.data.significance import SIGNIFICANT_SIGMAS
from glintpipe.errors import InsufficientData
from glintpipe.stages.period.science.curve import curve_of
from glintpipe.stages.period.science.detection import assess_period
from glintpipe.stages.period.science.dropouts import with_dropouts
from glintpipe.stages.period.science.search import FEWEST_STEPS, lit_series, synodic_shift_s
from glintpipe.stages.period.science.timing import FEWEST_CYCLES, fit_period
from glintpipe.stages.spin_history.science.result import HistoryEntry, SpinHistory

# These are empirical. benchmarks/real_periods.py counts how often a wrong prior is adopted.
_FEWEST_PERIODS = 3
_FURTHEST_DAYS = 180.0
_MARGIN = 0.03  # of the period, for the synodic shift
_MARGIN_A_DAY = 5e-4  # for a change before the first period or after the last
_MOST_TRIALS = 12
_TRIALS_A_CYCLE = 3
_LEAST_EXPLAINED = 0.15


def expected_s(history: SpinHistory, time_days: float) -> tuple[float, float]:
    """Return the least and the greatest period that the passes before and after allow."""
    known = sorted((each for each in history.entries if not each.outlier), key=lambda each: each.time_days)
    near = [each for each in known if abs(each.time_days - time_days) < _FURTHEST_DAYS]
    if len(known) < _FEWEST_PERIODS or not near:
        raise InsufficientData("too few passes near it have a period")
    beside = [e for e in near if e.time_days <= time_days][-1:] + [e for e in near if e.time_days > time_days][:1]
    margin = _MARGIN + _MARGIN_A_DAY * abs(beside[0].time_days - time_days) * (len(beside) == 1)
    return min(e.period_s for e in beside) * (1 - margin), max(e.period_s for e in beside) * (1 + margin)


def period_within(one: Pass, least_s: float, most_s: float) -> tuple[float, float]:
    """Return the period within these limits, and its error, which includes the synodic shift."""
    series = lit_series(one)
    curve = curve_of(with_dropouts(series) or series)
    if curve.span_s < FEWEST_CYCLES * most_s or least_s < FEWEST_STEPS * curve.cadence_s:
        raise InsufficientData("the pass cannot show such a period")
    count = min(int(_TRIALS_A_CYCLE * curve.span_s * (1 / least_s - 1 / most_s)) + 1, _MOST_TRIALS)
    trials = [assess_period(curve, period_s) for period_s in np.linspace(least_s, most_s, 2 * count + 1)[1::2]]
    best = max(trials, key=lambda each: each.significance * each.explained * (each.explained > 0))
    # The level is lower than in a blind search, since so few periods are tried.
    if best.significance > SIGNIFICANT_SIGMAS and best.explained > _LEAST_EXPLAINED:
        fit = fit_period(curve, best.period_s)
        if least_s < fit.period_s < most_s and fit.sigma_s < most_s - least_s:
            shift_s = np.nan_to_num(synodic_shift_s(one, fit.period_s))
            return fit.period_s, float(np.hypot(fit.sigma_s, shift_s / np.sqrt(3)))
    raise InsufficientData("it does not repeat at the period of the passes near it")


def helped_entry(time_days: float, period_s: float, sigma_s: float, history: SpinHistory) -> HistoryEntry:
    """Place such a period in the history. It takes no part in the trend, since it is not independent of it."""
    beside = min(history.entries, key=lambda each: abs(each.time_days - time_days))
    trend = sorted((each.time_days, each.trend_period_s) for each in history.entries if each.segment == beside.segment)
    trend_s = float(np.interp(time_days, *np.transpose(trend)))
    return HistoryEntry(
        time_days, 1.0, period_s, sigma_s, beside.segment, trend_s, jump=False, outlier=False, helped=True
    )
