"""The sky map of circles and candidates, and the peaks that the circles come from."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from glintpipe.data.arrays import angles_from_direction, direction_from_angles, tangent_basis
from glintpipe.inference.sky import Region
from glintpipe.plots.figure import magnitude_axis, new_figure
from glintpipe.plots.style import DATA, GREY, INK, MODEL, colour
from glintpipe.stages.spin_axis.plots.sky import AROUND, draw_region, error_ellipse, trace, whole_sky
from glintpipe.stages.spin_axis.science.candidate import Candidate
from glintpipe.stages.spin_axis.science.cone.solve import SpinAxes

_MOST_NIGHTS_NAMED = 12
_MOST_PASSES = 6
_TURNS_SHOWN = 5
_MARKS = {"circles": ("o", (8, 9)), "fit": ("*", (8, -15)), "any-shape": ("s", (11, -3))}  # and the label's offset


def _draw_circles(axes: Axes, result: SpinAxes) -> None:
    nights = sorted({one.night for one, turns in zip(result.passes, result.turns, strict=True) if turns})
    for one, turns in zip(result.passes, result.turns, strict=True):
        if turns:
            index = nights.index(one.night)
            style: dict[str, Any] = {"color": colour(index % 6), "ls": ("-", "--")[index // 6 % 2]}
            for k in np.unique(np.linspace(0, len(turns.time_s) - 1, 3).astype(int)):
                u, v = tangent_basis(turns.bisector[k])
                for radius in result.cone.radii(turns.half_angle_rad[k : k + 1])[0]:
                    ring = np.cos(radius) * turns.bisector[k] + np.sin(radius) * (
                        np.cos(AROUND) * u + np.sin(AROUND) * v
                    )
                    trace(axes, ring, lw=0.6, **style)
            label = one.night if len(nights) <= _MOST_NIGHTS_NAMED else "_"
            axes.plot(
                *angles_from_direction(turns.bisector[len(turns.time_s) // 2]), marker="+", ms=8, label=label, **style
            )


def _draw_exclusions(axes: Axes, result: SpinAxes) -> None:
    ra, dec = np.meshgrid(np.linspace(0, 360, 181), np.linspace(-90, 90, 91))
    width = np.median([turns.width_rad for turns in result.turns if turns])
    sky = direction_from_angles(ra, dec)
    spread = np.max([np.median(result.cone.half_angle(sky @ h.T), axis=-1) for h in result.blanks.values()], axis=0)
    axes.contourf(ra, dec, spread, [5 * width, np.pi], colors=[GREY], alpha=0.2)


def plot_sky_map(cone: SpinAxes | None, others: dict[str, list[Candidate]], region: Region | None) -> Figure:
    """`others` has the candidates of the methods but the circles, and `region` is that of any-shape."""
    figure = new_figure(5.3)
    axes = figure.subplots()
    if region:
        draw_region(axes, region)
    if cone and cone.blanks:
        _draw_exclusions(axes, cone)
    if cone:
        _draw_circles(axes, cone)
    for method, found in {"circles": [each.candidate for each in cone.crossings] if cone else [], **others}.items():
        marker, beside = _MARKS[method]
        for rank, candidate in enumerate(found, 1):
            ink = GREY if candidate.separated else INK
            for sign in (1, -1) if method == "circles" and cone and cone.cone.flat else (1,):
                place, fill = angles_from_direction(sign * candidate.pole), ink if method == "fit" else "none"
                if method != "any-shape":
                    trace(axes, sign * error_ellipse(candidate.pole, candidate.covariance, 3), color=ink)
                axes.plot(*place, marker, color=ink, mfc=fill, ms=10, label=f"axis: {method}" if rank == 1 else "_")
                axes.annotate(
                    f"{method} {rank}",
                    place,
                    beside,
                    textcoords="offset points",
                    color=ink,
                    fontsize=8,
                    zorder=5,
                    path_effects=[withStroke(linewidth=2.5, foreground="white")],
                )
    whole_sky(axes)
    titles = ["The blue region holds the axis with a probability of 95 %, by any-shape."] * bool(region)
    titles += ["Crosses are bisectors."] * bool(cone) + ["Ellipses are of three standard errors."] * bool(
        cone or others["fit"]
    )
    axes.set_title(" ".join(titles), fontsize=8)
    keys = {str(line.get_label()): line for line in axes.lines if not str(line.get_label()).startswith("_")}
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=7)
    return figure


def plot_cone_peaks(result: SpinAxes) -> Figure:
    paired = [k for k, turns in enumerate(result.turns) if turns]
    shown = [paired[k] for k in np.unique(np.linspace(0, len(paired) - 1, _MOST_PASSES).astype(int))]
    rows = -(-len(shown) // 2)
    figure = new_figure(0.4 + 1.9 * rows)
    for place, k in enumerate(shown, 1):
        axes, turns, data = figure.add_subplot(rows, min(len(shown), 2), place), result.turns[k], result.data
        assert turns is not None
        start = turns.time_s[0] - turns.period_s / 2
        own = data.take(
            (data.source == k) & (data.time_s > start) & (data.time_s < start + _TURNS_SHOWN * turns.period_s)
        )
        mag, early = own.mag(own.measured), turns.time_s + turns.interval_s / 2 < own.time_s[-1]
        axes.plot(own.time_s - start, mag, ".", color=DATA, ms=1.5)
        middles, halves = turns.time_s[early] - start, turns.interval_s[early] / 2
        axes.errorbar(
            middles,
            np.full(len(middles), np.nanpercentile(mag, 0.5) - 0.25),
            xerr=halves,
            fmt="none",
            color=MODEL,
            capsize=3,
        )
        angle = np.degrees(np.median(turns.half_angle_rad))
        axes.set(
            title=f"{result.passes[k].night}: {len(turns.time_s)} pairs, half angle {angle:.2f} deg", xlabel="Seconds"
        )
        magnitude_axis(axes, "Magnitude")
    if len(shown) < len(paired):
        figure.suptitle(f"{len(shown)} of {len(paired)} passes", x=0.01, ha="left", color=GREY, fontsize=8)
    return figure
