"""An inversion's fit, its residuals and its families."""

from collections.abc import Iterator

import numpy as np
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

MOST_PASSES = 4
_MOST_FAMILIES = 4


def plot_fits(results: dict[str, Attitudes]) -> Figure:
    shown = list(results.items())[:MOST_PASSES]
    figure = new_figure(3.6 * len(shown))
    grid = figure.subplots(2 * len(shown), 1, height_ratios=[2.5, 1] * len(shown))
    for (name, result), curve, below in zip(shown, grid[::2], grid[1::2], strict=True):
        data, best = result.data, result.closest
        rival = next((family for family in result.families[1:] if family.separated), None)
        for source in np.unique(data.source):
            own = data.source == source
            curve.plot(data.time_s[own], data.mag(data.measured)[own], ".", color=DATA, label="data")
            label = "rank 1" if result.families else "closest, rejected"
            curve.plot(data.time_s[own], data.mag(best.model)[own], color=MODEL, label=label)
            if rival is not None:
                curve.plot(
                    data.time_s[own],
                    data.mag(rival.model)[own],
                    "--",
                    color=GREEN,
                    lw=0.8,
                    label="best rejected family",
                )
        lines = {line.get_label(): line for line in curve.lines}
        curve.legend(lines.values(), lines, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.97))
        more = f" ({len(shown)} of {len(results)} passes)" if len(shown) < len(results) else ""
        verdict = {"good": "fits to the noise", "approximate": "approximate fit", "none": "no solution"}[result.quality]
        curve.set_title(f"Pass {name}: {verdict}, misfit {best.rms_mag:.2g} mag{more}")
        magnitude_axis(curve)
        if data.errors_known:
            band = 2 * MAG_PER_LOG * data.relative_error
            below.fill_between(data.time_s, -band, band, color=GREY, alpha=0.3, lw=0)
        reach = 6 * max(best.rms_mag, 1e-9)
        misfit = data.in_mag(data.residuals(best.model))
        for rows, marker in ((np.abs(misfit) <= reach, "."), (np.abs(misfit) > reach, "x")):
            below.plot(
                data.time_s[rows], np.clip(misfit[rows], -reach, reach), marker, color=DATA, ms=3 + (marker == "x")
            )
        below.sharex(curve)
        below.set_xlabel(time_label(data.utc_at(0)))
        magnitude_axis(below, "Data - model (mag)")
    return figure


def plot_families(results: dict[str, Attitudes], body: Body) -> Figure:
    shown = [(name, result) for name, result in results.items() if result.families][:MOST_PASSES]
    figure = new_figure(2.9 * len(shown))
    for (name, result), row in zip(shown, figure.subplots(len(shown), _MOST_FAMILIES, squeeze=False), strict=True):
        data = result.data
        sample = np.abs(data.time_s - result.closest.state.time_s).argmin()
        sun, observer = data.sun[sample], data.observer[sample]
        up = np.cross(observer, sun) + 1e-6 * tangent_basis(observer)[0]
        for rank, (axes, family) in enumerate(zip(row, result.families, strict=False), 1):
            draw_body(axes, body, *in_body(family.state.quaternion, np.array([observer, up, sun])))
            standing = "best" if rank == 1 else "rejected" if family.separated else "as good as rank 1"
            kin = (
                f"{family.relation.replace('bisector twin and body', 'twin and')} of {family.related_rank}"
                if family.relation
                else ""
            )
            axes.set_title(f"Pass {name}, rank {rank} of {len(result.families)}\n{standing}\n{kin}", fontsize=8)
        for axes in row[len(result.families) :]:
            axes.set_axis_off()
    return figure


def draw(attitude_fits: dict[str, Attitudes], body: Body) -> Iterator[tuple[str, Figure]]:
    if attitude_fits:
        yield "attitude_fit", plot_fits(attitude_fits)
    if any(each.families for each in attitude_fits.values()):
        yield "attitude_families", plot_families(attitude_fits, body)
