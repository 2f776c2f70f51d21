"""The sky map of circles and candidates, and the peaks that the circles come from."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from glintpipe.data.arrays import angles_from_direction, direction_from_angles, evenly_chosen, tangent_basis
from glintpipe.inference.sky import Region
from glintpipe.plots.figure import magnitude_axis, new_figure, panel_grid
from glintpipe.plots.style import DATA, GREY, INK, MODEL, colour
from glintpipe.stages.spin_axis.plot_data import Circles
from glintpipe.stages.spin_axis.plots.sky import AROUND, draw_region, error_ellipse, trace, whole_sky
from glintpipe.stages.spin_axis.science.candidate import Candidate

_MOST_NIGHTS_NAMED = 12
_MARKS = {"circles": ("o", (8, 9)), "fit": ("*", (8, -15)), "any-shape": ("s", (11, -3))}  # and the label's offset


def _draw_circles(axes: Axes, circles: Circles) -> None:
    nights = sorted({night for night, _ in circles.pairs})
    for night, peak_pairs in circles.pairs:
        index = nights.index(night)
        style: dict[str, Any] = {"color": colour(index % 6), "ls": ("-", "--")[index // 6 % 2]}
        for k in evenly_chosen(range(len(peak_pairs.time_s)), 3):
            u, v = tangent_basis(peak_pairs.bisector[k])
            for radius in circles.cone.radii(peak_pairs.half_angle_rad[k : k + 1])[0]:
                across = np.cos(AROUND) * u + np.sin(AROUND) * v
                trace(axes, np.cos(radius) * peak_pairs.bisector[k] + np.sin(radius) * across, lw=0.6, **style)
        label = night if len(nights) <= _MOST_NIGHTS_NAMED else "_"
        axes.plot(
            *angles_from_direction(peak_pairs.bisector[len(peak_pairs.time_s) // 2]),
            marker="+",
            ms=8,
            label=label,
            **style,
        )


def _draw_exclusions(axes: Axes, circles: Circles) -> None:
    ra, dec = np.meshgrid(np.linspace(0, 360, 181), np.linspace(-90, 90, 91))
    width = np.median([peak_pairs.width_rad for _, peak_pairs in circles.pairs])
    sky = direction_from_angles(ra, dec)
    spread = np.max([np.median(circles.cone.half_angle(sky @ h.T), axis=-1) for h in circles.blanks], axis=0)
    axes.contourf(ra, dec, spread, [5 * width, np.pi], colors=[GREY], alpha=0.2)


def plot_sky_map(circles: Circles | None, candidates: dict[str, list[Candidate]], region: Region | None) -> Figure:
    """The candidates are by method, and the region is that of any-shape."""
    figure = new_figure(5.3)
    axes = figure.subplots()
    titles = []
    if region:
        draw_region(axes, region)
        titles.append("The blue region holds the axis with a probability of 95 %, by any-shape.")
    if circles and circles.blanks:
        _draw_exclusions(axes, circles)
    if circles:
        _draw_circles(axes, circles)
        titles.append("Crosses are bisectors.")
    if circles or candidates.get("fit"):
        titles.append("Ellipses are of three standard errors.")
    for method, found in candidates.items():
        marker, beside = _MARKS[method]
        for rank, candidate in enumerate(found, 1):
            ink = GREY if candidate.is_rejected else INK
            for sign in (1, -1) if method == "circles" and circles and circles.cone.flat else (1,):
                place = angles_from_direction(sign * candidate.pole)
                fill = ink if method == "fit" else "none"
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
    axes.set_title(" ".join(titles), fontsize=8)
    keys = {str(line.get_label()): line for line in axes.lines if not str(line.get_label()).startswith("_")}
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=7)
    return figure


def plot_cone_peaks(circles: Circles) -> Figure:
    count = len(circles.shown)
    note = f"{count} of {len(circles.pairs)} passes" if count < len(circles.pairs) else ""
    figure, panels = panel_grid(count, min(count, 2), 1.9, note)
    for axes, (curve, peak_pairs) in zip(panels, circles.shown, strict=True):
        axes.plot(curve.time_s - curve.time_s[0], curve.mag, ".", color=DATA, ms=1.5)
        within = peak_pairs.time_s + peak_pairs.interval_s / 2 < curve.time_s[-1]
        above = np.full(within.sum(), np.nanpercentile(curve.mag, 0.5) - 0.25)
        middles_s = peak_pairs.time_s[within] - curve.time_s[0]
        axes.errorbar(middles_s, above, xerr=peak_pairs.interval_s[within] / 2, fmt="none", color=MODEL, capsize=3)
        angle_deg = np.degrees(np.median(peak_pairs.half_angle_rad))
        axes.set(
            title=f"{curve.night}: {len(peak_pairs.time_s)} pairs, half angle {angle_deg:.2f} deg", xlabel="Seconds"
        )
        magnitude_axis(axes, "Magnitude")
    return figure
