"""The rate bounds of each glint, and of its pass."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FormatStrFormatter, NullLocator

from glintpipe.data.arrays import Array
from glintpipe.data.passes import Pass
from glintpipe.plots.panels import legend_above, pass_rows, time_label
from glintpipe.plots.style import DATA, GREEN, INK, MODEL, SKY
from glintpipe.stages.glints.science.result import Glint
from glintpipe.stages.rates.science import PassRates


def _title(name: str, rates: PassRates) -> str:
    if math.isnan(rates.rate_min_rad_s):
        return f"Pass {name}: no bounds, as the bisector's rate is unknown"
    verdict = "; the nominal rate is excluded" if rates.excluded_by else ", unless these are stars" * rates.may_be_stars
    return f"Pass {name}: total rate at least {rates.rate_min_rad_s:.3g} rad/s{verdict}"


def _log_axis(axes: Axes, values: Array) -> float:
    """Plain tick labels and no minor ticks, which are slow to draw. Returns the axis's lower end."""
    positive = values[values > 0]
    low, high = positive.min() / 1.8, positive.max() * 1.8
    decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    ticks = np.outer(decades, (1,) if high / low > 1000 else (1, 3) if high / low > 30 else (1, 2, 5)).ravel()
    axes.set(yscale="log", ylim=(low, high), ylabel="Rate (rad/s)")
    axes.yaxis.set_major_locator(FixedLocator(ticks[(ticks > low) & (ticks < high)].tolist()))
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_minor_locator(NullLocator())
    return float(low)


def _draw_pass(axes: Axes, one: Pass, glints: Sequence[Glint], rates: PassRates) -> list[Line2D]:
    time_s = np.array([glint.peak_s for glint in glints])
    lower, upper, sweep, least_sweep = table = np.array(
        [[r.rate_min_rad_s, r.rate_max_rad_s, r.sweep_rad_s, r.sweep_min_rad_s] for r in rates.glints]
    ).T
    bottom = _log_axis(axes, np.append(table, rates.nominal_rate_rad_s))
    lower, open_ended, lines = np.maximum(lower, bottom), np.isnan(upper), []
    if not open_ended.all():
        bars = np.column_stack([lower, upper, np.full(len(lower), np.nan)]).ravel()
        lines += axes.plot(np.repeat(time_s, 3), bars, color=SKY, lw=1.5, label="the part that a glint shows")
    if np.isfinite(lower[open_ended]).any():
        lines += axes.plot(time_s[open_ended], lower[open_ended], "^", color=DATA, ms=4, label="lower bound only")
    if np.isfinite(sweep).any():
        lines += axes.plot(time_s, sweep, "o", color=INK, label="sweep")
    elif np.isnan(lower).all():
        lines += axes.plot(time_s, least_sweep, "^", color=INK, ms=4, label="least sweep")
    if rates.rate_min_rad_s > 0:
        lines.append(axes.axhline(rates.rate_min_rad_s, color=MODEL, label="pass's lower bound"))
    if rates.nominal_rate_rad_s > 0:
        lines.append(axes.axhline(rates.nominal_rate_rad_s, color=GREEN, ls="--", label="nominal"))
    span_s = one.time_s[-1]
    axes.set(title=_title(one.name, rates), xlabel=time_label(one.utc_at(0)), xlim=(-0.01 * span_s, 1.01 * span_s))
    return lines


def plot_rates(passes: Sequence[Pass], glints: Mapping[str, Sequence[Glint]], rates: Mapping[str, PassRates]) -> Figure:
    figure, rows = pass_rows({name: len(each.glints) for name, each in rates.items()}, "those with most glints")
    lines = [
        line
        for one in passes
        if one.name in rows
        for line in _draw_pass(rows[one.name][0], one, glints[one.name], rates[one.name])
    ]
    legend_above(figure, lines)
    return figure
