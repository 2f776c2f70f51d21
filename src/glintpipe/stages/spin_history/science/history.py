"""Find the trend of an object's period, its jumps and its outliers."""

import math
from collections.abc import Sequence

import numpy as np

from glintpipe.data.arrays import SIGMA_PER_MAD, Array
from glintpipe.errors import InsufficientData
from glintpipe.series.alignment import harmonic_factors
from glintpipe.stages.spin_history.science.lines import LinearTrend, PeriodSeries, fit_line, partition, typical_slope
from glintpipe.stages.spin_history.science.result import YEAR_DAYS, HistoryEntry, MeasuredPeriod, Segment, SpinHistory

_FEWEST_FOR_BREAKS = 4  # two passes on each side
_FEWEST_FOR_SCATTER = 7  # passes, which give five residuals to take the median of
_JUMP_SIGMAS = 4.0  # a Gaussian error reaches this 6e-5 of the time
_LEAST_RELATIVE_SIGMA = 1e-6
_SCATTERS = np.append(0, np.geomspace(1e-6, 0.5, 80))  # as shares of the period


def _with_scatter(points: PeriodSeries) -> PeriodSeries:
    """Add the intrinsic scatter that explains how each pass departs from the line through its two neighbours."""
    if len(points) < _FEWEST_FOR_SCATTER:
        return points
    days, value = points.days, points.value
    share = (days[1:-1] - days[:-2]) / np.maximum(days[2:] - days[:-2], 1e-9)
    departure = value[1:-1] - (1 - share) * value[:-2] - share * value[2:]
    for scatter in _SCATTERS:
        variance = points.sigma**2 + (scatter * value) ** 2
        expected = np.sqrt(variance[1:-1] + (1 - share) ** 2 * variance[:-2] + share**2 * variance[2:])
        if SIGMA_PER_MAD * np.median(np.abs(departure) / expected) <= 1:
            break
    return PeriodSeries(days, value, np.sqrt(variance))


def _segment_rows(points: PeriodSeries, slope: float) -> list[Array]:
    """Return the rows of each segment. A pass that would be a segment by itself is an outlier, and is in none."""
    rows = np.arange(len(points))
    while len(rows) >= _FEWEST_FOR_BREAKS:
        groups = [rows[part] for part in partition(points.take(rows), slope)]
        kept = [group for group in groups if len(group) > 1]
        if len(kept) == len(groups):
            return groups
        if not kept:
            break
        rows = np.concatenate(kept)
    return [rows]


def _jump(before: LinearTrend, after: LinearTrend, gap_days: tuple[float, float]) -> tuple[float, float]:
    """Return the step between two lines and its error, or NaN if they may meet: that is only a change of slope."""
    steps = [(after.at(t) - before.at(t), math.hypot(after.sigma_at(t), before.sigma_at(t))) for t in gap_days]
    if steps[0][0] * steps[1][0] <= 0 or any(abs(step) < _JUMP_SIGMAS * sigma for step, sigma in steps):
        return math.nan, math.nan
    # When in the gap it happened is unknown, which adds to the error.
    (first, first_sigma), (last, last_sigma) = steps
    return (first + last) / 2, math.hypot((first_sigma + last_sigma) / 2, (last - first) / math.sqrt(12))


def _segment(points: PeriodSeries, jump: tuple[float, float]) -> tuple[Segment, LinearTrend]:
    sloped = points.night[-1] > 0
    line = fit_line(points, None if sloped else 0.0)
    start_days, end_days = float(points.days[0]), float(points.days[-1])
    slope = (line.slope * YEAR_DAYS, line.slope_sigma * YEAR_DAYS) if sloped else (math.nan, math.nan)
    return Segment(start_days, end_days, len(points), line.at(start_days), line.at(end_days), *slope, *jump), line


def spin_history(measurements: Sequence[MeasuredPeriod]) -> SpinHistory:
    if not measurements:
        raise InsufficientData("no pass has a period")
    order = np.argsort([one.time_days for one in measurements], kind="stable")
    days, period_s, sigma_s, shift_s, ambiguous = np.array(
        [[m.time_days, m.period_s, m.sigma_s, m.synodic_shift_s, m.ambiguous] for m in measurements], float
    )[order].T
    factors = harmonic_factors(period_s, ambiguous > 0)
    # The synodic shift grows as the square of the period, and lies anywhere within its scale.
    shift_s = factors**2 * np.nan_to_num(shift_s)
    sigma_s = np.hypot(factors * sigma_s, shift_s / math.sqrt(3))
    period_s = factors * period_s
    points = _with_scatter(PeriodSeries(days, period_s, np.maximum(sigma_s, _LEAST_RELATIVE_SIGMA * period_s)))
    slope = typical_slope(points)
    groups = _segment_rows(points, slope)
    parts = [points.take(rows) for rows in groups]
    guides = [fit_line(part, None if part.night[-1] >= 2 else slope) for part in parts]
    jumps = [(math.nan, math.nan)] + [
        _jump(guides[k - 1], guides[k], (parts[k - 1].days[-1], parts[k].days[0])) for k in range(1, len(parts))
    ]
    segments, lines = zip(*map(_segment, parts, jumps), strict=True)
    firsts = [rows[0] for rows in groups]
    fitted = set(np.concatenate(groups).tolist())
    entries = []
    for row in np.argsort(order).tolist():
        k = max(int(np.searchsorted(firsts, row, "right")) - 1, 0)
        entry = HistoryEntry(
            time_days=float(days[row]),
            harmonic=float(factors[row]),
            period_s=float(period_s[row]),
            sigma_s=float(points.sigma[row]),
            segment=k,
            trend_period_s=lines[k].at(float(days[row])),
            jump=bool(row == firsts[k] and math.isfinite(jumps[k][0])),
            outlier=row not in fitted,
            synodic_shift_s=shift_s[row],
        )
        entries.append(entry)
    return SpinHistory(entries, list(segments))
