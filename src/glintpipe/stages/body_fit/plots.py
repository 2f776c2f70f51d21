"""The given body beside the fitted one, and what each makes of the light curves."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from glintpipe.data.arrays import unit
from glintpipe.model.body.model import Body
from glintpipe.plots.body import draw_body
from glintpipe.plots.figure import magnitude_axis, new_figure
from glintpipe.plots.style import DATA, GREY, MODEL
from glintpipe.stages.body_fit.plot_data import FittedBody, PassFit
from glintpipe.stages.body_fit.science.values import Value

_MOST_VALUES = 40
_VIEWS = {"+x +y +z": (1, 0.8, 0.6), "-x -y -z": (-1, -0.8, -0.6)}


def plot_bodies(given: Body, fitted: Body, values: list[Value]) -> Figure:
    shown = [each for each in values if each.given and np.isfinite(each.sigma)][:_MOST_VALUES]
    figure = new_figure(max(5.0, 1 + 0.17 * len(shown)))
    halves = figure.add_gridspec(1, 2, width_ratios=[1.2, 1])
    pictures, numbers = (figure.add_subfigure(halves[k]) for k in range(2))
    grid = pictures.subplots(2, 2, sharex=True, sharey=True)
    for row, (side, towards) in zip(grid, _VIEWS.items(), strict=True):
        for axes, name, body in zip(row, ("Given", "Fitted"), (given, fitted), strict=True):
            draw_body(axes, body, unit(towards), np.array([0, 0, 1.0]), unit(towards), by_reflectance=True)
            axes.set_title(f"{name}, from {side}")
            axes.label_outer()
    axes = numbers.subplots()
    ratios, errors = np.array([[each.value / each.given, each.sigma / each.given] for each in shown]).reshape(-1, 2).T
    axes.axvline(1, color=GREY)
    axes.errorbar(ratios, np.arange(len(shown)), xerr=errors, fmt="o", color=DATA)
    axes.set_yticks(range(len(shown)), [f"{each.component[:16]} {each.parameter}" for each in shown], fontsize=7)
    axes.set(xlabel="Fitted over given", xlim=(0, None), ylim=(len(shown), -1))
    return figure


def plot_misfits(shown: list[PassFit], pass_count: int) -> Figure:
    figure = new_figure(0.6 + 1.7 * len(shown))
    grid = figure.subplots(len(shown), 2, width_ratios=[2.2, 1], squeeze=False)
    for fit, (curve, rest) in zip(shown, grid, strict=True):
        data = fit.data
        measured = data.mag(data.measured)
        curve.plot(data.time_s, measured, ".", color=DATA, ms=2, label="data")
        curve.plot(data.time_s, data.mag(fit.given_model), color=GREY, lw=0.8, label="given body")
        curve.plot(data.time_s, data.mag(fit.fitted_model), color=MODEL, label="fitted body")
        curve.set(title=fit.title, ylim=(np.nanmin(measured) - 0.5, np.nanmax(measured) + 0.5))
        magnitude_axis(curve, "Magnitude")
        rest.plot(data.time_s, data.in_mag(data.residuals(fit.fitted_model)), ".", color=DATA, ms=2)
        rest.set_ylim(np.array([-6, 6]) * max(fit.rms_mag, 1e-6))
        magnitude_axis(rest, "Data - fit (mag)")
    for axes in grid[-1]:
        axes.set_xlabel("Seconds into the pass")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    if len(shown) < pass_count:
        grid[0, 1].set_title(f"{len(shown)} of {pass_count} passes", color=GREY)
    return figure


def draw(fitted_body: FittedBody, body: Body) -> Iterator[tuple[str, Figure]]:
    yield "fitted_body", plot_bodies(body, fitted_body.body, fitted_body.values)
    yield "body_misfit", plot_misfits(fitted_body.shown, fitted_body.pass_count)
