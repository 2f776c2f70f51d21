"""What is found of an object of unknown shape: its flashes, what each kind of evidence says, and its axis's path."""

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from glintpipe.data.arrays import angle_between, angles_from_direction
from glintpipe.data.timescales import SECOND_US
from glintpipe.data.words import counted
from glintpipe.plots.figure import new_figure
from glintpipe.plots.style import GREY, MODEL, colour
from glintpipe.stages.spin_axis.plots.sky import draw_region, error_ellipse, trace, whole_sky
from glintpipe.stages.spin_axis.science.any_shape.season import Season
from glintpipe.stages.spin_axis.science.any_shape.solve import AnyShape, dates_of

_SKY_MARGIN_DEG = 12
_MOST_ELLIPSES = 8  # of a season
_MOST_PASSES, _MOST_DOTS = 6, 4000
_MOST_SEASONS_NAMED = 6


def plot_flash_families(season: Season) -> Figure:
    def interest(k: int) -> tuple[bool, int]:
        peaked = any(each.passage and each.passage.probability > 0.5 for each in season.evidence[k].families)
        return peaked, len(season.passes[k])

    shown = sorted(sorted((k for k, each in season.evidence.items() if each.families), key=interest)[-_MOST_PASSES:])
    columns = 3 if len(shown) > 2 else 2
    figure = new_figure(0.6 + 2.5 * -(-len(shown) // columns))
    for place, k in enumerate(shown, 1):
        one, evidence, axes = (
            season.passes[k],
            season.evidence[k],
            figure.add_subplot(-(-len(shown) // columns), columns, place),
        )
        rows = np.argsort(-np.nan_to_num(one.mag, nan=99))[:: len(one) // _MOST_DOTS + 1]
        time_s = one.object_time_s[rows] - (evidence.middle_tai_us - one.start_tai_us) / SECOND_US
        phase_deg = 360 * ((time_s / evidence.period_s - evidence.origin) % 1)
        axes.scatter(phase_deg, time_s, 10, one.mag[rows], marker="s", cmap="gray", lw=0, rasterized=True)
        for index, family in enumerate(evidence.families):
            phase_deg = np.degrees(family.phase_rad) % 360
            axes.plot(phase_deg, family.time_s, "o", color=colour(index % 6), ms=2.5, mew=0)
            if (passage := family.passage) and passage.probability > 0.5:
                peak_s = np.clip(passage.time_s, family.time_s[0], family.time_s[-1])
                axes.plot(
                    np.interp(peak_s, family.time_s, phase_deg),
                    peak_s,
                    "*",
                    color=colour(index % 6),
                    ms=11,
                    mec="white",
                    mew=0.6,
                )
        axes.set(title=f"{one.night}, folded at {evidence.period_s:.4g} s", xlim=(0, 360), xticks=range(0, 361, 90))
        axes.set(xlabel="Phase (deg)", ylabel="Seconds from the middle" * (place % columns == 1 % columns))
    title = "Darker is brighter. Each colour is a family of flashes, and a star marks where one was brightest."
    figure.suptitle(title, x=0.01, ha="left", color=GREY, fontsize=8)
    return figure


def plot_axis_evidence(season: Season) -> Figure:
    maps = season.by_evidence or {"all": (len(season.passes), season.posterior.region)}
    count = -(-len(maps) // 2)
    figure = new_figure(0.5 + 2.55 * count)
    for place, (kind, (passes, region)) in enumerate(maps.items(), 1):
        axes = figure.add_subplot(count, 2, place)
        draw_region(axes, region)
        axes.plot(*angles_from_direction(season.posterior.peaks[0].direction), "+", color=MODEL, ms=9, mew=1.2)
        whole_sky(axes)
        axes.set_title(f"{kind.capitalize()}, {counted(passes, 'pass')}: {region.area_deg2:,.0f} square degrees")
    title = (
        "Each kind of evidence alone. The line holds 95 % of the probability. The cross is the axis from all together."
    )
    figure.suptitle(title, x=0.01, ha="left", color=GREY, fontsize=8)
    return figure


def plot_axis_history(found: AnyShape) -> Figure:
    figure = new_figure(7.2)
    panels = figure.subplot_mosaic([["sky", "sky"], ["angle", "period"]], height_ratios=(2.4, 1))
    sky, angle, period = panels["sky"], panels["angle"], panels["period"]
    drawn = [season for season in found.seasons if season is found.best or not season.is_ambiguous]
    for index, season in enumerate(found.seasons):
        nights, ink = season.nights, colour(drawn.index(season)) if any(season is each for each in drawn) else GREY
        peaks, dates = [one.axis.peak for one in nights], np.array([one.name for one in nights], "datetime64[D]")
        period.errorbar(
            dates, [one.period_s for one in nights], [one.period_sigma_s for one in nights], fmt=".", color=ink
        )
        if ink == GREY:
            continue
        poles, label = (
            np.array([each.direction for each in peaks]),
            dates_of(season.passes) + " (ambiguous)" * season.is_ambiguous,
        )
        trace(sky, poles, color=ink, marker=".", label=label if index < _MOST_SEASONS_NAMED or len(drawn) == 1 else "_")
        sky.plot(*angles_from_direction(poles[-1]), "o", color=ink, ms=5)
        for k in np.unique(np.linspace(0, len(peaks) - 1, _MOST_ELLIPSES).astype(int)):
            trace(sky, error_ellipse(peaks[k].direction, peaks[k].covariance, 2), color=ink, lw=0.5, alpha=0.6)
        if nights[0].orbit_normal is not None:
            trace(sky, normals := np.array([one.orbit_normal for one in nights]), color=ink, marker="x", ls=":", ms=4)
            sigmas_deg = np.degrees([each.sigma_rad for each in peaks])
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
