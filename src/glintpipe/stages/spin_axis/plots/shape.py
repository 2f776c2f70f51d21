"""The convex body, and the curves that its model fits."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from glintpipe.data.arrays import unit
from glintpipe.data.passes import Pass
from glintpipe.model.body.material import Material
from glintpipe.model.body.model import Body, make_part
from glintpipe.plots.body import draw_body
from glintpipe.plots.figure import magnitude_axis, new_figure
from glintpipe.plots.style import DATA, GREY, MODEL, colour
from glintpipe.settings.body import Brdf
from glintpipe.stages.spin_axis.science.any_shape.convex.fit import Fit
from glintpipe.stages.spin_axis.science.any_shape.convex.mesh import ASSUMED_ALBEDO, Shape

_MOST_PASSES = 6
_TURNS_SHOWN = 3
_WIDEST_STEP_RAD = 0.6  # of the spin: a line is not drawn across more
_VIEWS = {"From +y": (0, 1, 0), "From above": (0.6, 0.8, 0.9), "From below": (-0.6, -0.8, -0.9)}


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


def plot_shape_curves(fit: Fit, passes: list[Pass]) -> Figure:
    count = len(passes)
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
        axes.set(title=passes[k].night, xlabel="Seconds")
        magnitude_axis(axes, "Magnitude")
    title = (
        f"Dots are measured and lines are fitted: {len(shown)} of {count} passes, at most {_TURNS_SHOWN} turns of each."
    )
    figure.suptitle(title, x=0.01, ha="left", color=GREY, fontsize=8)
    return figure
