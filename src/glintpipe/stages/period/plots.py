"""Each pass folded at its period, beside its periodogram."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FormatStrFormatter, NullLocator

from glintpipe.data.words import plus_minus
from glintpipe.plots.panels import legend_above, pass_rows
from glintpipe.plots.style import DATA, GREEN, GREY, INK, MODEL, ORANGE, magnitude_axis
from glintpipe.stages.period.science.result import Period


def _draw_fold(axes: Axes, name: str, period: Period) -> list[Line2D]:
    folded = period.folded
    early = folded.time_s <= np.median(folded.time_s)
    lines = []
    for rows, colour, label in ((early, DATA, "first half"), (~early, ORANGE, "second half")):
        lines += axes.plot(folded.phase[rows], folded.mag[rows], ".", color=colour, ms=2.5, mew=0, label=label)
    closed = np.append(folded.model_mag, folded.model_mag[0])
    lines += axes.plot(np.linspace(0, 1, len(closed)), closed, color=INK, lw=0.8, label="mean curve")
    title = f"Pass {name}: {plus_minus(period.period_s, period.sigma_s)} s"
    axes.set(title=title, xlabel="Phase", xlim=(0, 1))
    magnitude_axis(axes, "Detrended magnitude")
    return lines


def _draw_periodogram(axes: Axes, period: Period) -> list[Line2D]:
    axes.plot(period.periodogram.period_s, period.periodogram.power, color=GREY, lw=0.8)
    lines = [
        axes.axvline(period.period_s, color=MODEL, label="period", zorder=1),
        axes.axvline(period.rival_s, color=GREEN, ls="--", label="rival", zorder=1),
    ]
    title = f"Rival {period.rival_s:.5g} s" + (", which the data do not rule out" if period.ambiguous else "")
    axes.set(title=title, xscale="log", xlabel="Period (s)", ylabel="Lomb-Scargle power", ylim=(0, None))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_locator(NullLocator())
    return lines


def plot_periods(periods: Mapping[str, Period]) -> Figure:
    merit = {name: period.significance for name, period in periods.items()}
    figure, rows = pass_rows(merit, "the clearest periods", columns=2)
    lines = []
    for name, (left, right) in rows.items():
        lines += _draw_fold(left, name, periods[name]) + _draw_periodogram(right, periods[name])
    legend_above(figure, lines, marker_scale=3)
    return figure
