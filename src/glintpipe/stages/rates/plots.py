"""The rate bounds of each glint, and of its pass."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from glintpipe.data.passes import Pass
from glintpipe.outputs.numbers import at_least
from glintpipe.plots.chart import Axis, Chart, Panel, Trace, error_bars, seconds_after
from glintpipe.plots.style import DATA, GREEN, INK, MODEL, SKY
from glintpipe.stages.glints.plots import glint_keys
from glintpipe.stages.glints.science.result import Glint
from glintpipe.stages.rates.science import PassRates

_ROOM = 1.8  # the factor by which the axis reaches beyond the rates


def _title(name: str, rates: PassRates) -> str:
    if math.isnan(rates.rate_min_rad_s):
        return f"Pass {name}: no bounds, as the bisector's rate is unknown"
    verdict = "; the nominal rate is excluded" if rates.excluded_by else ", unless these are stars" * rates.may_be_stars
    return f"Pass {name}: total rate {at_least(str(rates.rate_min_rad_s), '')} rad/s{verdict}"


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
    keys = glint_keys(one, time_s)
    series = []
    if not open_ended.all():
        series.append(error_bars(time_s, lower, upper, SKY, "the part that a glint shows", line_pt=1.5))
    if np.isfinite(lower[open_ended]).any():
        only_lower = np.where(open_ended, lower, np.nan)
        series.append(Trace(time_s, only_lower, DATA, "lower bound only", "^", 5, keys=keys))
    if np.isfinite(sweep).any():
        series.append(Trace(time_s, sweep, INK, "sweep", "o", 4, keys=keys))
    elif np.isnan(lower).all():
        series.append(Trace(time_s, least_sweep, INK, "least sweep", "^", 5, keys=keys))
    span_s = (-0.01 * one.time_s[-1], 1.01 * one.time_s[-1])
    if rates.rate_min_rad_s > 0:
        series.append(Trace(span_s, [rates.rate_min_rad_s] * 2, MODEL, "pass's lower bound", line_pt=1))
    if rates.nominal_rate_rad_s > 0:
        series.append(Trace(span_s, [rates.nominal_rate_rad_s] * 2, GREEN, "nominal", line_pt=1, dashed=True))
    rate_axis = Axis("Rate (rad/s)", (bottom, top), log=True)
    return Panel(_title(one.name, rates), seconds_after(one.utc_at(0), span_s), rate_axis, series)


def plot_rates(passes: Sequence[Pass], glints: Mapping[str, Sequence[Glint]], rates: Mapping[str, PassRates]) -> Chart:
    bounded = [one for one in passes if one.name in rates]
    rows = [[_panel(one, glints[one.name], rates[one.name])] for one in bounded]
    return Chart(rows, merits=[len(glints[one.name]) for one in bounded], chosen_by="those with most glints")
