"""An object's period across nights, and its departures from the trend."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from glintpipe.data.arrays import Array
from glintpipe.data.words import plus_minus
from glintpipe.plots.chart import Axis, Chart, Marker, Panel, Trace, error_bars
from glintpipe.plots.style import DATA, GREEN, GREY, MODEL, PURPLE
from glintpipe.stages.spin_history.science.result import HistoryEntry, SpinHistory

_LEAST_MARGIN_DAYS = 0.25
_MARKS: dict[str, tuple[str, Marker, bool]] = {  # colour, marker, filled
    "pass": (DATA, "o", True),
    "from another harmonic": (DATA, "o", False),
    "outlier": (GREY, "v", True),
    "helped by the others": (GREEN, "^", False),
}


def _kind(entry: HistoryEntry) -> str:
    if entry.helped:
        return "helped by the others"
    return "outlier" if entry.outlier else "pass" if entry.harmonic == 1 else "from another harmonic"


def _title(history: SpinHistory) -> str:
    last = history.segments[-1]
    if last.trend == "unknown":
        return "No trend yet: it takes periods from two nights"
    rate = f"{plus_minus(last.slope_s_per_year, last.slope_sigma_s_per_year)} s a year"
    trend = "no clear change" if last.trend == "steady" else last.trend
    return f"{'Trend' if len(history.segments) == 1 else 'Latest trend'}: {trend}, {rate}"


def _with_error_bars(kind: str, days: Array, values: Array, sigmas: Array) -> list[Trace]:
    colour, marker, filled = _MARKS[kind]
    bars = error_bars(days, values - sigmas, values + sigmas, colour)
    return [bars, Trace(days, values, colour, kind, marker, 5, filled)]


def plot_spin_history(history: SpinHistory) -> Chart:
    periods: list[Trace] = []
    departures: list[Trace] = []
    for kind in _MARKS:
        rows = [[e.time_days, e.period_s, e.sigma_s, e.trend_period_s] for e in history.entries if _kind(e) == kind]
        if rows:
            days, period_s, sigma_s, trend_s = np.transpose(rows)
            periods += _with_error_bars(kind, days, period_s, sigma_s)
            if kind != "outlier":  # which would set the scale
                departures += _with_error_bars(kind, days, period_s - trend_s, sigma_s)
    period_axis = Axis("Apparent period (s)").around([trace.y for trace in periods])
    for index, segment in enumerate(history.segments):
        own = sorted((e.time_days, e.trend_period_s) for e in history.entries if e.segment == index and not e.helped)
        days, trend_s = np.transpose(own)
        periods.append(Trace(days, trend_s, MODEL, "trend", line_pt=1))
        if np.isfinite(segment.jump_s):
            line = Trace([segment.start_days] * 2, period_axis.limits or (), PURPLE, "first pass after a jump")
            periods.append(replace(line, line_pt=1, dashed=True))
    times_days = [entry.time_days for entry in history.entries]
    margin_days = max(0.03 * np.ptp(times_days), _LEAST_MARGIN_DAYS)
    span = (min(times_days) - margin_days, max(times_days) + margin_days)
    dates = Axis("Date (UTC)", span, dates=True, decimals=4)
    zero = Trace(span, (0, 0), MODEL, line_pt=1)
    above = Panel(_title(history), dates, period_axis, periods)
    return Chart([[above], [Panel("Residuals", dates, Axis("Less the trend (s)"), [zero, *departures])]])


def draw(history: SpinHistory) -> Iterator[tuple[str, Chart]]:
    yield "spin_history", plot_spin_history(history)
