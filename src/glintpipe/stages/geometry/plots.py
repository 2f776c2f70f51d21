"""Range, phase angle and the bisector's rate along each pass."""

import numpy as np
from matplotlib.figure import Figure

from glintpipe.data.passes import Pass
from glintpipe.plots.panels import legend_above, pass_rows
from glintpipe.plots.style import DATA, MODEL

INFERRED = {"fitted": "fitted orbit", "measured": "measured directions"}  # the sources that want a look


def plot_geometry(passes: list[Pass]) -> Figure:
    located = [one for one in passes if one.geometry.source != "none"]
    figure, rows = pass_rows({one.name: len(one) for one in located}, "the longest", columns=3)
    figure.axes[0].get_gridspec().update(wspace=0.4)  # type: ignore[union-attr]
    lines = []
    for one in (one for one in located if one.name in rows):
        shown = one.take(np.unique(np.linspace(0, len(one) - 1, 40).astype(int)))
        samples, geometry, computed = shown.samples, shown.geometry, shown.geometry.sun is not None
        panels = (
            ("Range (km)", geometry.range_km, samples.range_km),
            ("Phase angle (deg)", geometry.phase_deg, samples.phase_deg),
            (f"Bisector rate{'' if computed else ' limit'} (mrad/s)", 1000 * geometry.bisector_rate_rad_s, None),
        )
        for axes, (label, used, stated) in zip(rows[one.name], panels, strict=True):
            lines += axes.plot(shown.time_s, used, color=MODEL, label="used")
            if stated is not None:
                lines += axes.plot(shown.time_s, stated, ".", color=DATA, label="in the file")
            axes.set(ylabel=label, xlabel="Seconds into the pass")
            axes.locator_params(nbins=3)
            if np.isnan(used).all():
                axes.set(xticks=[], yticks=[])
                axes.text(0.5, 0.5, "unknown", ha="center", transform=axes.transAxes)
        rows[one.name][0].set_title(f"Pass {one.name}: from the {INFERRED.get(geometry.source, geometry.source)}")
    legend_above(figure, lines)
    return figure
