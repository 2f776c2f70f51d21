"""An inversion's fit, its residuals and its families."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glintpipe.attitude.attitudes import Attitudes
from glintpipe.data.arrays import tangent_basis
from glintpipe.data.photometry import MAG_PER_LOG
from glintpipe.model.body.model import Body
from glintpipe.model.motion import in_body
from glintpipe.plots.body import draw_body
from glintpipe.plots.chart import time_label
from glintpipe.plots.figure import magnitude_axis, new_figure
from glintpipe.plots.style import DATA, GREEN, GREY, MODEL

_MOST_PASSES = 4
_MOST_FAMILIES = 4
_VERDICTS = {"good": "fits to the noise", "approximate": "approximate fit", "none": "no solution"}


def _draw_curves(axes: Axes, result: Attitudes) -> None:
    data = result.data
    rejected = next((family for family in result.families if family.separated), None)
    for source in np.unique(data.source):
        own = data.source == source
        time_s = data.time_s[own]
        axes.plot(time_s, data.mag(data.measured)[own], ".", color=DATA, label="data")
        label = "rank 1" if result.families else "closest, rejected"
        axes.plot(time_s, data.mag(result.closest.model)[own], color=MODEL, label=label)
        if rejected is not None:
            axes.plot(time_s, data.mag(rejected.model)[own], "--", color=GREEN, lw=0.8, label="best rejected family")
    lines = {str(line.get_label()): line for line in axes.lines}
    axes.legend(lines.values(), lines, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.97))
    magnitude_axis(axes)


def _draw_residuals(axes: Axes, result: Attitudes) -> None:
    data = result.data
    if data.errors_known:
        band = 2 * MAG_PER_LOG * data.relative_error
        axes.fill_between(data.time_s, -band, band, color=GREY, alpha=0.3, lw=0)
    limit = 6 * max(result.closest.rms_mag, 1e-9)
    residuals = data.in_mag(data.residuals(result.closest.model))
    beyond = np.abs(residuals) > limit
    axes.plot(data.time_s[~beyond], residuals[~beyond], ".", color=DATA, ms=3)
    axes.plot(data.time_s[beyond], np.copysign(limit, residuals[beyond]), "x", color=DATA, ms=4)
    axes.set(xlabel=time_label(data.utc_at(0)), ylim=(-1.1 * limit, 1.1 * limit))
    magnitude_axis(axes, "Data - model (mag)")


def plot_fits(results: dict[str, Attitudes]) -> Figure:
    shown = list(results.items())[:_MOST_PASSES]
    more = f" ({len(shown)} of {len(results)} passes)" if len(shown) < len(results) else ""
    figure = new_figure(3.6 * len(shown))
    grid = figure.subplots(2 * len(shown), 1, height_ratios=[2.5, 1] * len(shown))
    for (name, result), above, below in zip(shown, grid[::2], grid[1::2], strict=True):
        above.set_title(f"Pass {name}: {_VERDICTS[result.quality]}, misfit {result.closest.rms_mag:.2g} mag{more}")
        _draw_curves(above, result)
        below.sharex(above)
        _draw_residuals(below, result)
    return figure


def plot_families(results: dict[str, Attitudes], body: Body) -> Figure:
    shown = [(name, result) for name, result in results.items() if result.families][:_MOST_PASSES]
    figure = new_figure(2.9 * len(shown))
    for (name, result), row in zip(shown, figure.subplots(len(shown), _MOST_FAMILIES, squeeze=False), strict=True):
        data = result.data
        sample = np.abs(data.time_s - result.closest.state.time_s).argmin()
        sun = data.sun[sample]
        observer = data.observer[sample]
        up = np.cross(observer, sun) + 1e-6 * tangent_basis(observer)[0]
        for rank, (axes, family) in enumerate(zip(row, result.families, strict=False), 1):
            draw_body(axes, body, *in_body(family.state.quaternion, np.array([observer, up, sun])))
            standing = "best" if rank == 1 else "rejected" if family.separated else "as good as rank 1"
            relation = family.relation.replace("bisector twin and body", "twin and")
            relation += f" of {family.related_rank}" if relation else ""
            axes.set_title(f"Pass {name}, rank {rank} of {len(result.families)}\n{standing}\n{relation}", fontsize=8)
        for axes in row[len(result.families) :]:
            axes.set_axis_off()
    return figure


def draw(attitude_fits: dict[str, Attitudes], body: Body) -> Iterator[tuple[str, Figure]]:
    if attitude_fits:
        yield "attitude_fit", plot_fits(attitude_fits)
    if any(each.families for each in attitude_fits.values()):
        yield "attitude_families", plot_families(attitude_fits, body)
