"""What is found of an object of unknown shape: its flashes, what each kind of evidence says, and its axis's path."""

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from glintpipe.data.arrays import Array, angle_between, angles_from_direction, evenly_chosen
from glintpipe.data.words import counted
from glintpipe.inference.sky import Region
from glintpipe.plots.figure import new_figure, panel_grid
from glintpipe.plots.style import GREY, MODEL, colour
from glintpipe.stages.flashes.science.result import PassFlashes
from glintpipe.stages.spin_axis.plot_data import AxisPath, Excerpt
from glintpipe.stages.spin_axis.plots.sky import draw_region, error_ellipse, trace, whole_sky

_SKY_MARGIN_DEG = 12
_MOST_ELLIPSES = 8  # of a season
_MOST_SEASONS_NAMED = 6


def plot_flash_families(folds: list[tuple[Excerpt, PassFlashes]]) -> Figure:
    note = "Darker is brighter. Each colour is a family of flashes, and a star marks where one was brightest."
    columns = 3 if len(folds) > 2 else 2
    figure, panels = panel_grid(len(folds), columns, 2.5, note)
    for axes, (curve, flashes) in zip(panels, folds, strict=True):
        phase_deg = 360 * ((curve.time_s / flashes.period_s - flashes.origin) % 1)
        axes.scatter(phase_deg, curve.time_s, 10, curve.mag, marker="s", cmap="gray", lw=0, rasterized=True)
        for index, family in enumerate(flashes.families):
            ink = colour(index % 6)
            axes.plot(np.degrees(family.phase_rad) % 360, family.time_s, "o", color=ink, ms=2.5, mew=0)
            if family.peak_s is not None:
                peak_s = np.clip(family.peak_s, family.time_s[0], family.time_s[-1])
                peak_deg = np.degrees(np.interp(peak_s, family.time_s, family.phase_rad)) % 360
                axes.plot(peak_deg, peak_s, "*", color=ink, ms=11, mec="white", mew=0.6)
        axes.set(title=f"{curve.night}, folded at {flashes.period_s:.4g} s", xlabel="Phase (deg)")
        axes.set(xlim=(0, 360), xticks=range(0, 361, 90))
    for axes in panels[::columns]:
        axes.set_ylabel("Seconds from the middle")
    return figure


def plot_axis_evidence(maps: dict[str, tuple[int, Region]], pole: Array) -> Figure:
    note = (
        "Each kind of evidence alone. The line holds 95 % of the probability. The cross is the axis from all together."
    )
    figure, panels = panel_grid(len(maps), 2, 2.55, note)
    for axes, (kind, (passes, region)) in zip(panels, maps.items(), strict=True):
        draw_region(axes, region)
        axes.plot(*angles_from_direction(pole), "+", color=MODEL, ms=9, mew=1.2)
        whole_sky(axes)
        axes.set_title(f"{kind.capitalize()}, {counted(passes, 'pass')}: {region.area_deg2:,.0f} square degrees")
    return figure


def plot_axis_history(paths: list[AxisPath]) -> Figure:
    """An ambiguous season shows only its periods, unless it is the best."""
    figure = new_figure(7.2)
    panels = figure.subplot_mosaic([["sky", "sky"], ["angle", "period"]], height_ratios=(2.4, 1))
    sky, angle, period = panels["sky"], panels["angle"], panels["period"]
    drawn = 0
    for path in paths:
        dates = np.array(path.nights, "datetime64[D]")
        ink = colour(drawn) if path.is_best or not path.is_ambiguous else GREY
        period.errorbar(dates, path.periods_s[0], path.periods_s[1], fmt=".", color=ink)
        if ink == GREY:
            continue
        drawn += 1
        poles = np.array([one.pole for one in path.axes])
        label = path.dates + " (ambiguous)" * path.is_ambiguous
        trace(sky, poles, color=ink, marker=".", label=label if drawn <= _MOST_SEASONS_NAMED else "_")
        sky.plot(*angles_from_direction(poles[-1]), "o", color=ink, ms=5)
        for one in evenly_chosen(path.axes, _MOST_ELLIPSES):
            trace(sky, error_ellipse(one.pole, one.covariance, 2), color=ink, lw=0.5, alpha=0.6)
        if (normals := path.orbit_normals) is not None:
            trace(sky, normals, color=ink, marker="x", ls=":", ms=4)
            sigmas_deg = [one.sigma_deg for one in path.axes]
            angle.errorbar(dates, np.degrees(angle_between(poles, normals)), sigmas_deg, fmt=".", color=ink)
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
