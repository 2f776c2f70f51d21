"""A track's attitude, rate and innovations, with their bands."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from glintpipe.model.motion import angle_apart
from glintpipe.plots.chart import time_label
from glintpipe.plots.figure import new_figure
from glintpipe.plots.style import DATA, GREY, MODEL, ORANGE, colour
from glintpipe.stages.tracking.science.solve import Track

_MOST_PASSES = 2


def plot_tracks(tracks: dict[str, Track]) -> Figure:
    shown = list(tracks.items())[:_MOST_PASSES]
    figure = new_figure(5.2 * len(shown))
    for (name, track), panels in zip(shown, figure.subplots(3 * len(shown), 1).reshape(-1, 3), strict=True):
        attitude, rate, innovation = panels
        time_s = track.data.time_s
        held = np.where(track.locked, 1, np.nan)
        away = np.degrees(angle_apart(track.quaternions, track.start.path(time_s)[0])) * held
        attitude.plot(time_s, away, color=DATA, label="from the start's torque-free motion")
        band = 2 * track.sigma_deg * held
        attitude.fill_between(time_s, 0, band, color=DATA, alpha=0.2, lw=0, label="two standard errors")
        more = f" ({len(shown)} of {len(tracks)} passes)" if len(shown) < len(tracks) else ""
        title = f"Pass {name}: in lock for {track.locked.mean():.0%}{more}"
        attitude.set(ylabel="Attitude (deg)", title=title, ylim=(0, None))
        for axis, letter in enumerate("xyz"):
            value = track.rates_rad_s[:, axis] * held
            band = 2 * track.rate_sigmas_rad_s[:, axis]
            rate.plot(time_s, value, color=colour(axis), ls=("-", "--", "-.")[axis], label=f"about {letter}")
            rate.fill_between(time_s, value - band, value + band, color=colour(axis), alpha=0.3, lw=0)
        rate.set_ylabel("Body rate (rad/s)")
        innovation.axhspan(-3, 3, color=DATA, alpha=0.12, lw=0)
        innovation.plot(time_s, np.clip(track.innovations, -10, 10), ".", color=DATA, ms=2)
        innovation.set(ylabel="Innovation (sigmas)", xlabel=time_label(track.data.utc_at(0)))
        for axes in panels:
            axes.set_xlim(time_s[0], time_s[-1])
            for first, last in track.losses_s():
                axes.axvspan(first, last, color=GREY, alpha=0.3, lw=0)
            for glint_s in track.constrained_s:
                axes.axvline(glint_s, color=ORANGE, lw=0.7)
        for manoeuvre_s, _ in track.manoeuvres:
            rate.axvline(manoeuvre_s, color=MODEL, ls=":", label="manoeuvre")
        for axes in (attitude, rate):
            axes.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 0.95))
    return figure


def draw(tracks: dict[str, Track]) -> Iterator[tuple[str, Figure]]:
    if tracks:
        yield "track", plot_tracks(tracks)
