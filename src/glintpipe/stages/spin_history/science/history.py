"""Find the trend of an object's period, its jumps and its outliers, with the model that also forecasts it."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.significance import REJECTION_SIGMAS
from glintpipe.errors import InsufficientData
from glintpipe.inference.interventions import Smoothed, smooth
from glintpipe.inference.spin_down import hypotheses
from glintpipe.series.alignment import harmonic_factors
from glintpipe.stages.spin_history.science.result import YEAR_DAYS, HistoryEntry, MeasuredPeriod, Segment, SpinHistory

_NIGHT_DAYS = 0.6  # passes closer than this tell nothing of the slope
_LEAST_RELATIVE_SIGMA = 1e-5
# The cost grows as the cube of the count, so a long history is smoothed in blocks, each with its neighbours' ends.
_BLOCK_PASSES, _OVERLAP_PASSES = 40, 8


def _smoothed(days: Array, logs: Array, variances: Array) -> Smoothed:
    count = len(days)
    whole = Smoothed(np.zeros(count), np.zeros((count, count)), *np.zeros((4, count)))
    for own in np.array_split(np.arange(count), math.ceil(count / _BLOCK_PASSES)):
        first = max(own[0] - _OVERLAP_PASSES, 0)
        rows = slice(first, own[-1] + 1 + _OVERLAP_PASSES)
        part = smooth(logs[rows], variances[rows], hypotheses(days[rows] - days[rows].mean()))
        for name, column in vars(part).items():
            getattr(whole, name)[np.ix_(*[own] * column.ndim)] = column[np.ix_(*[own - first] * column.ndim)]
    return whole


def _change(trend: Smoothed, first: int, last: int, scales: Array) -> tuple[float, float]:
    """The error of the difference between two points of the trend, each times its scale."""
    signed = scales * [-1, 1]
    variance = signed @ trend.covariance[np.ix_([first, last], [first, last])] @ signed
    return float(trend.level[last] - trend.level[first]), math.sqrt(abs(variance))


def _between_reversals(trend: Smoothed, rows: Array) -> list[Array]:
    """Split after the longest or the shortest period, if two passes or more follow it and both sides differ from it."""
    for turn in (int(trend.level[rows].argmax()), int(trend.level[rows].argmin())):
        changes = [_change(trend, rows[turn], end, np.ones(2)) for end in rows[[0, -1]]]
        if 0 < turn < len(rows) - 2 and all(abs(change) > REJECTION_SIGMAS * sigma for change, sigma in changes):
            return _between_reversals(trend, rows[: turn + 1]) + _between_reversals(trend, rows[turn + 1 :])
    return [rows]


def _segment(days: Array, trend: Smoothed, rows: Array, start: int) -> Segment:
    """`rows` are the passes that were fitted. The segment begins at `start`, which may be an outlier before them."""
    first, last = rows[[0, -1]]
    ends_s = np.exp(trend.level[[first, last]])
    years = (days[last] - days[first]) / YEAR_DAYS if days[last] - days[first] > _NIGHT_DAYS else math.nan
    return Segment(
        start_days=float(days[first]),
        end_days=float(days[last]),
        passes=len(rows),
        start_period_s=float(ends_s[0]),
        end_period_s=float(ends_s[1]),
        slope_s_per_year=float((ends_s[1] - ends_s[0]) / years),
        slope_sigma_s_per_year=float(_change(trend, first, last, ends_s)[1] / years),
        jump_s=float(-ends_s[0] * np.expm1(-trend.step[start])),
        jump_sigma_s=float(ends_s[0] * np.exp(-trend.step[start]) * trend.step_sigma[start]),
    )


def _stretches(trend: Smoothed) -> list[tuple[int, Array]]:
    """The first row of each segment, and the rows that were fitted."""
    found = []
    for start, end in pairwise([0, *np.flatnonzero(np.isfinite(trend.step)).tolist(), len(trend.level)]):
        if len(fitted := start + np.flatnonzero(trend.is_outlier[start:end] == 0)):
            found += [(rows[0] if k else start, rows) for k, rows in enumerate(_between_reversals(trend, fitted))]
    return found


def spin_history(measurements: Sequence[MeasuredPeriod]) -> SpinHistory:
    if not measurements:
        raise InsufficientData("no pass has a period")
    order = np.argsort([one.time_days for one in measurements], kind="stable")
    days, period_s, sigma_s, shift_s, ambiguous = np.array(
        [[m.time_days, m.period_s, m.sigma_s, m.synodic_shift_s, m.ambiguous] for m in measurements], float
    )[order].T
    factors = harmonic_factors(days, period_s, ambiguous > 0)
    # The synodic shift grows as the square of the period, and lies anywhere within its scale.
    shift_s = factors**2 * np.nan_to_num(shift_s)
    period_s = factors * period_s
    relative_sigma = (np.hypot(factors * sigma_s, shift_s / math.sqrt(3)) / period_s).clip(_LEAST_RELATIVE_SIGMA)
    trend = _smoothed(days, np.log(period_s), relative_sigma**2)
    starts, stretches = zip(*_stretches(trend), strict=True)
    entries = [
        HistoryEntry(
            time_days=float(days[row]),
            harmonic=float(factors[row]),
            period_s=float(period_s[row]),
            sigma_s=float(period_s[row] * math.hypot(relative_sigma[row], trend.scatter[row])),
            segment=max(int(np.searchsorted(starts, row, "right")) - 1, 0),
            trend_period_s=math.exp(trend.level[row]),
            trend_sigma_s=math.exp(trend.level[row]) * math.sqrt(abs(trend.covariance[row, row])),
            jump=math.isfinite(trend.step[row]) and row in starts,
            outlier=bool(trend.is_outlier[row]),
            synodic_shift_s=float(shift_s[row]),
        )
        for row in np.argsort(order).tolist()
    ]
    return SpinHistory(entries, [_segment(days, trend, *each) for each in zip(stretches, starts, strict=True)])
