"""What is found of an object of unknown shape: its axis's path, its convex body, and the curves that it fits."""

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from glintpipe.data.arrays import angles_from_direction, unit
from glintpipe.model.body.material import Material
from glintpipe.model.body.model import Body, make_part
from glintpipe.plots.body import draw_body
from glintpipe.plots.figure import magnitude_axis, new_figure
from glintpipe.plots.style import DATA, GREY, MODEL, colour
from glintpipe.settings.body import Brdf
from glintpipe.stages.spin_axis.plots.sky import error_ellipse, trace, whole_sky
from glintpipe.stages.spin_axis.science.any_shape.mesh import ASSUMED_ALBEDO, Shape
from glintpipe.stages.spin_axis.science.any_shape.solve import AnyShape, Season, dates_of

_MOST_PASSES = 6
_TURNS_SHOWN = 3
_WIDEST_STEP_RAD = 0.6  # of the spin: a line is not drawn across more
_SKY_MARGIN_DEG = 12
_MOST_ELLIPSES = 8  # of a season
_VIEWS = {"From +y": (0, 1, 0), "From above": (0.6, 0.8, 0.9), "From below": (-0.6, -0.8, -0.9)}


def plot_axis_history(found: AnyShape) -> Figure:
    figure = new_figure(7.2)
    panels = figure.subplot_mosaic([["sky", "sky"], ["angle", "period"]], height_ratios=(2.4, 1))
    sky, angle, period = panels["sky"], panels["angle"], panels["period"]
    for index, season in enumerate(found.seasons):
        nights, ink = list(season.nightly()), colour(index)
        axes, dates = [one.spin.candidate for one in nights], np.array([one.night for one in nights], "datetime64[D]")
        doubt = " (ambiguous)" if len(season.allowed) > 1 else ""
        trace(sky, np.array([each.pole for each in axes]), color=ink, marker=".", label=dates_of(season.passes) + doubt)
        sky.plot(*angles_from_direction(axes[-1].pole), "o", color=ink, ms=5)
        for k in np.unique(np.linspace(0, len(axes) - 1, _MOST_ELLIPSES).astype(int)):
            trace(sky, error_ellipse(axes[k], 2), color=ink, lw=0.5, alpha=0.6)
        if normals := [one.orbit_normal for one in nights if one.orbit_normal is not None]:
            trace(sky, np.array(normals), color=ink, marker="x", ls=":", ms=4)
        sigmas = [each.sigma_deg for each in axes]
        angle.errorbar(dates, [one.from_orbit_normal_deg for one in nights], sigmas, fmt=".", color=ink)
        sigmas = [one.spin.period_sigma_s for one in nights]
        period.errorbar(dates, [one.spin.period_s for one in nights], sigmas, fmt=".", color=ink)
    (west, south), (east, north) = sky.dataLim.padded(_SKY_MARGIN_DEG).get_points()
    whole_sky(sky)
    sky.set(xlim=(min(east, 360), max(west, 0)), ylim=(max(south, -90), min(north, 90)), aspect="auto")
    for axis in (sky.xaxis, sky.yaxis):
        axis.set_major_locator(MaxNLocator(steps=[1, 3, 6, 10]))
    sky.set_title(
        "The axis, with ellipses of two standard errors and a large dot on the last night. Crosses: the orbit's normal."
    )
    angle.set_ylabel("From the orbit's normal (deg)")
    period.set_ylabel("Sidereal period (s)")
    for panel in (angle, period):
        panel.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=6))
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def plot_shape(shape: Shape) -> Figure:
    figure, paint = new_figure(3.6), Material.of(Brdf("lambert", albedo=ASSUMED_ALBEDO))
    groups = {"seen": shape.seen, "never seen: only guessed": ~shape.seen}
    body = Body(tuple(make_part(name, paint, shape.triangles[own]) for name, own in groups.items() if own.any()))
    for axes, (title, towards) in zip(figure.subplots(1, 3), _VIEWS.items(), strict=True):
        draw_body(axes, body, unit(towards), np.array([0, 0, 1.0]), unit(towards) + np.array([0.6, -0.3, 0.5]))
        axes.set_title(title)
        if not shape.to_scale:
            axes.set(xlabel="", ylabel="", xticks=[], yticks=[])
    keys = [Patch(color=colour(k), label=part.name) for k, part in enumerate(body.parts)]
    size = f"The size assumes an albedo of {ASSUMED_ALBEDO}." if shape.to_scale else "The size is unknown."
    figure.legend(handles=keys, loc="outside lower center", ncols=2, title=f"z is the spin axis. {size}")
    return figure


def plot_shape_curves(season: Season) -> Figure:
    fit, count = season.fit, len(season.passes)
    shown = np.unique(np.linspace(0, count - 1, _MOST_PASSES).astype(int))
    rows, data = -(-len(shown) // 2), fit.curves.data
    figure, measured, model = new_figure(0.5 + 1.9 * rows), data.mag(data.measured), data.mag(fit.model)
    for place, k in enumerate(shown, 1):
        axes, own = figure.add_subplot(rows, 2, place), np.flatnonzero(data.source == k)
        middle_s = data.time_s[own[len(own) // 2]]
        own = own[np.abs(data.time_s[own] - middle_s) * fit.spin.by_pass[k, 3] < _TURNS_SHOWN * np.pi]
        time_s = data.time_s[own] - data.time_s[own[0]]
        axes.plot(time_s, measured[own], ".", color=DATA, ms=2.5)
        axes.set_ylim(axes.get_ylim())
        for curve in np.unique(fit.curves.curve[own]):
            same = fit.curves.curve[own] == curve
            gaps = 1 + np.flatnonzero(np.diff(time_s[same]) * fit.spin.by_pass[k, 3] > _WIDEST_STEP_RAD)
            axes.plot(*np.insert([time_s[same], model[own][same]], gaps, np.nan, axis=1), color=MODEL, lw=0.8)
        axes.set(title=season.passes[k].night, xlabel="Seconds")
        magnitude_axis(axes, "Magnitude")
    title = (
        f"Dots are measured and lines are fitted: {len(shown)} of {count} passes, at most {_TURNS_SHOWN} turns of each."
    )
    figure.suptitle(title, x=0.01, ha="left", color=GREY, fontsize=8)
    return figure
