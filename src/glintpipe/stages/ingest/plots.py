"""A night's samples as they were read."""

import numpy as np
from matplotlib.figure import Figure

from glintpipe.data.arrays import envelope
from glintpipe.data.passes import Pass
from glintpipe.plots.panels import MOST_ROWS, legend_above, pass_rows, time_label
from glintpipe.plots.style import COLOURS, INK, colour, magnitude_axis


def is_plain(passes: list[Pass]) -> bool:
    """Whether the figure would be the bare curves: all of them, in one colour, with light in every sample."""
    kinds = [(one.samples.filter, one.samples.channel) for one in passes]
    alike = all(
        len({name for k in kind if k is not None for name in np.unique(k)}) < 2 for kind in zip(*kinds, strict=True)
    )
    return alike and len(passes) <= MOST_ROWS and all(np.all(one.samples.flux > 0) for one in passes)


def plot_lightcurve(passes: list[Pass]) -> Figure:
    """Coloured by filter, or by camera where there is one filter."""
    figure, rows = pass_rows({one.name: len(one) for one in passes}, "the longest")
    colours: dict[str, str] = {}
    lines = []
    for one in (one for one in passes if one.name in rows):
        (axes,), shown = rows[one.name], one.take(envelope(one.samples.flux))
        time_s, filters, cameras = (
            (shown.samples.tai_us - one.start_tai_us) / 1e6,
            shown.samples.filter,
            shown.samples.channel,
        )
        labels = np.full(len(shown), "samples") if filters is None else np.strings.add("filter ", filters)
        if cameras is not None and len(np.unique(labels)) == 1:
            labels = np.strings.add("camera ", cameras)
        for index, label in enumerate(np.unique(labels)):
            hue = colours.setdefault(label, colour(len(colours)))
            drawn = axes.plot(
                time_s[labels == label], shown.mag[labels == label], ".", color=hue, ms=2, label=label[:16]
            )
            lines += drawn if index < len(COLOURS) else []
        if (dark := shown.samples.flux <= 0).any():
            bottom = axes.get_xaxis_transform()
            lines += axes.plot(
                time_s[dark], np.full(dark.sum(), 0.03), "v", color=INK, label="no light", transform=bottom
            )
        axes.set(title=f"Pass {one.name}: {len(one)} samples", xlabel=time_label(one.utc_at(0)))
        magnitude_axis(axes)
    legend_above(figure, lines)
    return figure
