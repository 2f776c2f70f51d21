"""Each pass's light curve, with its glints marked."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from glintpipe.data.arrays import envelope
from glintpipe.data.passes import Pass
from glintpipe.plots.panels import legend_above, pass_rows, time_label
from glintpipe.plots.style import DATA, INK, MODEL, magnitude_axis
from glintpipe.stages.glints.science.result import UNRESOLVED, Glint

_MOST_POINTS = 8000
_MARKS = {"glint": (MODEL, MODEL), "unresolved": (MODEL, "none"), "other flags": (INK, "none")}
_GAP_STEPS = 8  # the line breaks at a longer step


def _kind(glint: Glint) -> str:
    return "unresolved" if UNRESOLVED in glint.flags else "other flags" if glint.flags else "glint"


def _draw_pass(axes: Axes, one: Pass, glints: Sequence[Glint]) -> list[Line2D]:
    mag = one.mag
    rows = envelope(mag, _MOST_POINTS)
    time_s, shown = one.time_s[rows], mag[rows]
    steps_s = np.diff(time_s)
    gaps = np.flatnonzero(steps_s > _GAP_STEPS * np.quantile(steps_s, 0.75)) + 1 if len(steps_s) else np.zeros(0, int)
    axes.plot(np.insert(time_s, gaps, np.nan), np.insert(shown, gaps, np.nan), ".-", color=DATA, ms=1.5, lw=0.3)
    lift_mag = 0.05 * np.ptp(shown[np.isfinite(shown)]) if glints else 0.0
    marks = []
    for kind, (edge, face) in _MARKS.items():
        if peaks := [(glint.peak_s, glint.peak_mag - lift_mag) for glint in glints if _kind(glint) == kind]:
            marks += axes.plot(*np.transpose(peaks), "v", mec=edge, mfc=face, mew=0.8, ms=4.5, label=kind)
    title = f"Pass {one.name}: {len(glints) or 'no'} glint{'' if len(glints) == 1 else 's'}"
    if hidden := int(np.isnan(mag).sum()):
        title += f" ({hidden} samples of zero or negative flux are not drawn)"
    axes.set(title=title, xlabel=time_label(one.utc_at(0)), xmargin=0.01)
    magnitude_axis(axes)
    return marks


def plot_glints(passes: Sequence[Pass], glints: Mapping[str, Sequence[Glint]]) -> Figure:
    figure, rows = pass_rows({one.name: len(glints.get(one.name, ())) for one in passes}, "those with most glints")
    marks = [
        mark
        for one in passes
        if one.name in rows
        for mark in _draw_pass(rows[one.name][0], one, glints.get(one.name, ()))
    ]
    legend_above(figure, marks)
    return figure
