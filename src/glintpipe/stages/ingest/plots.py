"""A night's samples as they were read."""

import numpy as np

from glintpipe.data.arrays import envelope
from glintpipe.data.passes import Pass
from glintpipe.data.words import counted
from glintpipe.plots.chart import Chart, Panel, Trace, magnitudes, seconds_after
from glintpipe.plots.style import COLOURS, INK, colour


def _panel(one: Pass, colours: dict[str, str]) -> Panel:
    shown = one.take(envelope(one.samples.flux))
    time_s = (shown.samples.tai_us - one.start_tai_us) / 1e6
    mag = shown.mag
    filters = shown.samples.filter
    cameras = shown.samples.channel
    labels = np.full(len(shown), "samples") if filters is None else np.strings.add("filter ", filters)
    if cameras is not None and len(np.unique(labels)) == 1:
        labels = np.strings.add("camera ", cameras)
    series = []
    for index, label in enumerate(np.unique(labels)):
        hue = colours.setdefault(label, colour(len(colours)))
        rows = labels == label
        series.append(Trace(time_s[rows], mag[rows], hue, label[:16] if index < len(COLOURS) else "", "o", 2))
    if (dark := shown.samples.flux <= 0).any():
        faintest = np.fmax.reduce(mag)
        below = faintest + 0.05 * (faintest - np.fmin.reduce(mag))
        series.append(Trace(time_s[dark], np.full(dark.sum(), below), INK, "no light", "v", 4))
    title = f"Pass {one.name}: {counted(len(one), 'sample')}"
    return Panel(title, seconds_after(one.utc_at(0)), magnitudes(), series, "no light in any sample")


def plot_lightcurve(passes: list[Pass]) -> Chart:
    """Coloured by filter, or by camera where there is one filter."""
    colours: dict[str, str] = {}
    return Chart([[_panel(one, colours)] for one in passes], merits=list(map(len, passes)), chosen_by="the longest")
