"""The rate bounds of each glint, and of its pass."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from glintpipe.data.passes import Pass
from glintpipe.plots.chart import Axis, Chart, Panel, Trace, best_passes, time_label
from glintpipe.plots.style import DATA, GREEN, INK, MODEL, SKY
from glintpipe.stages.glints.science.result import Glint
from glintpipe.stages.rates.science import PassRates

_ROOM = 1.8  # the factor by which the axis reaches beyond the rates


def _title(name: str, rates: PassRates) -> str:
    if math.isnan(rates.rate_min_rad_s):
        return f"Pass {name}: no bounds, as the bisector's rate is unknown"
    verdict = "; the nominal rate is excluded" if rates.excluded_by else ", unless these are stars" * rates.may_be_stars
    return f"Pass {name}: total rate at least {rates.rate_min_rad_s:.3g} rad/s{verdict}"


def _panel(one: Pass, glints: Sequence[Glint], rates: PassRates) -> Panel:
    time_s = np.array([glint.peak_s for glint in glints])
    lower, upper, sweep, least_sweep = table = np.array(
        [[r.rate_min_rad_s, r.rate_max_rad_s, r.sweep_rad_s, r.sweep_min_rad_s] for r in rates.glints]
    ).T
    shown = np.append(table, rates.nominal_rate_rad_s)
    bottom = shown[shown > 0].min() / _ROOM
    top = shown[shown > 0].max() * _ROOM
    lower = np.maximum(lower, bottom)
    open_ended = np.isnan(upper)
    series = []
    if not open_ended.all():
        bars = np.column_stack([lower, upper, np.full(len(lower), np.nan)]).ravel()
        series.append(Trace(np.repeat(time_s, 3), bars, SKY, "the part that a glint shows", line_pt=1.5))
    if np.isfinite(lower[open_ended]).any():
        series.append(Trace(time_s[open_ended], lower[open_ended], DATA, "lower bound only", "^", 5))
    if np.isfinite(sweep).any():
        series.append(Trace(time_s, sweep, INK, "sweep", "o", 4))
    elif np.isnan(lower).all():
        series.append(Trace(time_s, least_sweep, INK, "least sweep", "^", 5))
    span_s = (-0.01 * one.time_s[-1], 1.01 * one.time_s[-1])
    if rates.rate_min_rad_s > 0:
        series.append(Trace(span_s, [rates.rate_min_rad_s] * 2, MODEL, "pass's lower bound", line_pt=1))
    if rates.nominal_rate_rad_s > 0:
        series.append(Trace(span_s, [rates.nominal_rate_rad_s] * 2, GREEN, "nominal", line_pt=1, dashed=True))
    rate_axis = Axis("Rate (rad/s)", (bottom, top), log=True)
    return Panel(_title(one.name, rates), Axis(time_label(one.utc_at(0)), span_s), rate_axis, series)


def plot_rates(passes: Sequence[Pass], glints: Mapping[str, Sequence[Glint]], rates: Mapping[str, PassRates]) -> Chart:
    names, note = best_passes({name: len(each.glints) for name, each in rates.items()}, "those with most glints")
    return Chart([[_panel(one, glints[one.name], rates[one.name])] for one in passes if one.name in names], note)
